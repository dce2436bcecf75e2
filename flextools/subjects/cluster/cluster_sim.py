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
from flextools.scheduling.inputs.batteries import missed_kwh, missed_target
from flextools.scheduling.inputs.pv import site_pv_kw
from flextools.scheduling.inputs.site_states import state_table
from flextools.scheduling.inputs.sites import Meters, base_kw_of, scenario_label, sites_of
from flextools.scheduling.inputs.tariffs import TariffChoice
from flextools.scheduling.model.battery import Battery
from flextools.scheduling.model.bills import accounts
from flextools.scheduling.model.planning import prefixed_with, schedule, without_prefix
from flextools.scheduling.model.site import Site
from flextools.scheduling.options import BatteryUseOptions, PlanOptions
from flextools.scheduling.planner import Planner, SitePlanner
from flextools.scheduling.solving import SolverSession
from flextools.solve.horizon import Schedule, Window
from flextools.solve.solver import OutOfTime
from flextools.subjects.buildings.inputs.stock import read_stock
from flextools.subjects.cars.commands import CarOptions
from flextools.subjects.cars.inputs.cars import Cars
from flextools.subjects.cars.model.charging import energies
from flextools.subjects.cars.model.smart import SmartCharging
from flextools.subjects.cluster.commands import CLUSTER_SIM, BatteryOptions, ClusterSimOptions
from flextools.subjects.cluster.inputs import Members, check_battery, members_of
from flextools.subjects.cluster.model.balance import Balance
from flextools.subjects.cluster.model.devices import Curtailment, JointDevice, self_consumption
from flextools.subjects.cluster.purchase import purchase_of
from flextools.subjects.cluster.views import draws_of, series_rows, state_rows
from flextools.subjects.heating.commands import BuildingOptions, PumpOptions
from flextools.subjects.heating.model.heat_pump_control import ControlledHeatPump

_NO_BATTERY = "no battery"


def main(options: ClusterSimOptions, run: Run) -> Results:
    reader, limits, own = run.reader, options.limits, options.battery
    optimal = _is_planned(options)
    check_battery(options.battery)
    bought = purchase_of(options)
    stock = read_stock(options.buildings, reader) if options.buildings.building else None
    cars = Cars(options.cars, reader) if options.cars.sessions or options.cars.fleet else None
    planner = SitePlanner(
        options.plan, TariffChoice(options.tariff, reader), SolverSession(options.solver, run.outputs.file), reader
    )
    if not optimal:
        idle = ClusterSimOptions.curtail, PlanOptions.lookahead, PlanOptions.minimise, BatteryOptions.final_soc
        planner.ignores("--strategy self-consumption", *idle, BatteryUseOptions.target_soc)
    operate, lowest_kwh = partial(_operated, planner, optimal, options.curtail), own.min_soc * own.battery_kwh

    summaries, months, rows, states = [], [], [], []
    with run.progress("scenarios") as advance:
        for meters in sites_of(reader, options.plan.holidays, limits.site_limit_kw):
            pv = site_pv_kw(options.pv, meters)
            if "load_kw" not in meters.inputs.values and not stock and not cars:
                warn(f"{meters.inputs.frame.name}: has no load_kw, so the cluster consumes nothing.")
            site = replace(planner.site(meters, pv, limits.site_limit_kw), export_limit_kw=limits.export_limit_kw)
            members = members_of(options, meters, site, stock, cars, planner.stored(meters))
            balance, plan = operate(members, meters, site, pv)
            yield from series_rows(meters, balance, plan, lowest_kwh, run.wants("series"))
            if optimal:
                _check_levels(members.battery, site, plan)
            months.append(by_month := balance.by_month())
            labels = {key: meters.labels[key].take([0] * len(by_month["month"])) for key in scenario_label(meters)}
            yield Rows("months", by_month | labels, site.rates.currency)
            summaries.append(_figures(options, members, balance, plan, cars))
            if any(map(run.wants, ("summary", "scenarios", "state"))):
                bare = members
                without: tuple[Balance, Schedule] | None = balance, plan
                if own.battery_kwh:
                    bare = members_of(options, meters, site, stock, cars, planner.stored(meters, _NO_BATTERY), False)
                    without = _if_feasible(partial(operate, bare, meters, site, pv))
                summaries[-1] |= balance.against(without and without[0], members.stored_cost)
                cost = summaries[-1].pop("stored_cost_eur")
                if run.wants("state"):
                    states.append(state_rows(meters, members, balance, plan, "", lowest_kwh, cost))
                    if without and own.battery_kwh:
                        states.append(state_rows(meters, bare, *without, _NO_BATTERY, 0, 0))
            if bought and (run.wants("summary") or run.wants("scenarios")):
                before = without  # if only the battery is bought, that plan is made already
                if bought.pv:
                    old_pv = meters.get("pv_kw")
                    plain = replace(site, base_kw=base_kw_of(meters, old_pv))
                    old = members_of(options, meters, plain, stock, cars, None, not bought.battery)
                    before = _if_feasible(partial(operate, old, meters, plain, old_pv))
                summaries[-1] |= bought.figures(balance, before and before[0], summaries[-1]["stored_change_eur"])
            summaries[-1]["gap_pct"] = 100 * planner.solving.worst_gap
            rows.append(scenario_label(meters) | summaries[-1])
            advance(1)

    if optimal and "battery_saving_eur" in summaries[0]:
        outside = not 0 <= balance.levels_kwh[0, 0] <= members.battery.usable_kwh[0]
        saving = float(np.mean([each["battery_saving_eur"] for each in summaries]))
        causes: dict[str, object] = {"--site-limit-kw": limits.site_limit_kw, "--min-load": options.pump.min_load}
        causes |= {"--final-soc": own.final_soc, "--initial-soc": outside, "--target-soc": own.use.target_soc}
        planner.explain_loss(saving, site.rates.currency, causes)
    planner.solving.finish()
    yield Rows("state", lambda: state_table(states, CLUSTER_SIM.view("state")))
    yield from scenario_views(CLUSTER_SIM, as_columns(rows), site.rates.currency)
    if run.wants_report:
        from flextools.subjects.cluster.report import cluster_report

        assert planner.tariff
        calendar = replace(site.calendar, steps=len(balance.net_kw))
        yield Report(cluster_report(summaries, months[0], calendar, planner.tariff, site.rates.currency))


def _is_planned(options: ClusterSimOptions) -> bool:
    """As opposed to run by a rule."""
    has_pumps, has_cars = bool(options.buildings.building), bool(options.cars.sessions or options.cars.fleet)
    options.refuse([] if has_pumps else BuildingOptions.all_options() + PumpOptions.all_options(), "needs --building")
    of_cars = [own for own in CarOptions.all_options() if own is not CarOptions.wear_cost]
    options.refuse([] if has_cars else of_cars, "needs --sessions or --fleet")
    if not options.cars.v2g and not options.given(BatteryOptions.battery_kwh):
        options.refuse([CarOptions.wear_cost], "needs --battery-kwh or --v2g")
    optimal = options.strategy == "optimal" or has_cars or has_pumps
    if optimal and options.given(ClusterSimOptions.strategy) and options.strategy != "optimal":
        raise UsageError("--strategy self-consumption plans no cars or heat pumps. Pipe in ev-charge or hp-optimise.")
    return optimal


def _check_levels(battery: Battery, site: Site, plan: Schedule) -> None:
    levels = plan["battery_stored_kwh"]
    if (missed := float(missed_kwh(battery, levels)[0])) > 1e-5:
        fall_short(missed_target(missed))
    if battery.final and len(levels) == site.calendar.steps and (short := (battery.final.kwh - levels[-1])[0]) > 1e-5:
        fall_short(
            f"The battery ends {short:,.4g} kWh below --final-soc. Lower that, or raise --battery-kw or the limit."
        )


def _operated(
    planner: Planner, optimal: bool, curtail: bool, members: Members, meters: Meters, site: Site, pv: Floats
) -> tuple[Balance, Schedule]:
    """By a plan, or by the rule."""
    left, over = pv - meters.get("curtailed_kw"), planner.windows(site)
    plan = _optimal(planner, curtail, members, site, left, over) if optimal else _by_rule(members, site, left)
    kept = slice(0, over[-1].keep)
    plan = {name: values[kept] for name, values in plan.items()}
    consumed = meters.get("load_kw")[kept] + sum(draws_of(plan).values())
    curtailed = meters.get("curtailed_kw")[kept] + plan["pv_draw_kw"]
    levels = np.vstack([members.first["battery_stored_kwh"], plan["battery_stored_kwh"]])
    return Balance(site, consumed, pv[kept], plan["battery_draw_kw"], curtailed, levels, members.first), plan


def _if_feasible(without_battery: Callable[[], tuple[Balance, Schedule]]) -> tuple[Balance, Schedule] | None:
    try:
        return without_battery()
    except OutOfTime:
        fall_short("The plan to compare with reached the time limit, so the saving is unknown. Raise --time-limit.")
        return None
    except Infeasible:
        return None


def _excess_kw(site: Site, net_kw: Floats, pv: Floats) -> Floats:
    limit = np.inf if site.export_limit_kw is None else site.export_limit_kw
    return np.clip(-net_kw - limit, 0, np.maximum(pv, 0))


def _optimal(planner: Planner, curtail: bool, members: Members, site: Site, pv: Floats, over: list[Window]) -> Schedule:
    spilt = np.maximum(pv, 0) if curtail else _excess_kw(site, site.base_kw, pv)
    members.devices["pv"] = Curtailment(spilt)
    solver = planner.solving.solver()
    plan = schedule(JointDevice(members.devices), site, solver, over, members.first)
    planner.solving.record(solver.stopped, 0)
    money = accounts(site.rates, site.base_kw[: over[-1].keep] + plan["draw_kw"], members.first)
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


def _figures(
    options: ClusterSimOptions, members: Members, balance: Balance, plan: Schedule, cars: Cars | None
) -> dict[str, float]:
    """With a warning where the heat pumps or the cars fall short."""
    figures, steps = balance.overall(members.battery), len(balance.net_kw)
    heating, charging = members.devices.get("hp"), members.devices.get("ev")
    more = " or --site-limit-kw" * (options.limits.site_limit_kw is not None)
    if isinstance(heating, ControlledHeatPump):
        pump, own = heating.pump, without_prefix(plan, "hp")
        weights = pump.hours * pump.count / max(pump.count.sum(), 1e-9)
        cold, warm = (
            np.round(np.maximum(k, 0), 6).sum(axis=0) @ weights
            for k in (pump.low_c[:steps] - own["temp_in_c"], own["temp_in_c"] - pump.high_c[:steps])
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
        by_stay = energies(charging.slots, charging.net_kwh, steps)
        sums = {name: round(float(kwh.sum()), 7) for name, kwh in by_stay.items()}
        figures |= {"ev_kwh": sums["energy_kwh"], "unmet_kwh": sums["unmet_kwh"]}
        figures["wear_eur"] += sums["discharged_kwh"] * cars.terms.wear_cost / 1000
        cars.check_unmet(sums["unmet_kwh"], options.limits.site_limit_kw)
    return figures
