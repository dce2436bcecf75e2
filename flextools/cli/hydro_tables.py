"""The tables that describe a hydro-thermal system."""

from flextools.cli.declare import Column, View


def _optional(name: str, help: str) -> Column:
    return Column(name, help, optional=True)


UNITS = View(
    "units",
    "Thermal units and market steps.",
    (
        Column("plant", "Its name. The column may be called unit."),
        Column("area", "Where it is."),
        _optional("kind", "thermal if empty; import or export, from or to outside; or demand, which is elastic."),
        Column("capacity_mw", "Of one machine."),
        Column("cost_eur_mwh", "Its marginal cost, or what an export or a demand pays."),
        _optional("count", "Machines that are alike. 1 if empty."),
        _optional("min_mw", "The least that a running machine gives."),
        _optional("ramp_mw_h", "How fast a machine's power above that can change."),
        _optional("start_cost_eur", "For each start of a machine."),
        _optional("initial_mw", "Power of all its machines before the first step. If empty, whatever suits."),
    ),
)
RESERVOIRS = View(
    "reservoirs",
    "Each reservoir, with the plant below it and the pump that fills it.",
    (
        Column("reservoir", "Its name."),
        Column("area", "Where its plant and pump are."),
        Column("max_mm3", "Its volume when full. 0 for run-of-river."),
        _optional("min_mm3", "Its lowest volume."),
        _optional("initial_pct", "Filling at the start. Needed unless --filling is given."),
        _optional("final_pct", "Filling to aim at where the outlook ends. If empty, initial_pct."),
        _optional("discharge_m3_s", "The most that its plant takes, unless it has a curve."),
        _optional("capacity_mw", "What it then gives."),
        _optional("downstream", "The reservoir that the discharge goes to. If empty, the sea."),
        _optional("bypass_to", "That of the bypass, or sea. If empty, downstream."),
        _optional("spill_to", "That of the spill. Likewise."),
        _optional("bypass_m3_s", "The most that can be led past the plant. None if empty."),
        _optional("min_flow_m3_s", "The least that discharge, bypass and spill together must be."),
        _optional("inflow_m3_s", "A constant inflow, if the inflow table has none for it."),
        _optional("empty_head_m", "The head when it is empty."),
        _optional("full_head_m", "And when it is full. Power follows the head at the start of each day."),
        _optional("head_m", "The head at which its curve holds. If empty, that at initial_pct."),
        _optional("pump_m3_s", "The most that its pump lifts into it."),
        _optional("pump_mw", "What that takes."),
        _optional("pump_from", "The reservoir that it comes from, or sea. If empty, downstream."),
    ),
)
CURVES = View(
    "curves",
    "Points of production curves, which start at zero and must bend downwards.",
    (Column("reservoir", "Whose plant."), Column("discharge_m3_s", "A flow."), Column("power_mw", "What it gives.")),
)
INFLOW = View(
    "inflow",
    "By time at any step, or by week. A whole year of it serves every year.",
    (
        _optional("scenario", "Its name. All are equally likely."),
        Column("reservoir", "Whose."),
        _optional("time", "Start of the step."),
        _optional("week", "Or the ISO week, 1 to 52. Week 53, if not given, is as 52."),
        Column("inflow_m3_s", "From its own catchment."),
    ),
)
OFFERS = View(
    "offers",
    "Costs and capacities that vary, in place of those of the units table.",
    (
        Column("plant", "Whose."),
        Column("time", "Start of the step, at any step."),
        _optional("cost_eur_mwh", "The column may be called price_eur_mwh."),
        _optional("capacity_mw", "Of one machine."),
    ),
)
LINES = View(
    "lines",
    "Links between areas.",
    (
        _optional("branch", "Its name. If empty, that of its ends."),
        Column("from_area", "Where it starts."),
        Column("to_area", "Where it ends."),
        Column("capacity_mw", "The most that can be sent."),
        _optional("reverse_mw", "That the other way. If empty, the same."),
        _optional("loss_pct", "Of what is sent."),
    ),
)
AREAS = View(
    "areas",
    "What differs between areas. An option that is given beats these cells, and its default fills empty ones.",
    (
        Column("area", "Its name. One that is here needs no load."),
        _optional("rationing_price_eur_mwh", "As --rationing-price."),
        _optional("reserve_up_mw", "Reserve that must be free to rise."),
        _optional("reserve_down_mw", "And to fall."),
        _optional("flexible_pct", "As --flexible."),
        _optional("inertia_pct", "As --inertia."),
        _optional("shiftable_pct", "As --shiftable."),
        _optional("curtailable_pct", "As --curtailable."),
        _optional("shift_cost_eur_mwh", "As --shift-cost."),
        _optional("curtail_cost_eur_mwh", "As --curtail-cost."),
    ),
)
SYSTEM_TABLES = UNITS, RESERVOIRS, CURVES, INFLOW, OFFERS, LINES, AREAS

CUTS = View(
    "cuts",
    "The value of water, as --cuts reads it. The future cost is the highest of a week's cuts.",
    (
        _optional("week", "At whose end it holds, like 2024-W02. In a file without the column, every week's."),
        _optional("cut", "Its name. A file without the column has one cut."),
        Column("reservoir", "Each that can store water."),
        _optional("volume_mm3", "Where the cut was made. 0 without the column."),
        Column("water_value_eur_mm3", "How much the future cost falls with each Mm³ beyond that."),
        _optional("future_cost_eur", "At those volumes: the same in all rows of a cut. Needed for several cuts."),
    ),
)
