"""pandapower's transformers, with two windings or three."""

from cmath import phase, rect
from dataclasses import dataclass, replace
from math import asin, copysign, degrees, isnan, nan, prod, radians, sqrt

from flextools.core.errors import DataError, shown
from flextools.subjects.grid.inputs.pandapower.tables import Element, Net
from flextools.subjects.grid.model.elements import Transformer, as_pi
from flextools.subjects.grid.model.windings import VectorGroup


@dataclass(frozen=True)
class _Tap:
    side: str = ""
    position: float = 0.0
    """From the neutral."""
    turns: complex = 1
    """The factor on its winding's voltage."""


def _tap(trafo: Element, tap: str, idle: dict[str, list[str]]) -> _Tap:
    """One that is off its neutral, but lacks what it takes to act, is added to `idle` under that column."""
    stored, neutral = trafo(f"{tap}_pos", nan), trafo(f"{tap}_neutral", nan)
    step, angle = trafo(f"{tap}_step_percent", 0) / 100, trafo(f"{tap}_step_degree", 0)
    before_3 = "Ideal" if trafo.cells.get(f"{tap}_phase_shifter") or (angle and not step) else "Ratio"
    changer, side = trafo.cells.get(f"{tap}_changer_type", before_3), str(trafo.cells.get(f"{tap}_side"))
    if isnan(stored) or stored == (0 if isnan(neutral) else neutral):
        return _Tap()
    lacks = {
        "neutral": isnan(neutral),
        "changer_type": changer not in ("Ratio", "Symmetrical", "Ideal"),
        "side": side not in ("hv", "lv") and not (side == "mv" and trafo.has("mv_bus")),
        "step_percent": not step and not (angle and changer == "Ideal"),
    }
    if lacking := [f"{tap}_{column}" for column, is_lacking in lacks.items() if is_lacking]:
        idle.setdefault(lacking[0], []).append(trafo.name)
        return _Tap()
    position = stored - neutral
    if abs(position * step) >= 1 or (changer == "Ideal" and step and angle):
        raise DataError(f"{trafo.place}: its {tap}_pos and its steps make no possible tap. Correct them.")
    if changer != "Ideal":
        return _Tap(side, position, 1 + rect(position * step, radians(angle)))
    return _Tap(side, position, rect(1, radians(position * angle) or 2 * asin(position * step / 2)))


def _by_table(net: Net, trafo: Element) -> tuple[Element, _Tap | None]:
    """With the impedances and the tap that its characteristic table has, if it follows one."""
    if trafo.cells.get("tap_dependency_table") is not True:
        return trafo, None
    row = net.characteristic(trafo, "trafo", trafo("tap_pos"))
    turns = rect(row.positive("voltage_ratio"), radians(row("angle_deg", 0)))
    tap = _Tap(str(trafo.cells.get("tap_side")), trafo("tap_pos") - trafo("tap_neutral", 0), turns)
    return trafo.with_cells({name: row(name) for name in row.cells if name.startswith("vk") and row.has(name)}), tap


def transformer(net: Net, trafo: Element, idle: dict[str, list[str]]) -> Transformer:
    trafo, tap = _by_table(net, trafo)
    return _with_zero_sequence(trafo, _transformer(trafo, tap or _tap(trafo, "tap", idle), _tap(trafo, "tap2", idle)))


def legs(net: Net, trafo: Element, idle: dict[str, list[str]]) -> dict[str, Transformer]:
    """Three windings as a star of three transformers, whose centre is at the voltage of the first."""
    trafo, tap = _by_table(net, trafo)
    tap, sides = tap or _tap(trafo, "tap", idle), ("hv", "mv", "lv")
    mva, between = {side: trafo.positive(f"sn_{side}_mva") for side in sides}, []
    for side, other in zip(sides, ("mv", "lv", "hv"), strict=True):
        z, r = trafo.positive(f"vk_{side}_percent"), trafo(f"vkr_{side}_percent", 0)
        between.append(complex(r, sqrt(max(z**2 - r**2, 0))) / min(mva[side], mva[other]))
    core_side, found = trafo.cells.get("loss_side") or net.options.get("trafo3w_losses", "hv"), {}
    if core_side not in sides:
        raise trafo.refusal(f"a loss_side of {shown(core_side)}")
    for number, side in enumerate(sides):
        percent = (sum(between) / 2 - between[(number + 1) % 3]) * mva[side] or 1e-6j
        cells = {
            "sn_mva": mva[side],
            "vn_lv_kv": trafo.positive(f"vn_{side}_kv"),
            "vk_percent": copysign(abs(percent), percent.imag),
            "vkr_percent": percent.real,
            "shift_degree": trafo(f"shift_{side}_degree", 0),
        }
        cells |= {} if side == core_side else {"pfe_kw": 0, "i0_percent": 0}
        outer, inner = ("hv", "lv") if side == "hv" else ("lv", "hv")
        own = _Tap(inner, tap.position, 1 / tap.turns) if trafo("tap_at_star_point", 0) else replace(tap, side=outer)
        leg = _transformer(trafo.with_cells(cells), own if tap.side == side else _Tap(), _Tap())
        found[side] = replace(leg, rated_at="start" if side == "hv" else "end")
    return found


def _with_zero_sequence(trafo: Element, made: Transformer) -> Transformer:
    """pandapower's is a T, whose core is in per cent of its leakage."""
    if not (group := VectorGroup.parse(str(trafo.cells.get("vector_group")))):
        return made
    made, per_percent = replace(made, group=group), 10 * made.end_kv**2 / made.rated_kva
    if not trafo.has("vk0_percent"):
        return made
    z, r = trafo("vk0_percent") or made.uk_pct, trafo("vkr0_percent", 0) or trafo("vkr_percent", 0)
    neutral = 3 * complex(trafo("rn_ohm", 0), trafo("xn_ohm", 0))
    neutral *= (made.end_kv / made.start_kv) ** 2 if group.high.endswith("n") else 1
    leakage, share = per_percent * complex(r, sqrt(max(z**2 - r**2, 0))) + neutral, trafo("si0_hv_partial", 0.5)
    core_ohm = rect(per_percent * z * trafo("mag0_percent", 0) / 100, phase(complex(trafo("mag0_rx", 0), 1)))
    high, low, windings = share * leakage, (1 - share) * leakage, (group.high, group.low)
    if windings in (("y", "yn"), ("yn", "y")):
        return replace(made, zero_ohm=(high if group.high == "yn" else low) + core_ohm if core_ohm else None)
    if not core_ohm or "yn" not in windings or "z" in group.high + group.low:
        return replace(made, zero_ohm=leakage)
    if windings == ("yn", "yn"):
        through, *shunts = as_pi(high, 1 / core_ohm, low)
        return replace(made, zero_ohm=through, zero_siemens=(shunts[0], shunts[1]))
    star, delta = (high, low) if group.high == "yn" else (low, high)
    return replace(made, zero_ohm=star + delta * core_ohm / (delta + core_ohm))


def _transformer(trafo: Element, first: _Tap, second: _Tap) -> Transformer:
    high = prod((tap.turns for tap in (first, second) if tap.side == "hv"), start=1 + 0j)
    low = prod((tap.turns for tap in (first, second) if tap.side == "lv"), start=1 + 0j)
    # Only a plain tap on the high side is the model's own. Others are fixed factors, and keep their position to show.
    step = (
        (first.turns.real - 1) / first.position if first.side == "hv" and first.position and not first.turns.imag else 0
    )
    kva = 1000 * trafo.positive("sn_mva")
    return Transformer(
        kva,
        trafo.positive("vn_hv_kv"),
        trafo.positive("vn_lv_kv"),
        trafo("vk_percent") or trafo.positive("vk_percent"),
        kva * trafo("vkr_percent", 0) / 100,
        trafo("pfe_kw", 0),
        trafo("i0_percent", 0),
        trafo.positive("parallel", 1),
        trafo("shift_degree", 0) + degrees(phase(high / low)),
        first.position,
        step,
        start_tap=abs(high) / (1 + first.position * step),
        end_tap=abs(low),
        derating=trafo.positive("df", 1),
        leakage=(trafo("leakage_resistance_ratio_hv", 0.5), trafo("leakage_reactance_ratio_hv", 0.5)),
    )
