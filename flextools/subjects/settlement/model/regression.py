"""A regression of each step of the window on the day of the week, the weather and a trend, over the days before.

All steps share the regressors, so the prediction is one weighted sum of those days, whose weights add up to 1.
"""

import numpy as np

from flextools.core.arrays import Floats, Ints
from flextools.subjects.settlement.model.days import WORKING, Days, mean_of_known, quotient
from flextools.subjects.settlement.model.rules import LookBack
from flextools.subjects.settlement.model.weights import FEWEST_NON_WORKING, Weights, earlier_days
from flextools.subjects.settlement.model.windows import Window

_HALF_WEIGHT_DAYS = 14
_KNOTS_C = (np.array([40, 55, 65, 80, 90]) - 32) / 1.8
"""Both are LBNL's."""
_FREE, _FIRST_PENALTY, _TOTAL_PENALTY = 1e-7, 0.1, 1e7
"""Ridge penalties, in days of full weight."""


def regressed(days: Days, window: Window, targets: Ints, rules: LookBack) -> tuple[Weights, Floats]:
    """The weights; and by how many kW the event's hours rose with each unexplained kW in the adjustment's."""
    earlier, age, in_reach = earlier_days(targets, rules.fit_span, rules.skip_recent)
    load, cells = days.at(days.load_kw, earlier, window.cells), window.cells[window.event]
    # A mock event's own later days are no history of it.
    in_reach &= age > cells.max() // days.clock.slots
    offsets = np.array(sorted(set((window.cells[window.needed] // days.clock.slots).tolist())))
    both = np.concatenate([earlier, targets])
    kinds = days.kind.take(both[:, None] + offsets, mode="clip")
    terms, group = _regressors(days, both, kinds, cells)
    has_weather = ~np.isnan(terms.sum(axis=1))
    count = len(earlier)
    past, own = np.split(np.nan_to_num(terms), [count])

    ordinary, complete = days.are_ordinary(earlier, cells), ~np.isnan(load[:, window.needed]).any(axis=1)
    eligible = in_reach & ordinary & complete & has_weather[:count]
    found = (eligible[:, :, None] & (kinds[:count] == kinds[count:, None])).sum(axis=1)
    least = np.where(kinds[count:] == WORKING, rules.min_days, min(rules.min_days, FEWEST_NON_WORKING))
    scarcest = np.arange(len(targets)), (found - least).argmin(axis=1)

    recency = eligible * _HALF_WEIGHT_DAYS**2 / (_HALF_WEIGHT_DAYS**2 + age**2)
    during, before = (np.nan_to_num(mean_of_known(load[:, part])) for part in (window.event, window.around))
    weight, carry = _fit(past, own, group, recency, during, before)
    weight[~has_weather[count:]] = np.nan
    reasons = {
        "excluded": in_reach & days.excluded.take(earlier, mode="clip") & ~days.has_event.take(earlier, mode="clip"),
        "event day": in_reach & ~ordinary,
        "missing readings": in_reach & ~complete,
        "missing weather": in_reach & ~has_weather[:count],
    }
    columns, needs = np.arange(len(window.cells)), least[scarcest]
    return Weights(columns, 0, earlier, load, weight, found[scarcest], needs, 2 * needs, reasons), carry


def _regressors(days: Days, numbers: Ints, kinds: Ints, cells: Ints) -> tuple[Floats, Ints]:
    """A row for each day, and the group of each column. Group 0 holds the levels of the kinds of day."""
    is_off = (kinds != WORKING) * 1.0
    groups = [
        [np.ones(len(numbers)), *is_off.T, *((kinds == 2).T if kinds.max() > 1 else ())],
        list(np.eye(7)[days.clock.weekday.take(numbers, mode="clip")].T),
        [(numbers - numbers[-1]) / _HALF_WEIGHT_DAYS],
    ]
    weather = {name: mean_of_known(days.at(values, numbers, cells)) for name, values in days.weather.items()}
    if (temp := weather.get("temp_out_c")) is not None:
        # As one slope with bends, the line goes on straight into a heat that the look-back has not seen.
        off = days.kind.take(numbers, mode="clip") != WORKING
        groups += [[temp - 15], [(temp - 15) * off], list(np.maximum(temp - _KNOTS_C[:, None], 0))]
    if (sun := weather.get("solar_w_m2")) is not None:
        groups.append([sun / 100])
    columns = [column for group in groups for column in group]
    return np.array(columns, np.float64).T, np.repeat(np.arange(len(groups)), list(map(len, groups)))


def _fit(
    past: Floats, own: Floats, group: Ints, recency: Floats, during: Floats, before: Floats
) -> tuple[Floats, Floats]:
    present = past.any(axis=0)  # such as no bend above the warmest day: it would only cost time
    past, own, group = past[:, present], own[:, present], group[present]
    size = len(group)
    gram = (recency @ (past[:, :, None] * past[:, None, :]).reshape(len(past), size**2)).reshape(len(own), size, size)
    penalty = _penalties(gram, past, group, recency, during)
    wanted = np.stack([own, recency @ (past * before[:, None])], axis=2)
    solved = np.linalg.solve(gram + penalty[:, :, None] * np.eye(size), wanted)
    weight = recency * (solved[:, :, 0] @ past.T)
    surprise = recency * (before - solved[:, :, 1] @ past.T)
    spread = surprise @ before
    # Where the earlier days held no surprise, they say nothing about how far one carries.
    carry = quotient(surprise @ during, np.where(spread > 1e-6 * (recency @ before**2), spread, 0))
    return quotient(weight, weight.sum(axis=1, keepdims=True), 0), carry


def _penalties(gram: Floats, past: Floats, group: Ints, recency: Floats, load: Floats) -> Floats:
    """Each group of regressors is shrunk as far as its effect is lost in the noise, by one step of MacKay's evidence
    rule. So a shop that shuts on Mondays keeps that, and a load that ignores the weather gets none of its noise."""
    first = np.where(group == 0, _FREE, _FIRST_PENALTY)
    inverse = np.linalg.inv(gram + np.diag(first))
    effects = (inverse @ (recency @ (past * load[:, None]))[:, :, None])[:, :, 0]
    determined = 1 - first * np.diagonal(inverse, axis1=1, axis2=2)
    total = recency.sum(axis=1)
    spent = determined.sum(axis=1) * quotient((recency**2).sum(axis=1), total, 0)
    noise = (recency * (load - effects @ past.T) ** 2).sum(axis=1) / np.maximum(total - spent, 1)
    together = (group[:, None] == group) * 1.0
    penalty = quotient(noise[:, None] * (determined @ together), effects**2 @ together, _TOTAL_PENALTY)
    return np.where(group == 0, _FREE, np.clip(penalty, 1e3 * _FREE, _TOTAL_PENALTY))
