"""The tables that describe distributed resources, and the columns of their views."""

from flextools.cli.common import TIME
from flextools.cli.declare import Column, View, optional
from flextools.scheduling.columns import GAP

DEVICES = View(
    "devices",
    "One row for each device. An empty cell takes its kind's default, which docs/portfolio.md lists.",
    (
        Column("device", "Its name."),
        optional("node", "Where it is connected."),
        Column(
            "kind",
            "solar, wind, river; battery, pumped-hydro, flywheel; ev; generator; chp; boiler, heat-pump, "
            "storage-heater, air-conditioner, refrigerator; appliance, process; curtailable.",
        ),
        optional("power_kw", "The most that it draws, or for a generating kind gives."),
        optional("min_kw", "Lowest power of a running generator or CHP, of a process or of a curtailable load."),
        optional("storage_kwh", "Of a store, a car, the heat store of a CHP, or a battery beside wind or sun."),
        optional("discharge_kw", "The most that it gives back. Above 0, a car does V2G."),
        optional("min_pct", "Its lowest charge."),
        optional(
            "initial_pct", "Charge at the start, which may be below min_pct. For a temperature, its place in the band."
        ),
        optional("initial_temp_c", "Temperature at the start, in place of initial_pct. It may be outside the band."),
        optional("charge_efficiency_pct", "Into the store."),
        optional("discharge_efficiency_pct", "Out of it."),
        optional("daily_loss_pct", "The rate at which its content is lost."),
        optional("max_cycles", "The most that a store's baseline discharges in a day, over its usable capacity."),
        optional("target_pct", "Least charge of a store or a car at target_time."),
        optional("target_time", "When target_pct is due every day, like 07:00."),
        optional("grid_charging", "no, if the battery beside wind or sun charges only from its plant."),
        optional("tilt_deg", "Slope of solar modules, which then lose 14 %. Without it they lie flat, with no loss."),
        optional("azimuth_deg", "Where tilted modules face: 90 is east and 180 south. Default: the equator."),
        optional("energy_kwh", "A day's driving, heat, hot water or process energy, or heat put into a refrigerator."),
        optional("window", "When that is needed, or a load may run: 07:00-09:00 17:00-19:00."),
        optional("profile", "A column of the input, in kW or _pct of full power: what is available, or needed."),
        optional("hub_m", "Height of a turbine's hub."),
        optional("ramp_kw_min", "Ramp limit of a plant, a store, a process or a curtailable load, above any min_kw."),
        optional("min_on_h", "How long it must run."),
        optional("min_off_h", "And stand."),
        optional("start_cost_eur", "For each start."),
        optional("heat_ratio", "A CHP's heat over its power."),
        optional("volume_l", "Of a boiler."),
        optional("loss_w_k", "Heat transfer through the walls of a boiler or a refrigerator."),
        optional("room_temp_c", "Temperature around a boiler or a refrigerator."),
        optional("min_temp_c", "Lowest temperature of a boiler, a refrigerator or a building's air."),
        optional("max_temp_c", "Highest temperature of a boiler, a refrigerator or a building's air."),
        optional("cop", "Heat or cold for each unit of electricity."),
        optional("heat_source", "air or ground: a heat pump's COP follows the weather, and cop is its data sheet's."),
        optional("flow_temp_c", "With heat_source, the flow at -10 °C outdoors. It falls to 30 °C at 15 °C."),
        optional(
            "heat_kw", "With heat_source, the highest heat on the data sheet. It falls by 2.5 % for each K colder."
        ),
        optional("radiant_pct", "Share of its heat that goes straight to the envelope."),
        optional("c_in_kwh_k", "Heat capacity of a building's air, or of a refrigerator with its contents."),
        *(
            optional(name, "Of its building, as in heat-sim's 3r2c.")
            for name in ("c_env_kwh_k", "r_in_env_k_kw", "r_env_out_k_kw", "r_in_out_k_kw", "solar_m2", "gain_kw")
        ),
        optional("run_h", "How long an appliance runs."),
        optional("cycle", "Its shares of power_kw in equal parts of that time: 1 0.25 0.25 1."),
        optional("operating_eur_mwh", "Fuel, CO2 and upkeep, for what it generates or gives back."),
        optional("subsidy_eur_mwh", "For what it generates."),
        optional("discomfort_eur_mwh", "For what a load is moved or curtailed."),
        optional("reactive", "Its capability: circular, rectangular or fixed."),
        optional("rated_kva", "Apparent power of its inverter or machine, which limits active and reactive power."),
        optional("min_kvar", "Lower limit of the rectangle, with consumption positive."),
        optional("max_kvar", "Upper limit of the rectangle."),
        optional("power_factor", "The fixed one, lagging."),
    ),
)
BASELINES = View(
    "baselines",
    "For --baselines: the draw of some devices in every step. The dispatch view is one.",
    (Column("device", "Whose."), Column("time", "Start of the step."), Column("der_kw", "Negative for generation.")),
)
ACCEPTED = View(
    "accepted",
    "For --accepted. Rows of the bids view will do, and those of one time, direction and node add up.",
    (
        Column("time", "When it starts."),
        optional("node", "Without one, any device may deliver it."),
        Column("direction", "1 or up; -1 or down."),
        Column("quantity_kw", "To hold for --duration."),
    ),
)
RESOURCE = Column(
    "resource",
    "wind, solar or pv, battery, pumped-hydro, flywheel, ev, generator, chp, tcl, boiler, heat-pump, storage-heater, "
    "air-conditioner, refrigerator, appliance or load-shifting, process or industrial, curtailable.",
)
LEVEL = optional("level", "distribution or transmission; or DS, TS.")
SERVICE_WEIGHTS = View(
    "weights",
    "For --weights.",
    (
        Column("resource", "Whose."),
        Column("service", "For which."),
        optional("coupling", "If only for that."),
        Column("weight", "From 0 to 4."),
    ),
)
NODE_WEIGHTS = View(
    "weights",
    "For --weights. A node with no row gets nothing.",
    (
        Column("node", "Of the network."),
        optional("resource", "If only for that. The rows with none serve all other resources."),
        Column("weight", "Such as its number of customers."),
    ),
)

NODE = optional("node", "If the devices have one.")
DIRECTION = Column("direction", "1 for up: less draw, or more generation. -1 for down.")
COSTS = (
    Column("discomfort_eur", "Of the owners, while it is held."),
    Column("operating_eur", "Fuel, upkeep and starts."),
    Column("revenue_eur", "Subsidies lost."),
    Column("indirect_eur", "The rebound: its energy at day-ahead prices, with its fuel, upkeep and subsidies."),
    Column("cost_eur", "Their sum, which the aggregator must recover."),
    Column("owner_cost_eur", "What the owners bear of it, by --nomination and at their own prices."),
)
BID_PRICE = Column(
    "price_eur_mwh", "Up: the least to be paid. Down: the most to pay, which is the cost with its sign turned."
)
SCHEDULE = (
    Column("baseline_kw", "The devices' draw with no activation."),
    Column("activated_kw", "That, less their draw now. It shows the rebound too."),
    Column("der_kw", "Their draw now."),
    Column("load_kw", "With the input's load."),
    Column("load_kvar", "Likewise, with devices that have a fixed power factor."),
    Column("can_reduce_kw", "What can still be held upwards for --duration, with the input's own."),
    Column("can_increase_kw", "And downwards."),
)
ENVELOPE = (
    NODE,
    TIME,
    Column("baseline_kw", "The draw; negative for generation."),
    Column("up_kw", "By how much it can be lower for --duration, and then recover."),
    Column("down_kw", "Or higher."),
    Column("up_bound_kw", "The sum of the power limits alone, for comparison."),
    Column("down_bound_kw", "Likewise."),
    Column("baseline_kvar", "Reactive draw at the baseline."),
    Column("min_kvar", "The least that it can be there."),
    Column("max_kvar", "And the most."),
)
POOL_FIGURES = (
    Column("devices", "Their number."),
    Column("installed_kw", "The sum of their power_kw."),
    Column("baseline_kwh", "Their net draw."),
    Column("baseline_cost_eur", "Its cost at day-ahead prices, without fuel."),
    *(
        column
        for way in ("up", "down")
        for column in (
            Column(f"mean_{way}_kw", "Of the pool's envelope, over the steps that leave room for --duration."),
            Column(f"firm_{way}_kw", "Its least in those that leave room for --recovery-time too."),
            Column(f"mean_{way}_bound_kw", "The mean of the power limits alone."),
            Column(f"{way}_price_eur_mwh", "Median price of the bids, by quantity."),
            Column(f"{way}_unbid_kw", "Mean power that --min-bid-kw keeps out of them."),
        )
    ),
    Column("accepted_kwh", "Energy of the accepted bids, both ways."),
    Column("delivered_kwh", "More, if indivisible devices had to overshoot."),
    *(Column(c.name, f"Of the dispatch. {c.help}") for c in COSTS),
    GAP,
)
SERVICE_SUMS = (
    Column("available_mw", "Of all resources."),
    Column("distribution_mw", "That in distribution grids."),
    Column("transmission_mw", "That in transmission grids."),
    Column("distribution_pct", "The former's share."),
    Column("need_mw", "From --need."),
    Column("coverage_pct", "What is available over that."),
)
SERVICE = Column("service", "Its name. One with a need for each direction comes twice.")
SCALED_TOTALS = (
    Column("resource", "As given."),
    Column("total_kw", "The input's."),
    Column("region_kw", "The region's. None of what is in transmission grids."),
    Column("network_kw", "This network's."),
    Column("placed_kw", "That of its devices."),
    Column("devices", "Their number."),
    Column("network_kwh", "This network's energy in a year, if the row has a full_load_h."),
    Column("placed_kwh", "What its devices use in 365 days. Empty where weather or prices decide that."),
)
