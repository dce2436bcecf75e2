"""The terminal summary of dr-baseline."""

from collections.abc import Sequence
from math import isnan

from rich.console import Group, RenderableType
from rich.text import Text

from flextools.core import zones
from flextools.core.errors import counted
from flextools.core.notation import format_clock
from flextools.report.style import figure, page, plain, table
from flextools.subjects.settlement.accounts import Accounts, Row
from flextools.subjects.settlement.inputs.meters import Series
from flextools.subjects.settlement.inputs.terms import Terms
from flextools.subjects.settlement.model.rules import METER_BEFORE, Rules

_MOST_EVENTS = 20
_ADJUSTED = {"none": "not adjusted", "add": "with an added adjustment", "scale": "scaled"}


def settlement_report(first: Series, accounts: Accounts, rules: Rules, terms: Terms) -> RenderableType:
    figures, events, chosen = accounts.summary(), accounts.pool(), list(accounts.chosen)
    whose = first.place if figures["meters"] == 1 else f"A pool of {figures['meters']:,} meters"
    method = chosen[0] if len(chosen) == 1 else "each meter's best method"
    title = f"{whose}: {method}" + f", {_ADJUSTED[rules.adjustment.adjust]}" * (method != METER_BEFORE)
    sections = [_events(events, first.calendar.zone, rules, terms), _totals(figures, terms)] if events else []
    return page(title, *sections, _methods(accounts.pool_methods(), rules, figures["meters"]))


def _events(events: Sequence[Row], zone: str, rules: Rules, terms: Terms) -> RenderableType:
    extra = {"shortfall_kwh": "Shortfall", "payment_eur": terms.currency.upper()}
    extra = {name: header for name, header in extra.items() if name in terms.shown}
    rows: list[list[str | Text]] = []
    for row in events[:_MOST_EVENTS]:
        when = (
            zones.moment(row["start"], zone).strftime("%Y-%m-%d %H:%M") + f" {(row['end'] - row['start']) / 3600:.3g} h"
        )
        marks = " ?" * (row["significant"] == 0) + " !" * bool(row["unsettled"])
        low, high = row["delivered_low_kwh"], row["delivered_high_kwh"]
        within = "-" if isnan(low) else f"{figure(low, 3)} to {figure(high, 3)}"
        cells = [figure(row["delivered_kwh"], 3), within, *(figure(row[name], 3) for name in ("rebound_kwh", *extra))]
        rows.append([plain(when + marks, "yellow" if marks else ""), *cells])
    notes = ["Energies are in kWh, and a reduction is positive."]
    notes += ["? marks a delivery that may be noise."] * any(row["significant"] == 0 for row in events[:_MOST_EVENTS])
    if any(row["unsettled"] for row in events[:_MOST_EVENTS]):
        notes.append("! marks an event in which a meter is not settled; --view events says why.")
    notes += [f"The first {_MOST_EVENTS} events are shown; --view pool writes all."] * (len(events) > _MOST_EVENTS)
    headers = ["Event", "Delivered", f"{100 * rules.confidence:g} % interval", "Rebound", *extra.values()]
    return Group(table(headers, rows), *(plain(note, "dim") for note in notes))


def _totals(figures: Row, terms: Terms) -> RenderableType:
    money = terms.currency.upper()
    labels = {
        "delivered_kwh": ("Delivered", "kWh"),
        "rebound_kwh": ("Rebound", "kWh"),
        "increased_kwh": ("Increase on request", "kWh"),
        "committed_kwh": ("Committed", "kWh"),
        "shortfall_kwh": ("Shortfall", "kWh"),
        "penalty_eur": ("Penalty", money),
        "payment_eur": ("Payment", money),
    }
    shown = {"delivered_kwh", "rebound_kwh", *terms.shown}
    rows = [[*label, figure(figures[name])] for name, label in labels.items() if name in shown]
    rows += [["Not settled", "", f"{figures['unsettled']:,}"]] * bool(figures["unsettled"])
    return table([counted(figures["events"], "event"), "", "Total"], rows, left=2)


def _methods(scores: Sequence[Row], rules: Rules, meters: int) -> RenderableType:
    rows = [
        [
            row["method"] + (f" ({row['chosen']:,} taken)" if meters > 1 else " (taken)") * bool(row["chosen"]),
            *(
                "-" if isnan(row[name]) else f"{row[name]:.1f}"
                for name in ("error_pct", "energy_error_pct", "bias_pct")
            ),
            f"{row['mock_days']:,}",
        ]
        for row in scores
    ]
    hours = "-".join(map(format_clock, rules.window))
    return table([f"Mock events {hours}", "Error, %", "Of the energy, %", "Bias, %", "Days"], rows)
