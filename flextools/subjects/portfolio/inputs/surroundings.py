"""The prices, weather and profiles in der-flex's input, and the product's terms in its steps."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from flextools.cli.reading import CommandReader
from flextools.core.arrays import Floats
from flextools.core.errors import DataError, UsageError, counted, listed, shown, suggestion
from flextools.core.notation import DAY, HOUR, format_duration
from flextools.core.notices import warn
from flextools.core.units import convertible, unit_of
from flextools.scheduling.inputs.pv import sky_of
from flextools.scheduling.solving import SolverSession
from flextools.solve.solver import Solver
from flextools.subjects.portfolio.commands import ProductOptions
from flextools.subjects.portfolio.inputs.devices import DeviceTable
from flextools.subjects.portfolio.model.devices import Surroundings
from flextools.subjects.portfolio.model.kinds import NAMES
from flextools.subjects.portfolio.model.parts import Terms
from flextools.tables import quantities
from flextools.tables.gaps import filled
from flextools.tables.series import Inputs

_PRICES = "price_eur_mwh", "tariff_eur_mwh"
_WEATHER = {"temp_out_c": ("heat-pump", "air-conditioner"), "solar_w_m2": ("solar",), "wind_speed_m_s": ("wind",)}


def read_series(reader: CommandReader) -> tuple[Inputs, str]:
    """With the currency of its prices."""
    frame = reader.read(reader.input)
    reader.check_all_used()
    if "scenario" in frame.keys and len(frame.data["scenario"].unique()) > 1:
        raise DataError(f"{frame.name}: a pool meets one set of prices at a time. Pick one with --where scenario=N.")
    inputs = reader.series(frame)
    if DAY % inputs.calendar.step:
        raise DataError(f"{frame.name}: its step does not divide a day. Give --step 1h or --step 15min.")
    return inputs, quantities.currency_of(inputs.frame, [inputs.headers.get(name, "") for name in _PRICES])


def surroundings_of(
    inputs: Inputs, table: DeviceTable, fill: str | None, location: tuple[float, float] | None
) -> Surroundings:
    shared = {}
    for name in set(inputs.values) & {*_PRICES, *_WEATHER}:
        shared[name] = inputs.values[name][:, 0]
        if not np.allclose(inputs.values[name], shared[name][:, None]):
            warn(f"{inputs.frame.name}: its series differ in {inputs.headers[name]}. The devices take the first's.")
    by_weather = np.array([not name for name in table.devices.profiles])
    for name, kinds in _WEATHER.items():
        if name not in shared and (needing := table.are(*kinds) & by_weather).any():
            row = int(needing.argmax())
            raise DataError(
                f"{inputs.frame.name}: no column {name}, which the {NAMES[table.devices.kind[row]]} device "
                f"{shown(table.names[row])} needs. Add it with `flextools join`, or name it with --col "
                f"{name}=NAME[:UNIT]."
            )
    for name in filter(None, dict.fromkeys(table.devices.profiles)):
        shared[name] = _profile(inputs, table, name, fill)
    spot = shared["price_eur_mwh"]
    sky = None if np.isnan(table.devices.values["tilt_deg"]).all() else sky_of(inputs, location)
    return Surroundings(inputs.calendar, spot, shared.get("tariff_eur_mwh", spot), shared, sky)


def _profile(inputs: Inputs, table: DeviceTable, name: str, fill: str | None) -> Floats:
    frame, naming = inputs.frame, np.array(table.devices.profiles) == name
    if name not in frame.value_columns:
        hint = suggestion(name, frame.value_columns) or f" It has {listed(frame.value_columns)}."
        table.sheet.refuse(naming, "profile", f"is no column of {frame.name}.{hint}")
    unit, power = unit_of(name), unit_of("any_kw")
    is_share = name.endswith("_pct")
    fits = is_share or (unit and power and convertible(unit, power))
    table.sheet.refuse(
        naming & (not fits), "profile", "is neither a power nor in percent. Rename it, like heat_kw or flow_pct."
    )
    first = frame.take(frame.series[0])
    first = filled(first, fill, [name]) if fill else first
    values = quantities.values_or_nan(first, name, name if is_share else "any_kw")
    first.refuse(np.isnan(values), name, "gives no value. Fill it in, or give --fill.")
    return values


def terms_of(product: ProductOptions, around: Surroundings, solving: SolverSession) -> Terms:
    calendar, step = around.calendar, format_duration(around.calendar.step)
    for own in (ProductOptions.duration, ProductOptions.recovery_time):
        if product.value_of(own) % calendar.step:
            raise UsageError(
                f"{own.flag} {format_duration(product.value_of(own))} is not a whole number of the input's steps of "
                f"{step}. Change it, or give a finer --step."
            )
    hold, recovery = product.duration // calendar.step, min(product.recovery_time // calendar.step, calendar.steps)
    if hold > calendar.steps:
        raise DataError(
            f"The input has only {counted(calendar.steps, 'step')} of {step}. Give more, or a shorter --duration."
        )

    @contextmanager
    def solver() -> Iterator[Solver]:
        own = solving.solver()
        yield own
        solving.record(own.stopped, own.worst_gap)

    return Terms(hold, recovery, calendar.step_hours, around.spot / 1000, product.activation_time / HOUR, solver)
