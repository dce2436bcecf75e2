"""What each device of a group can do in each step, and what that comes to for a pool."""

from collections.abc import Mapping

import numpy as np

from flextools.arrays import Floats
from flextools.models.der.bids import Curves
from flextools.models.der.parts import DOWN, UP, Terms
from flextools.models.der.pool import Offers, Scheduled
from flextools.models.der.reactive import reactive_power


def envelope_of(own: Scheduled, offers: Offers) -> dict[str, Floats]:
    draw, parts = own.draw, list(own.parts())
    kvar, least, most = reactive_power(own.fresh, draw)
    found = {"draw_kw": draw, "draw_kvar": kvar, "min_kvar": least, "max_kvar": most}
    places = offers.step * draw.shape[1] + np.searchsorted(own.group.rows, offers.device)
    for way, sign in (("up", UP), ("down", DOWN)):
        held = np.bincount(places, offers.kw * (offers.sign == sign), draw.size)
        found[f"{way}_kw"] = held.reshape(draw.shape).astype(np.float64)
        found[f"{way}_bound_kw"] = own.by_device([part.room(base, sign) for part, base in parts])
    return found


def pool_figures(
    sums: Mapping[str, Floats], offered: Mapping[str, Floats], bids: Curves, terms: Terms, price_step: float
) -> dict[str, float]:
    """`sums` are by step and node, and `offered` is what the devices hold each by itself."""
    draw, starts = sums["draw_kw"].sum(1) * terms.hours, len(terms.spot) - terms.hold + 1
    figures = {"baseline_kwh": draw.sum(), "baseline_cost_eur": draw @ terms.spot}
    for way, sign in (("up", UP), ("down", DOWN)):
        held, own = sums[f"{way}_kw"].sum(1)[:starts], bids.keys[2] == sign
        ticks, kw = bids.keys[3, own], bids.sums[0, own]
        median = np.quantile(ticks, 0.5, weights=kw, method="inverted_cdf") if own.any() else np.nan
        figures |= {
            f"mean_{way}_kw": held.mean(),
            f"firm_{way}_kw": held[: max(starts - terms.recovery, 1)].min(),
            f"mean_{way}_bound_kw": sums[f"{way}_bound_kw"].sum(1)[:starts].mean(),
            f"{way}_price_eur_mwh": sign * price_step * median,
            f"{way}_unbid_kw": (offered[way].sum() - kw.sum()) / starts,
        }
    return {name: round(float(value), 6) for name, value in figures.items()}
