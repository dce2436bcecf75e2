"""What an event earns, and how far it fell short of its commitment. The same for a meter and for a pool."""

from dataclasses import dataclass
from math import isnan, nan


@dataclass(frozen=True)
class Contract:
    pay_up_to: float | None
    """A share of the commitment."""
    penalty: float | None
    """For each MWh of shortfall."""


@dataclass(frozen=True)
class Payment:
    shortfall_kwh: float
    penalty_eur: float
    payment_eur: float


def payment(given_kwh: float, worth_eur: float, committed_kwh: float, contract: Contract) -> Payment:
    """`given_kwh` is the net delivery in the direction that was asked for, and `worth_eur` that at its prices.

    An event that went the wrong way counts as nothing. Without a commitment, `committed_kwh` is NaN.
    """
    if isnan(given_kwh):
        return Payment(nan, nan, nan)
    paid = counts = max(given_kwh, 0)
    if contract.pay_up_to is not None and not isnan(committed_kwh):
        paid = min(paid, contract.pay_up_to * committed_kwh)
    shortfall = nan if isnan(committed_kwh) else max(committed_kwh - counts, 0)
    penalty = 0 if isnan(shortfall) else shortfall * (contract.penalty or 0) / 1000
    return Payment(shortfall, penalty, worth_eur * (paid / counts if counts else 0) - penalty)
