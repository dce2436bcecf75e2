from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from flextools.cli.results import Report, Results, Rows
from flextools.cli.run import Run
from flextools.cli.scenarios import as_columns, scenario_views
from flextools.core.arrays import Floats
from flextools.core.errors import Infeasible, UsageError
from flextools.core.notices import fall_short, warn
from flextools.scheduling.inputs.sites import Meters, scenario_label, site_pv_kw, sites_of
from flextools.scheduling.inputs.tariffs import TariffChoice
from flextools.scheduling.model.battery import Battery
from flextools.scheduling.model.bills import accounts
from flextools.scheduling.model.planning import prefixed_with, schedule, without_prefix
from flextools.scheduling.model.site import Site
from flextools.scheduling.options import PlanOptions
from flextools.scheduling.planner import Planner
from flextools.scheduling.solving import SolverSession
from flextools.solve.horizon import Schedule
from flextools.solve.solver import OutOfTime
from flextools.subjects.buildings.inputs.stock import read_stock
from flextools.subjects.cars.commands import CarOptions
from flextools.subjects.cars.inputs.cars import Cars
from flextools.subjects.cars.model.charging import energies
from flextools.subjects.cars.model.smart import SmartCharging
from flextools.subjects.cluster.commands import CLUSTER_SIM, BatteryOptions, ClusterSimOptions
from flextools.subjects.cluster.inputs import Members, battery_of, members_of
from flextools.subjects.cluster.model.balance import Balance
from flextools.subjects.cluster.model.devices import Curtailment, JointDevice, self_consumption
from flextools.subjects.cluster.views import draws_of, series_rows
from flextools.subjects.heating.commands import BuildingOptions, PumpOptions
from flextools.subjects.heating.model.heat_pump_control import ControlledHeatPump


def main(options: ClusterSimOptions, run: Run) -> Results:
    reader, limits = run.reader, options.limits
    optimal = _is_planned(options)
    battery, stored = battery_of(options.battery)
    battery = battery if optimal else replace(battery, final=None)
    stock = read_stock(options.buildings, reader) if options.buildings.building else None
    cars = Cars(options.cars, reader) if options.cars.sessions or options.cars.fleet else None
    planner = Planner(
        options.plan, TariffChoice(options.tariff, reader), SolverSession(options.solver, run.outputs.file), reader
    )
    if not optimal:
        idle = ClusterSimOptions.curtail, PlanOptions.lookahead, PlanOptions.minimise, BatteryOptions.final_soc
        planner.ignores("--strategy self-consumption", *idle)
    operate = partial(_operated, planner if optimal else None, options.curtail)

    summaries, months, rows = [], [], []
    with run.progress("scenarios") as advance:
        for meters in sites_of(reader, options.plan.holidays, limits.site_limit_kw):
            pv = site_pv_kw(options.pv, meters)
            if "load_kw" not in meters.inputs.values and not stock and not cars:
                warn(f"{meters.inputs.frame.name}: has no load_kw, so the cluster consumes nothing.")
            site = replace(planner.site(meters, pv, limits.site_limit_kw), export_limit_kw=limits.export_limit_kw)
            members = members_of(options, meters, site, battery, stored, stock, cars)
            balance, plan = operate(members, meters, site, pv)
            lowest_kwh = options.battery.min_soc * options.battery.battery_kwh
            yield from series_rows(meters, balance, plan, lowest_kwh, run.wants("series"))
            _check_final_level(battery, plan)
            months.append(by_month := balance.by_month())
            labels = {key: meters.labels[key].take([0] * len(by_month["month"])) for key in scenario_label(meters)}
            yield Rows("months", by_month | labels, site.rates.currency)
            summaries.append(balance.overall(battery) | _of_members(options, members, plan, cars))
            if run.wants("summary") or run.wants("scenarios"):
                without: Balance | None = balance
                if options.battery.battery_kwh:
                    bare = members_of(
                        options, meters, site, Battery(0 * stored, 0 * stored, 1.0), 0 * stored, stock, cars
                    )
                    without = _if_feasible(partial(operate, bare, meters, site, pv))
                summaries[-1] |= balance.against(without)
            summaries[-1]["gap_pct"] = 100 * planner.solving.worst_gap
            rows.append(scenario_label(meters) | summaries[-1])
            advance(1)

    if optimal and "battery_saving_eur" in summaries[0]:
        outside = not 0 <= stored[0] <= battery.usable_kwh[0]
        saving = float(np.mean([each["battery_saving_eur"] for each in summaries]))
        causes = {"--site-limit-kw": limits.site_limit_kw, "--min-load": options.pump.min_load}
        causes |= {"--final-soc": options.battery.final_soc, "--initial-soc": outside}
        planner.explain_loss(saving, site.rates.currency, causes)
    planner.solving.finish()
    yield from scenario_views(CLUSTER_SIM, as_columns(rows), site.rates.currency)
    if run.wants_report:
        from flextools.subjects.cluster.report import cluster_report

        assert planner.tariff
        yield Report(cluster_report(summaries, months[0], site.calendar, planner.tariff, site.rates.currency))


def _is_planned(options: ClusterSimOptions) -> bool:
    """As opposed to run by a rule."""
    has_pumps, has_cars = bool(options.buildings.building), bool(options.cars.sessions or options.cars.fleet)
    options.refuse([] if has_pumps else BuildingOptions.all_options() + PumpOptions.all_options(), "needs --building")
    options.refuse([] if has_cars else CarOptions.all_options(), "needs --sessions or --fleet")
    optimal = options.strategy == "optimal" or has_cars or has_pumps
    if optimal and options.given(ClusterSimOptions.strategy) and options.strategy != "optimal":
        raise UsageError("--strategy self-consumption plans no cars or heat pumps. Pipe in ev-charge or hp-optimise.")
    return optimal


def _check_final_level(battery: Battery, plan: Schedule) -> None:
    if battery.final and (short := float((battery.final.kwh - plan["battery_stored_kwh"][-1])[0])) > 1e-5:
        fall_short(
            f"The battery ends {short:,.4g} kWh below --final-soc. Lower that, or raise --battery-kw or the limit."
        )


def _operated(
    planner: Planner | None, curtail: bool, members: Members, meters: Meters, site: Site, pv: Floats
) -> tuple[Balance, Schedule]:
    """By the planner, or without one by the rule."""
    left = pv - meters.get("curtailed_kw")
    plan = _optimal(planner, curtail, members, site, left) if planner else _by_rule(members, site, left)
    consumed = meters.get("load_kw") + sum(draws_of(plan).values())
    curtailed = meters.get("curtailed_kw") + plan["pv_draw_kw"]
    levels = np.vstack([members.first["battery_stored_kwh"], plan["battery_stored_kwh"]])
    return Balance(site, consumed, pv, plan["battery_draw_kw"], curtailed, levels), plan


def _if_feasible(without_battery: Callable[[], tuple[Balance, Schedule]]) -> Balance | None:
    try:
        return without_battery()[0]
    except OutOfTime:
        fall_short("The plan with no battery reached the time limit, so the saving is unknown. Raise --time-limit.")
        return None
    except Infeasible:
        return None


def _excess_kw(site: Site, net_kw: Floats, pv: Floats) -> Floats:
    limit = np.inf if site.export_limit_kw is None else site.export_limit_kw
    return np.clip(-net_kw - limit, 0, np.maximum(pv, 0))


def _optimal(planner: Planner, curtail: bool, members: Members, site: Site, pv: Floats) -> Schedule:
    spilt = np.maximum(pv, 0) if curtail else _excess_kw(site, site.base_kw, pv)
    members.devices["pv"] = Curtailment(spilt)
    solver = planner.solving.solver()
    plan = schedule(JointDevice(members.devices), site, solver, planner.windows(site), members.first)
    planner.solving.record(solver.stopped, 0)
    money = accounts(site.rates, site.base_kw + plan["draw_kw"])
    planner.solving.record_money(solver.excess, money.purchase if site.objective == "purchase" else money.bill)
    return plan


def _by_rule(members: Members, site: Site, pv: Floats) -> Schedule:
    plan = prefixed_with(
        self_consumption(members.battery, site, float(members.first["battery_stored_kwh"][0])), "battery"
    )
    plan["pv_draw_kw"] = _excess_kw(site, site.base_kw + plan["battery_draw_kw"], pv)
    plan["draw_kw"] = plan["battery_draw_kw"] + plan["pv_draw_kw"]
    replace(site, limit_flag="--site-limit-kw, or try --strategy optimal").check_limit(site.base_kw + plan["draw_kw"])
    plan["can_reduce_kw"], plan["can_increase_kw"] = JointDevice(members.devices).flexibility(plan, site, members.first)
    return plan


def _of_members(options: ClusterSimOptions, members: Members, plan: Schedule, cars: Cars | None) -> dict[str, float]:
    """Their figures, with a warning where they fall short."""
    figures: dict[str, float] = {}
    heating, charging = members.devices.get("hp"), members.devices.get("ev")
    more = " or --site-limit-kw" * (options.limits.site_limit_kw is not None)
    if isinstance(heating, ControlledHeatPump):
        pump, own = heating.pump, without_prefix(plan, "hp")
        weights = pump.hours * pump.count / max(pump.count.sum(), 1e-9)
        cold, warm = (
            np.round(np.maximum(k, 0), 6).sum(axis=0) @ weights
            for k in (pump.low_c - own["temp_in_c"], own["temp_in_c"] - pump.high_c)
        )
        figures |= {"hp_kwh": pump.hours * own["draw_kw"].sum(), "degree_hours": cold}
        faults = {
            f"too cold by {cold:,.4g} degree-hours": cold * (options.pump.mode != "cool"),
            f"too warm by {warm:,.4g} degree-hours": warm * (options.pump.mode != "heat"),
            "short of hot water": own["shortfall_kw"].sum() if pump.tank else 0,
        }
        if found := [words for words, amount in faults.items() if amount > 1e-5]:
            fall_short(f"The average building was {' and '.join(found)}. Raise --power-kw{more}.")
    if cars and isinstance(charging, SmartCharging):
        sums = {name: round(float(kwh.sum()), 7) for name, kwh in energies(charging.slots, charging.net_kwh).items()}
        figures |= {"ev_kwh": sums["energy_kwh"], "unmet_kwh": sums["unmet_kwh"]}
        figures["wear_eur"] = sums["discharged_kwh"] * cars.terms.wear_cost / 1000
        cars.check_unmet(sums["unmet_kwh"], options.limits.site_limit_kw)
    return figures
