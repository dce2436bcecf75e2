"""A table of devices and their surroundings, as the parts that model them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Any

import numpy as np

from flextools.core.arrays import Bools, Floats, Ints, changes
from flextools.core.calendar import Calendar
from flextools.core.notation import DAY, window_length
from flextools.scheduling.model.power_node import Conversion
from flextools.scheduling.model.solar import FULL_SUN_W_M2, USUAL_LOSS, Sky
from flextools.scheduling.model.targets import steps_ending_at
from flextools.subjects.buildings.model.thermal import Building, Dynamics
from flextools.subjects.heating.model.compressor import (
    SOURCES,
    USUAL_BRINE_C,
    USUAL_CAPACITY_SLOPE,
    USUAL_CURVE,
    flow_temperature,
)
from flextools.subjects.portfolio.model.appliances import Appliances
from flextools.subjects.portfolio.model.curtailment import Curtailables, RampedCurtailables
from flextools.subjects.portfolio.model.generators import Generators
from flextools.subjects.portfolio.model.kinds import KINDS, NAMES, Windows
from flextools.subjects.portfolio.model.parts import Part
from flextools.subjects.portfolio.model.ramps import Ramp
from flextools.subjects.portfolio.model.restricted_stores import RestrictedStores
from flextools.subjects.portfolio.model.stores import BuildingMass, Cycling, Stores

WATER_KWH_L_K = 4186 / 3.6e6
_HEATS, _COOLS = 1, -1
_CUT_IN, _RATED, _CUT_OUT = 3, 12, 25
"""Wind speeds at the hub, in m/s."""


@dataclass(frozen=True)
class Surroundings:
    """What all devices share in each step: the prices and the weather."""

    calendar: Calendar
    spot: Floats
    tariff: Floats
    """Both per MWh."""
    series: Mapping[str, Floats]
    """The weather, and the columns that devices name as their profile, in kW or in percent."""
    sky: Sky | None = None
    """If any modules are tilted."""


@dataclass(frozen=True)
class Devices:
    """The table of devices as arrays. `kind` and `reactive` count in `NAMES` and `CAPABILITIES`."""

    kind: Ints
    values: Mapping[str, Floats]
    """By the names of the table's columns, with every default filled in."""
    reactive: Ints
    windows: list[Windows]
    profiles: list[str]
    cycles: list[tuple[float, ...]]
    limit_kw: Floats
    """The active power that `rated_kva` allows either way, and infinite where none is given."""

    @cached_property
    def restrictions(self) -> Bools:
        """A row for those with a ramp limit, and one for the CHP plants with a minimum load."""
        is_chp = self.kind == NAMES.index("chp")
        return np.array([self.values["ramp_kw_min"] > 0, (self.values["min_kw"] > 0) & is_chp])


def window_steps(windows: Windows, step: int) -> int:
    """How many steps of a plain day start in them."""
    return int(_during(Calendar(0, DAY // step, step, "UTC"), windows).sum())


def _during(calendar: Calendar, windows: Windows) -> Bools:
    inside: Bools = np.logical_or.reduce([calendar.during(window) for window in windows])
    return inside


@dataclass(frozen=True)
class Group:
    """Some devices of one kind."""

    devices: Devices
    rows: Ints
    around: Surroundings

    def __getitem__(self, name: str) -> Floats:
        return self.devices.values[name][self.rows]

    @property
    def kind(self) -> str:
        return NAMES[int(self.devices.kind[self.rows[0]])]

    @property
    def power_kw(self) -> Floats:
        """As far as its rating lets it through."""
        return np.minimum(self["power_kw"], self.devices.limit_kw[self.rows])

    @property
    def hours(self) -> float:
        return self.around.calendar.step_hours

    def uncached(self) -> "Group":
        """A copy, so that the arrays which it caches do not outlast the caller."""
        return replace(self)

    def parts(self) -> list[Part]:
        """Its model, and after it that of any stores beside wind, sun or a river."""
        if KINDS[self.kind].family != "renewable":
            return [self._restricted(_BUILDERS[self.kind](self))]
        curtailed = self._restricted(Curtailables(**self.model_fields(-self.available, 0)))
        if not (stored := self["storage_kwh"] > 0).any():
            return [curtailed]
        own = replace(self, rows=self.rows[stored])
        # The store shares the plant's connection. Its energy earned the subsidy when it was made.
        most_in = np.minimum(own["discharge_kw"], np.where(own["only_own_energy"], own.available, np.inf))
        store = _battery(own, np.minimum(own["discharge_kw"], own.power_kw - own.available), most_in)
        return [curtailed, replace(store, subsidy=0 * store.subsidy)]

    def _restricted(self, part: Part) -> Part:
        """The devices of a group are alike in having a ramp and a minimum load."""
        ramps, has_minimum = self.devices.restrictions[:, self.rows[0]]
        ramp = Ramp(60 * self["ramp_kw_min"]) if ramps else None
        if isinstance(part, Curtailables) and ramp:
            return RampedCurtailables(**vars(part), ramp=ramp)
        if isinstance(part, Stores) and (ramps or has_minimum):
            minimum = self["min_kw"] if has_minimum else None
            return RestrictedStores(**vars(part), ramp=ramp, minimum=minimum, rest=np.maximum(part.low, 0))
        return part

    def model_fields(self, low: Floats | float, high: Floats | float) -> dict[str, Any]:
        """The fields that every model has, for a draw between these kW."""
        price = self.around.tariff if KINDS[self.kind].consumes else self.around.spot
        money = {name: self[f"{name}_eur_mwh"] / 1000 for name in ("operating", "subsidy", "discomfort")}
        limit = self.devices.limit_kw[self.rows]
        return {
            "device": self.rows,
            "low": self.each(np.clip(low, -limit, limit)),
            "high": self.each(np.clip(high, -limit, limit)),
            "price": self.each(price[:, None] / 1000),
            **money,
        }

    def each(self, values: Floats | float) -> Floats:
        """For every step and device."""
        return np.broadcast_to(np.asarray(values, np.float64), (self.around.calendar.steps, len(self.rows)))

    def by_window(self, of: Callable[[Windows], Any]) -> Any:
        """Stacked on a last axis. Many devices share a window."""
        once = cache(of)
        return np.stack([once(self.devices.windows[row]) for row in self.rows], axis=-1)

    @cached_property
    def during(self) -> Bools:
        inside: Bools = self.by_window(lambda windows: _during(self.around.calendar, windows))
        return inside

    @cached_property
    def spread_kw(self) -> Floats:
        """The day's energy, evenly over the windows."""
        steps = self.by_window(lambda windows: window_steps(windows, self.around.calendar.step))
        kw: Floats = self.during * self["energy_kwh"] / (steps * self.hours)
        return kw

    def with_profiles(self, usual: Floats, full_kw: Floats) -> Floats:
        """A device's own profile, where it names one."""
        kw = self.each(usual).copy()
        for column, row in enumerate(self.rows):
            if name := self.devices.profiles[row]:
                kw[:, column] = self.around.series[name] * (full_kw[column] / 100 if name.endswith("_pct") else 1)
        return kw

    @cached_property
    def available(self) -> Floats:
        """The kW that the weather or a profile gives. Wind is raised to the hub by the 1/7 power law."""
        series, power, none = self.around.series, self["power_kw"], np.zeros(self.around.calendar.steps)
        share = series.get("solar_w_m2", none)[:, None] / FULL_SUN_W_M2
        if (sky := self.around.sky) and len(tilted := np.flatnonzero(~np.isnan(self["tilt_deg"]))):
            share, once = self.each(share).copy(), cache(sky.output)
            for at, tilt, azimuth in zip(tilted, self["tilt_deg"][tilted], self["azimuth_deg"][tilted], strict=True):
                share[:, at] = (1 - USUAL_LOSS) * once(tilt, None if np.isnan(azimuth) else azimuth)
        if self.kind == "wind":
            speed = series.get("wind_speed_m_s", none)[:, None] * (self["hub_m"] / 10) ** (1 / 7)
            share = (speed**3 - _CUT_IN**3) / (_RATED**3 - _CUT_IN**3) * (speed < _CUT_OUT)
        return np.clip(self.with_profiles(share * power, power), 0, self.power_kw)

    def window_bounds(self) -> tuple[Ints, Ints]:
        """For each step, the first step of the window that it is in and the one after its last. Both 0 outside."""
        calendar = self.around.calendar

        def ends(windows: Windows) -> Ints:
            since = np.maximum.accumulate(calendar.wall) - windows[0][0]
            inside = since % DAY < window_length(windows[0])
            bounds = changes(np.where(inside, since // DAY, -1))
            both: Ints = np.repeat([bounds[:-1], bounds[1:]], np.diff(bounds), axis=1) * inside
            return both

        opens, closes = self.by_window(ends)
        return opens, closes


def _store(group: Group, draw: tuple[Any, Any], rates: tuple[Any, Any], levels: tuple[Any, Any], **own: Any) -> Stores:
    """`draw` and `levels` are the least and the most, and `rates` those of charging and discharging."""
    (floor, ceiling), ones = map(group.each, levels), np.ones(len(group.rows))
    first = own.get("first", ceiling[0] * group["initial_pct"] / 100)
    return Stores(
        **group.model_fields(*draw),
        conversion=Conversion(rates[0] * ones, rates[1] * ones),
        kept=own.get("kept", np.exp(-group["daily_loss_pct"] / 100 * group.hours / 24)) * ones,
        drive=group.each(own.get("drive", 0)),
        floor=floor,
        ceiling=ceiling,
        first=first,
        habit=group.each(own.get("habit", np.clip(first, floor[0], ceiling[0]))),
        closing=own.get("closing", 1) * ones,
    )


def _battery(group: Group, out_kw: Floats | None = None, in_kw: Floats | None = None, **others: Any) -> Stores:
    draw = -(group["discharge_kw"] if out_kw is None else out_kw), group["power_kw"] if in_kw is None else in_kw
    charging = group.hours * group["charge_efficiency_pct"] / 100
    discharging = np.where(group["discharge_kw"] > 0, group.hours * 100 / group["discharge_efficiency_pct"], charging)
    size = group["storage_kwh"]
    floor, calendar = size * group["min_pct"] / 100, group.around.calendar
    store = _store(group, draw, (charging, discharging), (floor, size), **others)
    if len(aiming := np.flatnonzero(~np.isnan(group["target_pct"]))):
        raised, habit = store.floor.copy(), store.habit.copy()
        for at in aiming:
            due, kwh = steps_ending_at(calendar, int(group["target_s"][at])), size[at] * group["target_pct"][at] / 100
            raised[due, at], habit[:, at] = max(kwh, floor[at]), np.maximum(habit[:, at], kwh)
        store = replace(store, floor=raised, habit=habit)
    if np.isnan(group["max_cycles"]).all():
        return store
    return replace(store, cycling=Cycling(calendar, np.nan_to_num(group["max_cycles"] * (size - floor), nan=np.inf)))


def _car(group: Group) -> Stores:
    """It drives in its windows, and is plugged in between them (25)-(28)."""
    plugged = ~group.during
    limits = group["discharge_kw"] * plugged, group["power_kw"] * plugged
    return _battery(group, *limits, drive=-group.spread_kw * group.hours, habit=group["storage_kwh"])


def _chp(group: Group) -> Stores:
    """Its level is the room that is left in the heat store (40), which grows as it generates less."""
    size, rate = group["storage_kwh"], group["heat_ratio"] * group.hours
    demand = group.with_profiles(group.spread_kw, group["power_kw"] * group["heat_ratio"])
    store = _store(group, (-group["power_kw"], 0), (rate, rate), (0, size), closing=-1)
    first = size - store.first
    return replace(store, drive=demand * group.hours + (1 - store.kept) * size, first=first, habit=group.each(first))


def _thermostatic(group: Group, way: int, rate: Floats, kept: Floats, drive: Floats) -> Stores:
    """Its level is a temperature, with the sign turned if it cools, so that drawing power always raises the level."""
    low, high = np.sort([way * group["min_temp_c"], way * group["max_temp_c"]], axis=0)
    own = {"kept": kept, "drive": way * drive, "first": way * group["initial_temp_c"], "habit": (low + high) / 2}
    return _store(group, (0, group["power_kw"]), (rate, rate), (low, high), **own)


def _vessel(group: Group, way: int, capacity_kwh_k: Floats, cop: Floats | float) -> Stores:
    """One mixed mass in a room (42)-(44). Its use takes heat out of a boiler, and brings heat into a refrigerator."""
    mass = Building(capacity_kwh_k, r_in_out_k_kw=1000 / np.maximum(group["loss_w_k"], 1e-9))
    end, used = Dynamics(mass).end_of_step(group.hours), group.with_profiles(group.spread_kw, group["power_kw"] * cop)
    drive = end.per_out[0] * group["room_temp_c"] - way * end.per_kw[0] * used
    return _thermostatic(group, way, cop * end.per_kw[0], end.carry[0, 0], drive)


def _storage_heater(group: Group) -> Stores:
    drive = -group.with_profiles(group.spread_kw, group["power_kw"]) * group.hours
    return _store(group, (0, group["power_kw"]), (group.hours, group.hours), (0, group["storage_kwh"]), drive=drive)


def _building(group: Group, way: int) -> Stores:
    """Its level follows the air's temperature. A share of the heat or cold goes straight to the envelope (47), (48)."""
    house = Building(**{name: group[name] for name in vars(Building(0))})
    end, series = Dynamics(house).end_of_step(group.hours), group.around.series
    outside, sun = series["temp_out_c"][:, None], np.maximum(series.get("solar_w_m2", np.zeros(1)), 0)[:, None]
    gains = house.gains_kw(sun)
    # A kW into the envelope acts as the kelvins outside that would send as much through it, less their way to the air.
    into_envelope = (end.per_out - end.per_kw / house.r_in_out_k_kw) * house.r_env_out_k_kw
    radiant = group["radiant_pct"] / 100
    to_air, to_mass = group["cop"] * ((1 - radiant) * end.per_kw + radiant * into_envelope)
    air, envelope = (group.each(end.per_kw[row] * gains + end.per_out[row] * outside) for row in (0, 1))
    store = _thermostatic(group, way, to_air, end.carry[0, 0], air)
    # It starts in the steady state of the first step's weather.
    inside, to_both = group["initial_temp_c"], 1 / house.r_in_env_k_kw + 1 / house.r_env_out_k_kw
    supplied = np.maximum(way * (house.loss_kw_k * (inside - outside[0]) - gains[0]), 0)
    supplied /= 1 - radiant / house.r_env_out_k_kw / to_both
    first = way * house.steady_envelope(inside, outside[0]) + radiant * supplied / to_both
    mass = BuildingMass(first, way * envelope, end.carry[1, 1], end.carry[0, 1], end.carry[1, 0], to_mass / to_air)
    store = replace(store, mass=mass)
    return store if (group["heat_source"] < 0).all() else _by_weather(group, store)


def _by_weather(group: Group, store: Stores) -> Stores:
    """With the COP and the capacity of each heat pump's source."""
    outside, yields, high = group.around.series["temp_out_c"], np.ones(store.high.shape), store.high.copy()
    for at in np.flatnonzero(group["heat_source"] >= 0):
        name, source = list(SOURCES.items())[int(group["heat_source"][at])]
        rated, flow_c, heat_kw = (group[column][at] for column in ("rated_cop", "flow_temp_c", "heat_kw"))
        (cold_c, usual_c), (mild_c, lowest_c) = USUAL_CURVE
        flow_c = usual_c if np.isnan(flow_c) else flow_c
        source_c = outside if name == "air" else 0 * outside + USUAL_BRINE_C
        flow = flow_temperature(outside, [(cold_c, flow_c), (mild_c, min(lowest_c, flow_c))])
        cop = source.cop(source_c, flow, None if np.isnan(rated) else rated)
        yields[:, at] = cop / group["cop"][at]
        high[:, at] = np.fmin(high[:, at], heat_kw * source.capacity(source_c, USUAL_CAPACITY_SLOPE) / cop)
    return replace(store, yields=yields, high=high)


def _process(group: Group) -> Stores:
    """Its level is the energy used so far in a window (50). One that the input cuts short needs its share."""
    (opens, closes), step = group.window_bounds(), np.arange(group.around.calendar.steps)[:, None]
    inside, least = closes > 0, group["min_kw"]
    energy, left = group.spread_kw.max(0) * group.hours * (closes - opens), np.maximum(closes - 1 - step, 0)
    ceiling = np.where(left > 0, np.maximum(energy - least * group.hours * left, 0), 0)
    own = {"drive": -energy * (left == 0), "first": 0 * least, "habit": ceiling, "closing": 0}
    return _store(group, (least * inside, group["power_kw"] * inside), (group.hours, group.hours), (0, ceiling), **own)


def _appliance(group: Group) -> Appliances:
    length = np.ceil(group["run_h"] / group.hours - 1e-9).astype(np.int64)
    edges, profile = np.arange(length.max() + 1) * group.hours, []
    for row, run_h, kw in zip(group.rows, group["run_h"], group["power_kw"], strict=True):
        cycle = group.devices.cycles[row]
        used = np.cumsum([0, *cycle]) * kw * run_h / len(cycle)
        profile.append(np.diff(np.interp(edges, np.linspace(0, run_h, len(used)), used)) / group.hours)
    opens, closes = group.window_bounds()
    model_fields = group.model_fields(0, group["power_kw"] * (closes > 0))
    return Appliances(**model_fields, profile=np.transpose(profile), length=length, opens=opens, closes=closes)


def _curtailable(group: Group) -> Curtailables:
    load = np.maximum(group.with_profiles(group["power_kw"], group["power_kw"]), 0) * group.during
    return Curtailables(**group.model_fields(np.minimum(group["min_kw"], load), load))


def _generator(group: Group) -> Generators:
    power = group.power_kw
    min_on, min_off = (np.ceil(group[name] / group.hours - 1e-9).astype(np.int64) for name in ("min_on_h", "min_off_h"))
    return Generators(
        **group.model_fields(-power, 0),
        minimum=np.maximum(group["min_kw"], 1e-3 * power),
        ramp=Ramp(60 * group["ramp_kw_min"]),
        min_on=min_on,
        min_off=min_off,
        start_cost=group["start_cost_eur"],
    )


_BUILDERS: dict[str, Callable[[Group], Part]] = {
    **dict.fromkeys(("battery", "pumped-hydro", "flywheel"), _battery),
    "ev": _car,
    "chp": _chp,
    "boiler": lambda group: _vessel(group, _HEATS, WATER_KWH_L_K * group["volume_l"], 1.0),
    "refrigerator": lambda group: _vessel(group, _COOLS, group["c_in_kwh_k"], group["cop"]),
    "storage-heater": _storage_heater,
    "heat-pump": lambda group: _building(group, _HEATS),
    "air-conditioner": lambda group: _building(group, _COOLS),
    "process": _process,
    "appliance": _appliance,
    "curtailable": _curtailable,
    "generator": _generator,
}
