"""Lines and transformers as their data sheets give them, and their equivalent circuits."""

from cmath import rect
from dataclasses import dataclass, replace
from math import inf, nan, radians, sqrt

from flextools.subjects.grid.model.windings import UNKNOWN, VectorGroup


@dataclass(frozen=True)
class Circuit:
    """The fields of one of `Branches`."""

    impedance: complex
    shunt: complex
    plain_impedance: complex
    plain_shunt: complex
    rated_start: float = inf
    rated_end: float = inf
    is_transformer: bool = False
    winding_pu: float = 1.0
    nameplate: float = inf
    alpha: float = 0.0
    ratio: complex = 1
    tap: float = 0.0
    tap_step: float = 0.0
    tap_min: float = 0.0
    tap_max: float = 0.0
    target_pu: float = nan
    skew: complex = 0
    """What the shunt at its end has more than that at its start."""
    zero_impedance: complex = UNKNOWN
    zero_shunt: complex = 0
    zero_end_shunt: complex = 0
    clock_deg: float = 0.0
    lacks_clock: bool = False

    def circuit(self, *_: float) -> "Circuit":
        return self


@dataclass(frozen=True)
class Line:
    """A pi model of `parallel` equal lines, each with this series impedance. `alpha` is the resistance's rise per
    kelvin."""

    ohm: complex
    siemens: complex = 0
    """The whole shunt: leakage and capacitance."""
    max_a: float = inf
    parallel: float = 1
    alpha: float = 0.0
    corona_kw: float = 0.0
    """At nominal voltage."""
    zero_ohm: complex | None = None
    zero_siemens: complex | None = None
    """Of the zero sequence. Without a shunt of its own, it has the other."""

    def circuit(self, kv: float, _: float) -> Circuit:
        base_ohm = 1000 * kv**2
        impedance = self.ohm / self.parallel / base_ohm
        shunt = (self.siemens * base_ohm + self.corona_kw) * self.parallel
        rated = sqrt(3) * kv * self.max_a * self.parallel
        zero = UNKNOWN if self.zero_ohm is None else self.zero_ohm / self.parallel / base_ohm
        zero_shunt = shunt if self.zero_siemens is None else self.zero_siemens * base_ohm * self.parallel
        return Circuit(
            impedance,
            shunt / 2,
            impedance,
            shunt,
            rated,
            rated,
            nameplate=self.max_a,
            alpha=self.alpha,
            zero_impedance=zero if impedance else 0,
            zero_shunt=zero_shunt / 2,
            zero_end_shunt=zero_shunt / 2,
        )


@dataclass(frozen=True)
class Transformer:
    """Its tap changer is on the winding at its start, so a higher tap lowers the voltage at its end."""

    rated_kva: float
    start_kv: float
    end_kv: float
    """These two are the windings' own."""
    uk_pct: float
    load_loss_kw: float = 0.0
    no_load_kw: float = 0.0
    no_load_pct: float = 0.0
    parallel: float = 1
    shift_deg: float = 0.0
    tap: float = 0.0
    tap_step: float = 0.0
    tap_min: float = 0.0
    tap_max: float = 0.0
    target_pu: float = nan
    start_tap: float = 1.0
    end_tap: float = 1.0
    """Fixed factors on the turns of each winding, which leave its rated current as it is."""
    derating: float = 1.0
    group: VectorGroup | None = None
    zero_ohm: complex | None = None
    """Of the zero sequence, as seen from the winding at its end."""
    zero_siemens: tuple[complex, complex] = (0, 0)
    """What the core adds to that on either side of an earthed pair of stars."""
    leakage: tuple[float, float] = (0.5, 0.5)
    """The shares of the resistance and of the reactance that lie before the core."""
    rated_at: str = ""
    """`start` or `end`, if only the current there counts, as in a leg of three windings."""

    def circuit(self, start_kv: float, end_kv: float) -> Circuit:
        start, end = self.start_kv / start_kv, self.end_kv * self.end_tap / end_kv
        rated = self.rated_kva * self.parallel
        per_own = end**2 / rated
        r, z = self.load_loss_kw / self.rated_kva, self.uk_pct / 100
        g, y = self.no_load_kw / self.rated_kva, self.no_load_pct / 100
        series = complex(r, sqrt(max(z**2 - r**2, 0)) * (1 if z > 0 else -1)) * per_own
        core = complex(g, -sqrt(max(y**2 - g**2, 0))) / per_own
        before = complex(self.leakage[0] * series.real, self.leakage[1] * series.imag)
        impedance, shunt, end_shunt = as_pi(before, core, series - before)
        circuit = Circuit(
            impedance,
            shunt,
            complex(r, z) * per_own,
            complex(g, -y) / per_own,
            self.derating * rated / start,
            self.derating * rated * self.end_tap / end,
            True,
            end,
            self.rated_kva,
            ratio=rect(start * self.start_tap / end, radians(self.shift_deg)),
            tap=self.tap,
            tap_step=self.tap_step,
            tap_min=self.tap_min,
            tap_max=self.tap_max,
            target_pu=self.target_pu,
            skew=end_shunt - shunt,
        )
        if self.rated_at == "start":
            turns = abs(circuit.ratio) * (1 + self.tap * self.tap_step)
            circuit = replace(circuit, rated_end=circuit.rated_start * turns)
        elif self.rated_at == "end":
            circuit = replace(circuit, rated_start=inf)
        if not (group := self.group):
            return circuit
        per_ohm, steps_up = self.end_tap**2 / (1000 * end_kv**2 * self.parallel), self.start_kv < self.end_kv
        through, *to_earth = group.zero_sequence(series, self.zero_ohm and self.zero_ohm * per_ohm)
        at_start, at_end = to_earth[::-1] if steps_up else to_earth
        clock_deg = 0 if self.shift_deg else 30 * (group.clock or 0) * (-1 if steps_up else 1)
        return replace(
            circuit,
            zero_impedance=through,
            zero_shunt=at_start + self.zero_siemens[0] / per_ohm,
            zero_end_shunt=at_end + self.zero_siemens[1] / per_ohm,
            clock_deg=clock_deg,
            lacks_clock=not group.fits(self.shift_deg + clock_deg),
        )


def as_pi(before: complex, core: complex, after: complex) -> tuple[complex, complex, complex]:
    """The impedance and the two shunts that are exactly a T of two impedances with an admittance between them."""
    impedance = before + after + before * after * core
    return impedance, after * core / impedance, before * core / impedance
