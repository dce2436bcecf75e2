"""A network as one plain table, with a row for each element."""

import csv
from cmath import rect
from collections import Counter
from dataclasses import dataclass
from importlib.resources import files
from math import inf, isnan, nan, pi, radians

import numpy as np

from flextools.core.errors import DataError, listed, shown, suggestion
from flextools.core.notices import warn
from flextools.core.units import unit_of
from flextools.subjects.grid.inputs.phases import phase_of
from flextools.subjects.grid.model.builder import NetworkBuilder
from flextools.subjects.grid.model.elements import Line, Transformer
from flextools.subjects.grid.model.windings import VectorGroup
from flextools.tables import quantities
from flextools.tables.frame import Frame, is_number
from flextools.tables.layouts.plan import header_called
from flextools.tables.names import slug
from flextools.tables.select import texts_or_blank

_OTHER_NAMES = {
    "from_node": ("from_bus", "from", "node"),
    "to_node": ("to_bus", "to"),
    "closed": ("status", "in_service"),
    "kv": ("from_kv", "base_kv", "vn_kv"),
    "r_ohm_km": ("r_ohm_per_km",),
    "x_ohm_km": ("x_ohm_per_km",),
    "c_nf_km": ("c_nf_per_km",),
    "r0_ohm_km": ("r0_ohm_per_km",),
    "x0_ohm_km": ("x0_ohm_per_km",),
    "c0_nf_km": ("c0_nf_per_km",),
}
VERSION = 2
_ZERO_SEQUENCE = "r0_ohm", "x0_ohm", "b0_us", "r0_ohm_km", "x0_ohm_km", "c0_nf_km"
SINCE_2 = {"angle_deg", "from_tap_pct", "to_tap_pct", "rating_pct", "impedance_pct", "current_pct", *_ZERO_SEQUENCE}
_WORDS = "name", "kind", "type", "from_node", "to_node", "closed", "phase", "vector_group"
_OHMS = "r_ohm", "x_ohm", "b_us"
_BY_LENGTH = "length_km", "r_ohm_km", "x_ohm_km", "c_nf_km", "corona_kw_km"
_NAMEPLATE = "to_kv", "rated_kva", "uk_pct", "load_loss_kw", "no_load_kw", "no_load_pct"
_WINDINGS = "from_winding_kv", "to_winding_kv"
_FIXED_TAPS = "shift_deg", "from_tap_pct", "to_tap_pct"
_TAPS = "tap", "tap_step_pct", "tap_min", "tap_max"
_POWERS = "p_kw", "q_kvar"
_KVAR_LIMITS = "min_kvar", "max_kvar"
_LOAD_MODEL = "impedance_pct", "current_pct"
NUMBERS = {
    "line": (*_OHMS, *_BY_LENGTH, *_ZERO_SEQUENCE, "alpha_per_k", "max_a", "parallel"),
    "transformer": (
        *_NAMEPLATE,
        "parallel",
        *_WINDINGS,
        *_FIXED_TAPS,
        "rating_pct",
        *_TAPS,
        "voltage_pu",
        "r0_ohm",
        "x0_ohm",
    ),
    "switch": ("max_a",),
    "dc_link": ("to_kv", "p_kw", "loss_pct"),
    "source": ("voltage_pu", "angle_deg"),
    "load": (*_POWERS, *_LOAD_MODEL),
    "generator": (*_POWERS, "voltage_pu", *_KVAR_LIMITS),
    "compensator": (*_POWERS, "voltage_pu", *_KVAR_LIMITS),
}
_JOINING = "line", "transformer", "switch", "dc_link"
_SIGNED = "x_ohm", "b_us", "x0_ohm", "b0_us", "angle_deg", *_FIXED_TAPS, *_TAPS, *_POWERS, *_KVAR_LIMITS, *_LOAD_MODEL
_POSITIVE = "kv", "to_kv", "rated_kva", "uk_pct", "max_a", "parallel", *_WINDINGS, "voltage_pu", "rating_pct"
_CLOSED, _OPEN = ("", "1", "true", "yes", "closed", "on"), ("0", "false", "no", "open", "off")


@dataclass(frozen=True)
class _Row:
    place: str
    kind: str
    values: dict[str, float]
    phase: str
    vector_group: str

    def needs(self, name: str, otherwise: str = "") -> float:
        if name not in self.values:
            raise DataError(f"{self.place}: this {self.kind} has no {name}. Give it{otherwise}.")
        return self.values[name]

    def __call__(self, name: str, otherwise: float = 0.0) -> float:
        return self.values.get(name, otherwise)


def from_table(
    frame: Frame, usual_kv: float | None, hertz: float, q_limits: bool
) -> tuple[NetworkBuilder, dict[str, str]]:
    """With the catalogue's type of each branch."""
    headers, words, numbers = _columns(frame)
    if (version := np.nanmax(numbers.pop("network_version", [1]))) > VERSION:
        raise DataError(f"{frame.name}: is a network of version {version:g}. Install a newer flextools.")
    builder, types, seen, catalogue = NetworkBuilder(frame.name), {}, Counter[str](), Catalogue()
    for at in range(len(frame)):
        start, end, type_ = words["from_node"][at], words["to_node"][at], words["type"][at].upper()
        own = {name: values[at] for name, values in numbers.items() if not isnan(values[at])}
        kind = words["kind"][at].lower().replace("-", "_").replace(" ", "_")
        if not kind and type_.lower() in NUMBERS:
            kind, type_ = type_.lower(), ""
        if type_ and type_ not in catalogue.names:
            hint = suggestion(type_, catalogue.names) or f" It has {listed(catalogue.names, 30)}."
            raise frame.fault(at, headers["type"], f"is not in the catalogue.{hint}")
        kind = kind or (catalogue.kind(type_) if type_ else "transformer" if "rated_kva" in own else "line")
        if kind not in NUMBERS:
            raise frame.fault(at, headers["kind"], f"is not a kind that is modelled. They are {listed(NUMBERS)}.")
        if type_ and catalogue.kind(type_) != kind:
            raise frame.fault(at, headers["type"], f"is no {kind}. Correct it.")
        idle = [name for name, value in own.items() if value and name not in ("kv", *NUMBERS[kind])]
        for name in sorted(SINCE_2.intersection(idle)):  # in a table of version 1 it may be a column of the user's own
            warn(f"{frame.name}: did not use {shown(headers[name])} of a {kind}.")
        if idle := [name for name in idle if name not in SINCE_2]:
            raise frame.fault(at, headers[idle[0]], f"means nothing for a {kind}. Empty it, or correct the kind.")
        if not start or bool(end) != (kind in _JOINING):
            needs = "from_node and to_node" if kind in _JOINING else "from_node, and no to_node"
            raise DataError(f"{frame.place(at)}: a {kind} has {needs}. Correct it.")
        if (closed := words["closed"][at].lower()) not in _CLOSED + _OPEN:
            raise frame.fault(at, headers["closed"], "is neither 1 (closed) nor 0 (open). Correct it.")

        phase = phase_of(words["phase"][at], frame.place(at))
        if phase and (kind not in ("load", "generator") or "voltage_pu" in own):
            what = "that holds its voltage " * (kind == "generator")
            raise frame.fault(at, headers["phase"], f"is not modelled: a {kind} {what}has all three phases. Empty it.")

        values = (catalogue.values(type_) if type_ else {}) | own
        row = _Row(frame.place(at), kind, values, phase, words["vector_group"][at])
        kv = own.get("kv", None if "kv" in numbers else usual_kv)
        builder.node(start, kv, row.place)
        if end:
            builder.node(end, own.get("to_kv") if kind in ("transformer", "dc_link") else kv, row.place)
        name = words["name"][at] or f"{start}-{end}"
        seen[name] += 1
        name += f" ({seen[name]})" * (seen[name] > 1)
        types[name] = type_
        if closed in _CLOSED and kind in ("line", "transformer", "switch"):
            switch = Line(0, max_a=row("max_a", inf))
            element = _transformer(row) if kind == "transformer" else _line(row, hertz) if kind == "line" else switch
            builder.branch(name, start, end, element, row.place)
        elif closed in _CLOSED:
            _add_injection(builder, row, start, end, q_limits)
    return builder, {name: type_ for name, type_ in types.items() if type_}


def _columns(frame: Frame) -> tuple[dict[str, str], dict[str, list[str]], dict[str, list[float]]]:
    headers: dict[str, str] = {}
    words, numbers = {}, {}
    for name in dict.fromkeys([*_WORDS, "kv", "network_version", *sum(NUMBERS.values(), ())]):
        found = (header_called(each, frame.columns) for each in (name, *_OTHER_NAMES.get(name, ())))
        may_have_unit = unit_of(name) or name == "kv"
        exact = [h for h in found if h and h not in headers.values() and (may_have_unit or unit_of(h) is None)]
        exact = [h for h in exact if name != "tap" or "pct" not in h]
        if header := (unit_of(name) and quantities.find(frame, name)) or next(iter(exact), None):
            headers[name] = header
    for name in ("from_node", "to_node"):
        if name not in headers:
            raise DataError(
                f"{frame.name}: no column {name} among {listed(frame.columns)}. Name it with --col {name}=NAME."
            )
    for name in _WORDS:
        texts, codes = texts_or_blank(frame, headers.get(name))
        words[name] = [texts[code] for code in codes]
    # The star of a three-winding transformer may have a negative leg, which in a table typed by hand is a slip.
    signed = _SIGNED + ("uk_pct",) * ("network_version" in headers)
    for name, header in headers.items():
        if name not in _WORDS and frame.data[header].null_count < len(frame):
            values = quantities.values(frame, header, name)
            frame.refuse((values < 0) & (name not in signed), header, "is negative. Correct it.")
            frame.refuse(
                (values == 0) & (name in _POSITIVE), header, "must be above zero. Correct it, or leave it empty."
            )
            numbers[name] = values.tolist()
    others = [name for name in frame.columns if name not in headers.values()]
    if unused := [name for name in others if is_number(frame.data[name]) or slug(name).startswith("tap_")]:
        known = [*_WORDS, *sum(NUMBERS.values(), ())]
        warn(f"{frame.name}: did not use {listed(map(shown, unused))}.{suggestion(unused[0], known)}")
    return headers, words, numbers


def _line(row: _Row, hertz: float) -> Line:
    def whole(name: str) -> float:
        """Of the line, where the table gives it by the kilometre."""
        return row(name) and row(name) * row.needs("length_km")

    for name in ("r_ohm", "x_ohm"):
        if f"{name}_km" not in row.values:
            row.needs(name, f", {name}_km or a type")
    r, x = (row.values[name] if name in row.values else whole(f"{name}_km") for name in ("r_ohm", "x_ohm"))
    susceptance = 1e-6 * row("b_us") if "b_us" in row.values else 2 * pi * hertz * 1e-9 * whole("c_nf_km")
    ratings = row("max_a", inf), row("parallel", 1)
    zero = [
        row.values.get(name, whole(f"{name}_km") if f"{name}_km" in row.values else None)
        for name in ("r0_ohm", "x0_ohm")
    ]
    zero_siemens = None
    if "b0_us" in row.values or "c0_nf_km" in row.values:
        zero_siemens = 1e-6j * row("b0_us") or 2j * pi * hertz * 1e-9 * whole("c0_nf_km")
    return Line(
        complex(r, x),
        1j * susceptance,
        *ratings,
        row("alpha_per_k"),
        whole("corona_kw_km"),
        _zero_ohm(*zero),
        zero_siemens,
    )


def _zero_ohm(r: float | None, x: float | None) -> complex | None:
    """It is not known if a part lacks, or if both are 0, as some programs write for none."""
    return None if r is None or x is None else complex(r, x) or None


def _vector_group(row: _Row) -> VectorGroup | None:
    group = VectorGroup.parse(row.vector_group)
    if row.vector_group and not group:
        warn(f"{row.place}: {shown(row.vector_group)} is no vector group, and was not used. Write it like Dyn11.")
    elif group and group.clock is not None and row("shift_deg"):
        hours = round(row("shift_deg") / 30) * (-1 if row("kv") < row("to_kv") else 1)
        if (hours - group.clock) % 12:
            warn(f"{row.place}: its shift_deg is not that of {group}, and counts in its place. Empty or correct it.")
    return group


def _transformer(row: _Row) -> Transformer:
    rated, uk = row.needs("rated_kva", " or a type"), row.needs("uk_pct")
    if 100 * row("load_loss_kw") / rated > abs(uk):
        raise DataError(f"{row.place}: its load_loss_kw is more than uk_pct allows. Check their units.")
    if 0.02 <= uk <= 0.25:
        warn(
            f"{row.place}: a uk_pct of {uk:g} % is far below any transformer's. If you mean {100 * uk:g} %, write that."
        )
    controlled = "voltage_pu" in row.values
    step = row.needs("tap_step_pct") / 100 if controlled or row("tap") else 0
    taps = (row.needs("tap_min"), row.needs("tap_max")) if controlled else (row("tap_min", -inf), row("tap_max", inf))
    if not taps[0] <= row("tap") <= taps[1] or (controlled and not step) or row("tap") * step <= -1:
        raise DataError(f"{row.place}: its tap must lie from tap_min to tap_max, in steps above zero. Correct them.")
    if min(row("from_tap_pct"), row("to_tap_pct")) <= -100:
        raise DataError(f"{row.place}: a fixed tap of -100 % or less leaves no winding. Correct it.")
    if step and taps[0] > 0:
        warn(f"{row.place}: its taps start at {taps[0]:g}, but count from a neutral of 0. Number them like -9 to 9.")
    return Transformer(
        rated,
        row("from_winding_kv", row.needs("kv")),
        row("to_winding_kv", row.needs("to_kv")),
        uk,
        row("load_loss_kw"),
        row("no_load_kw"),
        row("no_load_pct"),
        row("parallel", 1),
        row("shift_deg"),
        row("tap"),
        step,
        *taps,
        row("voltage_pu", nan),
        1 + row("from_tap_pct") / 100,
        1 + row("to_tap_pct") / 100,
        row("rating_pct", 100) / 100,
        _vector_group(row),
        _zero_ohm(row.values.get("r0_ohm"), row.values.get("x0_ohm")),
    )


def _add_injection(builder: NetworkBuilder, row: _Row, node: str, other: str, q_limits: bool) -> None:
    kvar = min(max(row("q_kvar"), row("min_kvar", -inf)), row("max_kvar", inf)) if q_limits else row("q_kvar")
    power = complex(row("p_kw"), kvar)
    if row.kind == "source":
        builder.source(node, rect(row("voltage_pu", 1.0), radians(row("angle_deg"))), row.place)
    elif row.kind == "load":
        shares = row("impedance_pct") / 100, row("current_pct") / 100
        builder.load(node, power, shares if set(_LOAD_MODEL) & set(row.values) else None, row.phase)
    elif row.kind == "dc_link":
        sender, receiver = (node, other) if row.needs("p_kw") >= 0 else (other, node)
        builder.generator(sender, -abs(power))
        builder.generator(receiver, abs(power) * (1 - row("loss_pct") / 100))
    elif "voltage_pu" in row.values:
        if row("min_kvar", -inf) > row("max_kvar", inf) or row("q_kvar"):
            raise DataError(
                f"{row.place}: to hold a voltage it needs min_kvar below max_kvar, and no q_kvar. Correct it."
            )
        if row.kind == "generator":
            builder.generator(node, power.real)
        else:
            builder.shunt(node, power.real)
        builder.holder(node, row("voltage_pu"), row("min_kvar", -inf), row("max_kvar", inf))
    elif row.kind == "generator":
        builder.generator(node, power, row.phase)
    else:
        row.needs("q_kvar", " or voltage_pu")
        builder.shunt(node, power.conjugate())


class Catalogue:
    """Typical conductors and transformers, which a row may name as its type."""

    def __init__(self) -> None:
        rows = csv.DictReader((files("flextools.subjects.grid") / "presets/catalogue.csv").read_text().splitlines())
        self._rows = {row.pop("type").upper(): row for row in rows}
        self.names = list(self._rows)

    def kind(self, name: str) -> str:
        return self._rows[name]["kind"]

    def values(self, name: str) -> dict[str, float]:
        return {column: float(cell) for column, cell in self._rows[name].items() if cell and column != "kind"}

    def stronger(self, name: str, rating: float) -> str | None:
        """The first of the same family with at least that rating, in A or kVA."""
        for other in self.names:
            values = self.values(other)
            if other.split("-")[0] == name.split("-")[0] and values.get("max_a", values.get("rated_kva", 0)) >= rating:
                return other
        return None
