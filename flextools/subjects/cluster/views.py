"""The series and the state of cluster-sim."""

from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from flextools.cli.results import Results, Rows
from flextools.core.errors import listed
from flextools.core.notices import warn
from flextools.core.units import in_currency
from flextools.scheduling.inputs.site_states import site_rows
from flextools.scheduling.inputs.sites import Meters
from flextools.scheduling.model.planning import without_prefix
from flextools.solve.horizon import Schedule
from flextools.subjects.cars.inputs.plugged import plugged_rows
from flextools.subjects.cars.model.smart import SmartCharging
from flextools.subjects.cluster.inputs import Members
from flextools.subjects.cluster.model.balance import Balance
from flextools.subjects.heating.model.heat_pump_control import ControlledHeatPump
from flextools.tables.series import long_table


def draws_of(plan: Schedule) -> Schedule:
    """Of all heat pumps and of all cars, if there are any."""
    planned = [name for name in ("hp", "ev") if f"{name}_draw_kw" in plan]
    return {name: plan[f"{name}_draw_kw"].sum(axis=1, keepdims=True) for name in planned}


def series_rows(meters: Meters, balance: Balance, plan: Schedule, lowest_kwh: float, wanted: bool) -> Results:
    frame, draws = meters.inputs.frame, draws_of(plan)
    if twice := [name for name in ("battery_kw", *(f"{name}_kw" for name in draws)) if name in frame.columns]:
        warn(f"{frame.name}: has {listed(twice)} already. That stays in load_kw, but the column is now this run's.")
    if not wanted:
        return
    net = balance.net_kw
    columns = {"pv_kw": balance.pv_kw, **{f"{name}_kw": np.round(kw, 7) for name, kw in draws.items()}} | {
        "battery_kw": balance.battery_kw,
        "battery_kwh": balance.levels_kwh[:-1] + lowest_kwh,
        "curtailed_kw": balance.curtailed_kw,
        "import_kw": np.maximum(net, 0),
        "export_kw": np.maximum(-net, 0),
        in_currency("tariff_eur_mwh", balance.site.rates.currency): balance.site.rates.retail[: len(net)],
    }
    site = replace(balance.site, base_kw=balance.site.base_kw[: len(net)] + plan["pv_draw_kw"])
    draw = balance.battery_kw + sum(draws.values())
    columns |= meters.running_totals(site, draw, plan["can_reduce_kw"], plan["can_increase_kw"])
    for piece in long_table(meters.labels, meters.inputs, meters.series, columns):
        yield Rows("series", piece)


def state_rows(
    meters: Meters, members: Members, balance: Balance, plan: Schedule, name: str, lowest_kwh: float, cost: float
) -> pa.Table:
    """`cost` is that of the battery's energy."""
    site, steps = balance.site, len(balance.net_kw)
    own = {"battery_kwh": np.round(balance.levels_kwh[-1] + lowest_kwh, 10)}
    own[in_currency("stored_cost_eur", site.rates.currency)] = np.array([cost])
    devices: dict[str, dict[str, Any]] = {
        "site": own | site.memory_after(slice(0, steps), members.first, plan["draw_kw"])
    }
    if members.buildings is not None:
        ends = {level: np.round(plan[f"hp_{level}"][-1], 10) for level in without_prefix(members.first, "hp")}
        heating = members.devices["hp"]
        assert isinstance(heating, ControlledHeatPump)
        ends["temp_env_c"][heating.pump.building.c_env_kwh_k == 0] = np.nan
        devices["building"] = {key: members.buildings[key] for key in members.buildings.column_names} | ends
    if isinstance(cars := members.devices.get("ev"), SmartCharging):
        devices["car"] = plugged_rows([(cars.slots, cars.net_kwh)], site.calendar, steps, members.chargers)
    return site_rows(meters, replace(site.calendar, steps=steps), site.rates.charges.mark, name, devices)
