"""The table of devices, checked and with its defaults filled in."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from flextools.cli.reading import CommandReader
from flextools.cli.side_tables import SideTable
from flextools.core.arrays import Bools, Floats, Ints
from flextools.core.errors import DataError, UsageError
from flextools.core.notation import HOUR, format_duration, parse_clock, parse_window, window_length
from flextools.core.units import in_currency
from flextools.subjects.heating.model.compressor import SOURCES
from flextools.subjects.portfolio.columns import DEVICES
from flextools.subjects.portfolio.commands import DerFlexOptions
from flextools.subjects.portfolio.model.devices import Devices, window_steps
from flextools.subjects.portfolio.model.kinds import BANDED, CAPABILITIES, CYCLE, FIXED, KINDS, NAMES, Windows
from flextools.tables import quantities

OTHER = "other"
"""The device that stands for the input's own loads."""

_OTHER_KINDS = {
    "pv": "solar",
    "car": "ev",
    "hp": "heat-pump",
    "bess": "battery",
    "water-heater": "boiler",
    "fridge": "refrigerator",
    "ac": "air-conditioner",
}
_WORDS = (
    "device",
    "node",
    "kind",
    "window",
    "profile",
    "cycle",
    "reactive",
    "target_time",
    "grid_charging",
    "heat_source",
)
_STORES, _PLANTS = ("battery", "pumped-hydro", "flywheel"), ("solar", "wind", "river")
_AS_INSTALLED = {
    "max_cycles": ((*_STORES, *_PLANTS), np.inf),
    "target_pct": ((*_STORES, "ev"), 100),
    "tilt_deg": (("solar",), 90),
    "azimuth_deg": (("solar",), 360),
    "flow_temp_c": (("heat-pump",), 90),
    "heat_kw": (("heat-pump",), np.inf),
}
"""Columns with no default, which are NaN where they are empty: the kinds that take each, and its highest value."""
_SIGNED = "initial_pct", "_kvar", "_temp_c", "operating_eur_mwh", "subsidy_eur_mwh"
"""The endings of the columns that may be negative."""
_POSITIVE = (
    *("power_kw", "charge_efficiency_pct", "discharge_efficiency_pct", "hub_m", "heat_ratio", "volume_l", "cop"),
    *("c_in_kwh_k", "c_env_kwh_k", "r_in_env_k_kw", "r_env_out_k_kw", "r_in_out_k_kw", "run_h", "power_factor"),
)


@dataclass(frozen=True)
class DeviceTable:
    devices: Devices
    sheet: SideTable
    names: list[str]
    nodes: list[str]
    """Of each device. Empty where it has none."""

    def are(self, *kinds: str) -> Bools:
        return np.isin(self.devices.kind, [NAMES.index(kind) for kind in kinds])


def read_devices(options: DerFlexOptions, reader: CommandReader, step: int, currency: str) -> DeviceTable:
    if not options.devices:
        raise UsageError("Give the devices with --devices FILE. `flextools example der-flex` writes a table of them.")
    sheet = SideTable(reader.side_table(options.devices), DEVICES, {"device": ("name",), "kind": ("type",)})
    names, kind = sheet.names("device"), sheet.among("kind", NAMES, "the kinds", others=_OTHER_KINDS)
    sheet.refuse(np.array(names) == OTHER, "device", "is kept for the input's own loads. Rename it.")
    values: dict[str, Floats] = {}
    rate = 1 if currency == "eur" else options.eur_rate
    if currency == "eur":
        options.warn_unused([DerFlexOptions.eur_rate], "the prices are in EUR")
    for column in DEVICES.columns:
        if column.name not in (*_WORDS, *_AS_INSTALLED, "initial_temp_c"):
            values[column.name] = _numbers(sheet, column.name, kind, values.get("power_kw", 1.0), currency, rate)
    values["initial_temp_c"] = _initial_temperatures(sheet, kind, values)
    values |= _as_installed(sheet, kind, values)
    usual = [KINDS[name] for name in NAMES]
    for name, fits in (
        ("window", [own.window is not None for own in usual]),
        ("profile", [own.takes_profile for own in usual]),
        ("cycle", [name == "appliance" for name in NAMES]),
    ):
        _refuse_idle(sheet, name, sheet.given(name) & ~np.take(fits, kind), kind)
    reactive = sheet.among("reactive", CAPABILITIES, "the capabilities", np.take([own.reactive for own in usual], kind))
    rated = sheet.numbers("rated_kva", np.nan)
    values["rated_kva"] = np.where(np.isnan(rated), np.maximum(values["power_kw"], values["discharge_kw"]), rated)
    devices = Devices(
        kind,
        values,
        reactive,
        [own or usual[at].window or () for own, at in zip(_parsed(sheet, "window", _windows), kind, strict=True)],
        sheet.words("profile"),
        [own or CYCLE for own in _parsed(sheet, "cycle", _cycle)],
        np.where(rated > 0, rated * np.where(reactive == FIXED, values["power_factor"], 1), np.inf),
    )
    listed = DeviceTable(devices, sheet, names, sheet.groups("node"))
    _check_limits(listed)
    _check_windows(listed, step)
    return listed


def _numbers(
    sheet: SideTable, name: str, kind: Ints, power: Floats | float, currency: str, rate: float | None
) -> Floats:
    applies, usual = np.zeros(len(kind), np.bool_), np.zeros(len(kind))
    for at in np.flatnonzero(np.bincount(kind)):
        if (default := KINDS[NAMES[at]].default(name, power)) is not None:
            applies, usual = applies | (kind == at), np.where(kind == at, default, usual)
    is_share = name.endswith("_pct") and name not in ("daily_loss_pct", "initial_pct")
    most = 1 if name == "power_factor" else 100 if is_share else np.inf
    given = sheet.numbers(name, np.nan, -np.inf if name.endswith(_SIGNED) else 0, most)
    _refuse_idle(sheet, name, ~applies & (np.nan_to_num(given) != 0), kind)
    if "_eur" in name:
        written = quantities.currency_of(sheet.frame, [sheet.headers[name]]) if name in sheet else currency
        cure = f"Give {in_currency(name, currency)}, or the {currency.upper()} of one EUR with --eur-rate."
        if written != currency and not (written == "eur" and rate):
            raise DataError(
                f"{sheet.frame.name}: has {sheet.headers[name]}, but the prices are in {currency.upper()}. "
                + (cure if written == "eur" else "Give both in one.")
            )
        sheet.refuse(np.isnan(given) & (usual != 0) & (not rate), name, f"has a default in EUR only. {cure}")
        usual, given = usual * (rate or 1), given * (rate if rate and written != currency else 1)
    values = np.where(np.isnan(given), usual, given)
    sheet.refuse(np.isnan(values), name, "has no default for this kind. Fill it in.")
    sheet.refuse(applies & (values == 0) & (name in _POSITIVE), name, "must be above zero. Correct it.")
    return values


def _as_installed(sheet: SideTable, kind: Ints, values: dict[str, Floats]) -> dict[str, Floats]:
    """Those columns and the words beside them, as numbers."""
    found = {name: sheet.numbers(name, np.nan, 0, most) for name, (_, most) in _AS_INSTALLED.items()}
    takers = {name: kinds for name, (kinds, _) in _AS_INSTALLED.items()}
    for name, kinds in (takers | {"grid_charging": _PLANTS, "heat_source": ("heat-pump",)}).items():
        _refuse_idle(sheet, name, sheet.given(name) & ~np.isin(np.take(NAMES, kind), kinds), kind)
    for name, needed in (
        ("target_pct", "target_time"),
        ("target_time", "target_pct"),
        ("azimuth_deg", "tilt_deg"),
        ("flow_temp_c", "heat_source"),
        ("heat_kw", "heat_source"),
    ):
        sheet.refuse(sheet.given(name) & ~sheet.given(needed), name, f"needs a {needed}. Add it.")
    for name in ("max_cycles", "grid_charging"):
        sheet.refuse(sheet.given(name) & (values["storage_kwh"] == 0), name, "needs a storage_kwh. Add it.")
    sheet.refuse(sheet.given("tilt_deg") & sheet.given("profile"), "tilt_deg", "stands beside a profile. Give one.")
    none = np.zeros(len(kind), np.int64)
    return found | {
        "target_s": np.array(_parsed(sheet, "target_time", parse_clock), np.float64),
        "only_own_energy": sheet.among("grid_charging", ("yes", "no"), "the answers", none).astype(np.float64),
        "heat_source": sheet.among("heat_source", list(SOURCES), "the sources", none - 1).astype(np.float64),
        "rated_cop": sheet.numbers("cop", np.nan),
    }


def _initial_temperatures(sheet: SideTable, kind: Ints, values: dict[str, Floats]) -> Floats:
    given, banded = sheet.numbers("initial_temp_c", np.nan, -np.inf), np.isin(np.take(NAMES, kind), BANDED)
    _refuse_idle(sheet, "initial_temp_c", ~banded & (np.nan_to_num(given) != 0), kind)
    twice = banded & ~np.isnan(given) & sheet.given("initial_pct")
    sheet.refuse(twice, "initial_temp_c", "stands beside an initial_pct. Give one of them.")
    share = values["initial_pct"] / 100
    sheet.refuse(~banded & ((share < 0) | (share > 1)), "initial_pct", "is not from 0 to 100. Correct it.")
    return np.where(np.isnan(given), values["min_temp_c"] * (1 - share) + values["max_temp_c"] * share, given)


def _refuse_idle(sheet: SideTable, name: str, idle: Bools, kind: Ints) -> None:
    sheet.refuse(idle, name, f"means nothing for the kind {NAMES[kind[idle.argmax()]]}. Empty it, or correct the kind.")


def _parsed(sheet: SideTable, name: str, parse: Callable[[str], Any]) -> list[Any]:
    found, once = [], cache(parse)
    for row, text in enumerate(sheet.words(name)):
        try:
            found.append(once(text) if text else None)
        except ValueError as error:
            raise DataError(f"{sheet.frame.place(row, sheet.headers[name])}: {error}") from None
    return found


def _windows(text: str) -> Windows:
    return tuple(map(parse_window, re.split(r"[\s;,]+", re.sub(r"\s*[-–]\s*", "-", text))))


def _cycle(text: str) -> tuple[float, ...]:
    parts = re.split(r"[\s;]+", text.replace(",", "."))
    if not all(re.fullmatch(r"\d*\.?\d+", part) and 0 < float(part) <= 1 for part in parts):
        raise ValueError("must be shares of power_kw above 0 and up to 1, like 1 0.25 0.25 1.")
    return tuple(map(float, parts))


def _check_limits(listed: DeviceTable) -> None:
    sheet, values = listed.sheet, listed.devices.values
    for low, high in (("min_kw", "power_kw"), ("min_temp_c", "max_temp_c"), ("min_kvar", "max_kvar")):
        wrong = values[low] > values[high]
        least, most = values[low][wrong.argmax()], values[high][wrong.argmax()]
        sheet.refuse(wrong & sheet.given(low), low, f"is above {high}, which is {most:g}. Correct one.")
        sheet.refuse(wrong, high, f"is below {low}, which is {least:g}. Correct one.")
    peak = np.array([max(cycle) for cycle in listed.devices.cycles]) * values["power_kw"]
    too_small = np.where(listed.are("appliance"), peak, values["min_kw"]) > listed.devices.limit_kw * (1 + 1e-9)
    sheet.refuse(too_small, "rated_kva", "is too small to run the device. Raise it.")
    stuck = listed.are("generator") & (values["ramp_kw_min"] == 0)
    sheet.refuse(stuck, "ramp_kw_min", "must be above zero. Correct it.")
    lone = listed.are("solar", "wind", "river") & sheet.given("discharge_kw") & (values["storage_kwh"] == 0)
    sheet.refuse(lone & (values["discharge_kw"] > 0), "discharge_kw", "needs a storage_kwh. Add it.")
    sheet.refuse(listed.are("river") & ~sheet.given("profile"), "profile", "must name the river's power. Fill it in.")


def _check_windows(listed: DeviceTable, step: int) -> None:
    sheet, values, windows = listed.sheet, listed.devices.values, listed.devices.windows
    count = cache(lambda own: window_steps(own, step) if own else -1)
    hours = np.array([count(own) for own in windows]) * step / HOUR
    sheet.refuse(
        hours == 0, "window", f"holds no start of a step of {format_duration(step)}. Widen it, or give --step."
    )
    several = np.array([len(own) > 1 for own in windows]) & listed.are("appliance", "process")
    sheet.refuse(several, "window", "must be one window for this kind. Give each a row of its own.")
    length = np.array([window_length(own[0]) / HOUR if own else 0 for own in windows])
    run_h = np.ceil(values["run_h"] * HOUR / step - 1e-9) * step / HOUR
    short = listed.are("appliance") & (run_h > np.minimum(hours, np.ceil(length)))
    sheet.refuse(short, "window", "is shorter than the run, in whole steps. Widen it.")
    energy, is_process = values["energy_kwh"], listed.are("process")
    most_kw = np.minimum(values["power_kw"], listed.devices.limit_kw)
    outside = (energy > most_kw * hours * (1 + 1e-9)) | (energy < values["min_kw"] * hours * (1 - 1e-9))
    problem = "cannot be used in its window, from min_kw to power_kw and within rated_kva. Correct it."
    sheet.refuse(is_process & outside, "energy_kwh", problem)
