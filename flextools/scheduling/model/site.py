"""The meters that devices draw through: what their load costs, and how high it may go."""

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from flextools.core import zones
from flextools.core.arrays import Bools, Floats
from flextools.core.calendar import Calendar
from flextools.core.errors import Infeasible
from flextools.scheduling.model.bills import Rates
from flextools.scheduling.model.monthly import MonthInView, MonthlyCharge
from flextools.solve.expression import Expression
from flextools.solve.horizon import State, Window
from flextools.solve.model import Model
from flextools.solve.solver import Solution, Solver

_LEAST_LOSS_PRICE = 0.01
"""Times the dearest price. At a negative one, the greatest losses would be best."""
_SPOT_WEIGHT = 1e-4
"""Among steps that cost the customer the same, the cheapest in the market comes first."""
_HOLDING_COST = 1e-6
"""For an hour in a store, so that among equal steps the latest comes first."""
_MOST_KW = 1e7
"""Stands in where nothing bounds a device's draw."""


class NetworkLimits(Protocol):
    """A network whose voltages and currents a plan must keep within limits. Draws have a column for each meter."""

    def holds(self, steps: slice, draws_kw: Floats) -> bool: ...

    def usable_share(self, draws_kw: Floats, more_kw: Floats) -> Floats: ...

    def solve(
        self, model: Model, steps: slice, draws: Expression, loss_price: Floats | None, solver: Solver
    ) -> Solution: ...


@dataclass(frozen=True)
class Site:
    """Meters with their prices per MWh, their other load in kW and their limits. It is a price taker, and knows its
    load exactly."""

    calendar: Calendar
    rates: Rates
    base_kw: Floats
    """The other load at each meter, less its PV."""
    objective: str = "bill"
    """Least `bill` for the customer, least `purchase` cost for the aggregator, least `variance` of the load,
    or least cost of the network's `losses`."""
    limit_kw: float | None = None
    pooled: bool = False
    """Whether the limit and the variance are those of all the meters together."""
    name: str = ""
    export_limit_kw: float | None = None
    limit_flag: str = "--site-limit-kw"
    network: NetworkLimits | None = None

    @cached_property
    def prices(self) -> tuple[Floats, Floats]:
        """What the schedule weighs imports and exports by."""
        rates = self.rates
        if self.objective == "purchase":
            return rates.spot, rates.spot
        ties = 0.0 if rates.follows_spot else _SPOT_WEIGHT * np.nan_to_num(rates.spot)
        return rates.retail + ties, rates.export + ties

    @cached_property
    def pays_to_waste(self) -> Bools:
        bought, sold = self.prices
        return (bought < 0) | ((sold < 0) & (self.base_kw < 0))

    @property
    def minimises_money(self) -> bool:
        return self.objective in ("bill", "purchase")

    @property
    def monthly(self) -> list[MonthlyCharge]:
        """The charges on whole months that the schedule weighs."""
        return self.rates.charges.monthly if self.objective == "bill" else []

    @cached_property
    def _dearest_monthly(self) -> float:
        return 1000 * sum(charge.dearest for charge in self.monthly) / self.calendar.step_hours

    @cached_property
    def is_linear(self) -> bool:
        """Whether each kWh that a device draws in a step costs the same, and only that counts."""
        bought, sold = self.prices
        kinked = (self.base_kw < 0) & (bought != sold)
        return self.minimises_money and not self.monthly and not kinked.any()

    @cached_property
    def room_kw(self) -> Floats:
        """What the limit leaves to the devices. A pool has one column."""
        return (np.inf if self.limit_kw is None else self.limit_kw) - self._pool(self.base_kw)

    def spare_kw(self, draw_kw: Floats, most_kw: Floats) -> Floats:
        """How much more each device can draw. In a pool they share the room in proportion to what they could use."""
        wanted = np.maximum(most_kw - draw_kw, 0)
        if self.limit_kw is not None:
            room, together = np.maximum(self.room_kw[: len(draw_kw)] - self._pool(draw_kw), 0), self._pool(wanted)
            wanted = wanted * np.divide(room, together, out=np.ones_like(room), where=together > room)
        return wanted if self.network is None else wanted * self.network.usable_share(draw_kw, wanted)

    def dearest(self, window: Window) -> float:
        """No kWh costs more. Penalties are multiples of it."""
        return self.dearest_energy(window) + self._dearest_monthly

    def dearest_energy(self, window: Window) -> float:
        """Likewise, of a kWh that sets no peak."""
        if not self.minimises_money:
            return 4.0
        return max(*(float(np.abs(price[window.steps]).max()) for price in self.prices), 1.0)

    def keeping_cost(self, window: Window) -> Floats:
        """Of a kWh in a store at the end of each step. A flatter load is no reason to store what is never used."""
        cost = np.zeros((window.stop - window.start, 1))
        if not self.minimises_money:
            cost[-1] = 2 * self.dearest(window)
            return cost
        return cost + _HOLDING_COST * self.calendar.step_hours

    def formulate(self, model: Model, window: Window, state: State, draw_kw: Expression) -> None:
        net = self.base_kw[window.steps] + draw_kw
        pool = net.sum(1)[:, None] if self.pooled else net
        if self.limit_kw is not None:
            model.require("peak_limit", pool <= self.limit_kw, lambda at, kw: self._over(window.start + at[0], kw))
        if self.export_limit_kw is not None:
            model.require(
                "export_limit", pool >= -self.export_limit_kw, lambda at, kw: self._under(window.start + at[0], kw)
            )
        if self.objective == "variance":
            # With the energy fixed, the least sum of squares is the least variance (3.19).
            size = max(*(np.abs(end).max() for end in model.range_of(pool)), 1e-3)
            model.minimise_squares("load", pool / size, size * self.calendar.step_hours)
        elif self.minimises_money:
            exports = self._price(model, window, net)
            if self.monthly:
                self._charge_months(model, window, state, net if exports is None else net + exports)

    def solve(self, model: Model, window: Window, draw_kw: Expression, solver: Solver) -> Solution:
        if self.network is None:
            return solver.solve(model)
        spot = self.rates.spot[window.steps, 0]
        price = np.maximum(spot / max(np.abs(spot).max(), 1e-9), _LEAST_LOSS_PRICE)
        return self.network.solve(model, window.steps, draw_kw, price if self.objective == "losses" else None, solver)

    def check_limit(self, net_kw: Floats) -> None:
        """For a load that follows a rule."""
        if self.limit_kw is not None and (over := net_kw.sum(axis=1) > self.limit_kw * (1 + 1e-12) + 1e-7).any():
            step = int(np.argmax(over))
            raise Infeasible(self._over(step, float(net_kw[step].sum()) - self.limit_kw))

    def memory_after(self, steps: slice, state: State, draw_kw: Floats | float) -> dict[str, Floats]:
        """What the charges on whole months remember after those steps, if the state holds what they did before."""
        return self.rates.charges.after(steps, self.base_kw[steps] + draw_kw, state)

    def _price(self, model: Model, window: Window, net: Expression) -> Expression | None:
        """Gives the exports of each step, if a charge on the month needs them apart."""
        bought, sold = (price[window.steps] * self.calendar.step_hours for price in self.prices)
        model.minimise(bought * net)
        apart = any(charge.sums_imports for charge in self.monthly)
        if not apart and np.array_equal(bought, sold):
            return None
        least, most = model.range_of(net)
        if not (kinked := (least < -1e-9) & ((bought != sold) | apart)).any():
            return None
        shape = (int(kinked.sum()),)
        imports = model.variable("import_kw", shape, high=np.maximum(most[kinked], 0))
        exports = model.variable("export_kw", shape, high=-least[kinked])
        model.require("meter", imports - exports == net[kinked])
        model.exclusive("imports", imports, exports, (sold > bought)[kinked], (window.kept & kinked)[kinked])
        model.minimise(np.where(bought == sold, _HOLDING_COST, bought - sold)[kinked] * exports)
        return exports[np.cumsum(kinked).reshape(kinked.shape) - 1] * kinked if apart else None

    def _charge_months(self, model: Model, window: Window, state: State, imports: Expression) -> None:
        """Each month is billed whole: with its past as the state remembers it."""
        charges, series = self.rates.charges, imports.shape[1]
        most = np.minimum(model.range_of(imports)[1].max(axis=0), _MOST_KW)
        for number, part in enumerate(charges.months(window.steps)):
            rest = charges.months(slice(part.start, self.calendar.steps))[0]
            decided, before = part.stop - part.start, charges.memory_at(part.start, state, series)
            seen, expected = decided / (rest.stop - rest.start), self.memory_after(rest, before, 0.0)
            for charge in self.monthly:
                # A higher peak also serves the rest of the month. A window that knows nothing of that bears its share.
                month = MonthInView(
                    steps=rest,
                    imports=imports[part.start - window.start : part.stop - window.start],
                    most_kw=most,
                    before=before,
                    expected=expected,
                    count=self.rates.count,
                    weight=1000 * (seen if charge.kind == "peak" else 1),
                    whole=seen == 1 or part.start < window.keep,
                )
                charge.formulate(model, month, str(number))

    def _pool(self, kw: Floats) -> Floats:
        return kw.sum(axis=1, keepdims=True) if self.pooled else kw

    def _at(self, step: int) -> str:
        return f"At {zones.iso(int(self.calendar.times[step]), self.calendar.zone)}"

    def _over(self, step: int, excess_kw: float) -> str:
        return (
            f"{self._at(step)} the load{self.name} cannot go below {(self.limit_kw or 0) + excess_kw:,.6g} kW, which "
            f"is over the limit of {self.limit_kw:,g} kW. Raise {self.limit_flag}."
        )

    def _under(self, step: int, excess_kw: float) -> str:
        return (
            f"{self._at(step)} the export{self.name} cannot go below {(self.export_limit_kw or 0) + excess_kw:,.6g} "
            f"kW, which is over the limit of {self.export_limit_kw:,g} kW. Raise --export-limit-kw."
        )
