"""The tables that dr-baseline reads and writes."""

from flextools.cli.common import METRIC_COLUMNS, TIME
from flextools.cli.declare import Column, View, optional

READS = (
    optional("building", "Name of the meter, in a table of many. For another header, give --col building=NAME."),
    TIME,
    Column("load_kw", "The meter's load; negative where a net meter exports. It may have gaps."),
    optional("temp_out_c", "Outdoor temperature, for the regression."),
    optional("solar_w_m2", "Irradiance, for the regression on a meter with PV."),
    optional("price_eur_mwh", "Price of what is delivered in each step, unless --price or the events give one."),
)
EVENT_TABLE = View(
    "events",
    "For --events: one row for each event.",
    (
        Column("start", "When the event starts."),
        Column("end", "When the event ends."),
        optional("date", "Day of the event, where start and end are times of day."),
        optional("name", "A label of the event, which the views repeat."),
        optional("building", "The meter that was called; also meter. An empty cell calls all meters."),
        optional("direction", "1 or reduce asks for less load, and is the default; -1 or increase asks for more."),
        optional("committed_kw", "Power that was promised. In a row that calls all meters, it is the pool's."),
        optional("price_eur_mwh", "Price of the energy that is delivered in the event."),
    ),
)

_NUMBER = Column("event", "Number of the event: its row in --events, from 1.")
_WHICH = (
    optional("name", "The event's label."),
    Column("start", "When the event starts."),
    Column("end", "When the event ends."),
    optional("direction", "1 if the event asked for less load, and -1 if for more."),
)
_DELIVERY = (
    Column("baseline_kwh", "Energy of the baseline in the event."),
    Column("metered_kwh", "Energy at the meter in the event."),
    Column("delivered_kwh", "Baseline less meter: a reduction is positive. Empty if the event is not settled."),
    Column("delivered_kw", "The delivered energy over the event's length."),
    Column("delivered_low_kwh", "Lower end of the interval of the true delivery, from the errors of mock events."),
    Column("delivered_high_kwh", "Upper end of the interval of the true delivery."),
    Column("significant", "1 if the interval leaves out zero, and 0 if the delivery may be noise."),
    Column("mock_days", "Number of mock events behind the interval."),
    Column("rebound_kwh", "Meter less baseline in the --rebound hours after the event, or until the next event."),
)
_MONEY = (
    optional("committed_kwh", "The committed power times the event's length."),
    optional("shortfall_kwh", "Committed energy that was not delivered."),
    optional("penalty_eur", "The shortfall at the --penalty price."),
    optional("payment_eur", "Delivered energy at its price, less any penalty."),
)
_NOTE = Column("note", "Why the event is not settled, or what is unusual about its figures.")
_METHOD = Column("method", "Method of the baseline.")
_ADJUSTMENT = (
    Column("adjust_scale", "Factor by which the same-day adjustment multiplies the baseline."),
    Column("adjust_kw", "Power that the same-day adjustment adds to the baseline."),
)
_TOTALS = (
    Column("events", "Number of events."),
    Column("unsettled", "Number of times that a meter's event could not be settled. No total holds these."),
    Column("delivered_kwh", "Net reduction in the events that asked for less load."),
    Column("rebound_kwh", "Load above the baseline after the events that asked for less load."),
    optional("increased_kwh", "Net increase in the events that asked for more load."),
    *_MONEY,
)
_ERRORS = (
    Column("error_pct", "Mean absolute error of a step in mock events, over the mean absolute load."),
    Column("energy_error_pct", "Mean absolute error of a whole mock event's energy, over the mean absolute load."),
    Column("bias_pct", "Mean error in mock events, over the mean absolute load. Above 0 it overstates a reduction."),
)
_SCORES = (
    _METHOD,
    *_ERRORS,
    Column("error_kw", "Mean absolute error of a step in mock events."),
    Column("mock_days", "Number of mock events."),
    Column("chosen", "Number of meters that are settled by this method."),
)
_STEP_RESULTS = (
    Column("event", "Number of the event that the step is in: its row in --events, from 1."),
    Column("baseline_kw", "The adjusted baseline, in the adjustment's hours, the event and the rebound."),
    Column("delivered_kw", "Baseline less meter in an event: a reduction is positive."),
    Column("rebound_kw", "Meter less baseline in the hours after an event."),
)
_DAY = (
    _NUMBER,
    Column("for_day", "Date whose baseline this is. An event over midnight has two."),
    Column("earlier_day", "Date of the earlier day."),
)

VIEWS = (
    View("series", "The input's columns, and the results. These are empty away from the events.", _STEP_RESULTS),
    View(
        "events",
        "One row for each meter and event, after the meter's keys.",
        (
            _NUMBER,
            *_WHICH,
            _METHOD,
            *_DELIVERY,
            *_MONEY,
            Column("days_used", "Number of earlier days in the baseline of the event's first day."),
            *_ADJUSTMENT,
            _NOTE,
        ),
    ),
    View("methods", "How well each method does in mock events on ordinary days, after the meter's keys.", _SCORES),
    View(
        "days",
        "For an audit: the days that each baseline used, and its adjustment. The baseline is the sum of the days' "
        "loads times their weights, times adjust_scale, plus adjust_kw.",
        (
            *_DAY,
            Column("weight", "Weight of the earlier day. The weights for one date add up to 1."),
            Column("event_hours_kw", "Mean load of the earlier day in the event's hours."),
            Column("adjust_hours_kw", "Mean load of the earlier day in the adjustment's hours."),
            Column("adjust_start", "Start of the adjustment's hours, or of the readings that meter-before holds."),
            Column("adjust_end", "End of the adjustment's hours, or of the readings that meter-before holds."),
            Column("adjust_meter_kw", "Mean of the meter in the adjustment's hours."),
            Column("adjust_baseline_kw", "Mean of the unadjusted baseline in the adjustment's hours."),
            Column("adjust_share_pct", "Share of the difference between meter and baseline that the adjustment uses."),
            *_ADJUSTMENT,
        ),
    ),
    View(
        "skipped",
        "For an audit: the days that each look-back passed over.",
        (*_DAY, Column("reason", "Why the day was passed over.")),
    ),
    View("meters", "The totals of each meter, after its keys.", (_METHOD, *_TOTALS)),
    View(
        "pool",
        "One row for each event, for all meters together. One meter's excess makes up for another's lack.",
        (
            Column("event", "Number of the event: the first of its rows in --events, from 1."),
            *_WHICH,
            Column("meters", "Number of meters that are settled in the event."),
            Column("unsettled", "Number of meters that were called and could not be settled. They add nothing."),
            *_DELIVERY,
            *_MONEY,
            _NOTE,
        ),
    ),
    View(
        "pool-series",
        "One row for each step, for all meters together. A meter that is not called or settled adds only its load.",
        (
            TIME,
            Column("load_kw", "Sum of the meters' readings in the step."),
            Column("meters", "Number of meters that have a reading in the step."),
            *_STEP_RESULTS,
        ),
    ),
    View("pool-methods", "How well each method does in mock events, for the sum of all meters.", _SCORES),
    View(
        "summary",
        "The totals of the pool view, and the errors of the baseline in use.",
        METRIC_COLUMNS,
        (
            Column("meters", "Number of meters."),
            *_TOTALS[:2],
            Column("significant", "Number of events whose interval leaves out zero."),
            *_TOTALS[2:],
            *_ERRORS,
        ),
    ),
)
