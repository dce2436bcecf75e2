"""The COP and the capacity that the options and the input give."""

from typing import Any

import numpy as np

from flextools.cli.options import Option
from flextools.core.arrays import Floats
from flextools.core.errors import DataError
from flextools.core.notices import warn
from flextools.scheduling.inputs.sites import Meters
from flextools.subjects.heating.commands import PumpOptions
from flextools.subjects.heating.model.compressor import (
    HOT_WATER_C,
    SOURCES,
    USUAL_BRINE_C,
    USUAL_CURVE,
    cop_on_a_line,
    flow_temperature,
)

_OF_A_LINE: tuple[Option[Any], ...] = PumpOptions.cop, PumpOptions.cop_slope
_OF_A_SOURCE: tuple[Option[Any], ...] = PumpOptions.flow_temp, PumpOptions.rated_cop


def compressor_of(options: PumpOptions, meters: Meters) -> tuple[Floats, Floats, Floats]:
    """In each step, the COP for the rooms, that for hot water, and the most heat in kW."""
    options.refuse(() if options.heat_source else _OF_A_SOURCE, "needs --heat-source")
    options.refuse(
        _OF_A_LINE if options.heat_source else (), "the COP is that of --heat-source. Give --heat-source none"
    )
    options.refuse(() if options.heat_source == "ground" else (PumpOptions.source_temp,), "needs --heat-source ground")
    options.refuse(() if options.heat_kw is not None else (PumpOptions.capacity_slope,), "needs --heat-kw")
    source, source_c = SOURCES[options.heat_source or "air"], meters.get("temp_out_c")
    if options.heat_source == "ground":
        usual = USUAL_BRINE_C if options.source_temp is None else options.source_temp
        column = _column(meters, "source_temp_c", -30, 60) if options.source_temp is None else None
        source_c = meters.get("", usual) if column is None else column

    cop, water_cop = _column(meters, "heating_cop", 0.5, 20), None
    if cop is not None and any(map(options.given, (*_OF_A_LINE, *_OF_A_SOURCE, PumpOptions.heat_source))):
        warn(f"{meters.inputs.frame.name}: its heating_cop was not used, since the options give the COP.")
        cop = None
    if cop is None and options.heat_source:
        flow_c = None if options.flow_temp else _column(meters, "flow_temp_c", 0, 90)
        if flow_c is None:
            flow_c = flow_temperature(meters.get("temp_out_c"), options.flow_temp or USUAL_CURVE)
        cop = source.cop(source_c, flow_c, options.rated_cop)
        if not options.given(PumpOptions.tank_cop):
            water_cop = source.cop(source_c, HOT_WATER_C, options.rated_cop)
    elif cop is None:
        cop = cop_on_a_line(source_c, options.cop, options.cop_slope)
    most = np.inf if options.heat_kw is None else options.heat_kw * source.capacity(source_c, options.capacity_slope)
    return cop, np.maximum(options.tank_cop * cop, 1) if water_cop is None else water_cop, most + 0 * cop


def _column(meters: Meters, name: str, low: float, high: float) -> Floats | None:
    values = meters.on_demand(name)
    if values is not None and len(wrong := np.argwhere((values < low) | (values > high))):
        step, column = wrong[0]
        place = meters.inputs.frame.place(meters.series[column] * len(values) + step)
        raise DataError(f"{place}: {name} is {values[step, column]:g}, and not from {low:g} to {high:g}. Correct it.")
    return values
