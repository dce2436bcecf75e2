"""A pool's results as the tables of der-flex."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from math import acos, tan
from typing import Any

import numpy as np
import pyarrow as pa

from flextools.arrays import Floats, Ints
from flextools.cli.run import Run
from flextools.models.der.bids import Curves
from flextools.models.der.parts import COMPONENTS
from flextools.models.der.pool import Offers, aggregator_cost, owner_cost
from flextools.runners._der.devices import OTHER, Listed
from flextools.runners._metrics import declared_table, emit_view
from flextools.runners._series import Inputs, key_names
from flextools.runners._totals import adds_up
from flextools.tables.frame import put_columns, table_of, time_column
from flextools.units import same_quantity

_TOTALS = "load_kw", "load_kvar", "can_reduce_kw", "can_increase_kw"
_RESULTS = "draw_kw", "draw_kvar", "up_kw", "down_kw"
"""What the devices add to each of those."""


def cost_columns(costs: Floats, nomination: str) -> dict[str, Floats]:
    columns = {f"{name}_eur": values for name, values in zip(COMPONENTS[:4], costs, strict=False)}
    columns |= {"cost_eur": aggregator_cost(costs), "owner_cost_eur": owner_cost(costs, nomination)}
    return {name: np.round(values, 9) for name, values in columns.items()}


class Views:
    def __init__(self, run: Run, inputs: Inputs, table: Listed, currency: str) -> None:
        self._run, self._inputs, self._table, self._currency = run, inputs, table, currency
        self._calendar, self._nomination = inputs.calendar, run.settings["nomination"]
        series = key_names(inputs.keys, ["node"]) if "node" in inputs.frame.keys else [("",)] * len(inputs.frame.series)
        self._series_nodes = [node for (node,) in series]
        self.nodes = list(dict.fromkeys(table.nodes))
        numbers = {name: at for at, name in enumerate(self.nodes)}
        self.node_of: Ints = np.array([numbers[name] for name in table.nodes])
        by_node = run.settings["group"] == "node"
        self.groups = self.nodes if by_node else [""]
        """What envelope and bids are given for."""
        self.group_of: Ints = self.node_of * by_node
        self._has_nodes = any(self.nodes) or any(self._series_nodes)

    def envelope(self, sums: Mapping[str, Floats]) -> None:
        steps, count = self._calendar.steps, len(self.groups)
        columns = self._labels(self.groups, np.repeat(np.arange(count), steps), np.tile(np.arange(steps), count))
        values = {name.replace("draw", "baseline"): np.round(own.T.ravel(), 6) for name, own in sums.items()}
        emit_view(self._run, "envelope", columns | values, self._currency)

    def bids(self, curves: Curves) -> None:
        (group, step, sign, ticks), (rank, total) = curves.keys, curves.ranks_and_totals()
        amounts = {"quantity_kw": curves.sums[0], "divisible_kw": curves.sums[1], "cumulative_kw": total}
        columns = self._labels(self.groups, group, step) | self._tranches(sign, rank)
        columns |= {name: np.round(kw, 9) for name, kw in amounts.items()}
        columns["price_eur_mwh"] = sign * ticks * float(self._run.settings["price_step"])
        emit_view(self._run, "bids", columns | cost_columns(curves.sums[2:], self._nomination), self._currency)

    def offers(self, offers: Offers) -> None:
        rank = 1 + offers.part + offers.block
        order = np.lexsort((offers.step, rank, -offers.sign, offers.device))
        own = offers[order]
        price = {"price_eur_mwh": np.round(own.sign * own.unit_cost, 6)}
        self.by_device("offers", own.device, own.step, own.sign, rank[order], own.kw, own.costs, price)

    def by_device(
        self,
        view: str,
        device: Ints,
        step: Ints,
        sign: Ints,
        rank: Ints,
        kw: Floats,
        costs: Floats,
        more: Mapping[str, Floats] = {},
    ) -> None:
        columns = self._labels(self.nodes, self.node_of[device], step) | self._tranches(sign, rank)
        columns |= {"device": self._names.take(device), "quantity_kw": np.round(kw, 9), **more}
        emit_view(self._run, view, columns | cost_columns(costs, self._nomination), self._currency)

    def other_loads(self) -> None:
        """The rows of the dispatch that are the input's."""
        if self._own_columns:
            nodes = list(dict.fromkeys(self._series_nodes))
            none = np.zeros((self._calendar.steps, len(nodes)))
            self._schedules("dispatch", [OTHER] * len(nodes), nodes, none, dict.fromkeys(_RESULTS, none), True)

    def dispatch(self, rows: Ints, baseline: Floats, now: Mapping[str, Floats]) -> None:
        names, nodes = ([each[row] for row in rows] for each in (self._table.names, self._table.nodes))
        self._schedules("dispatch", names, nodes, baseline, now, False)

    def series(self, baseline: Floats, now: Mapping[str, Floats]) -> None:
        """Of sums by node."""
        nodes = list(dict.fromkeys(self.nodes + self._series_nodes * bool(self._own_columns)))
        widths = (0, 0), (0, len(nodes) - len(self.nodes))
        padded = {name: np.pad(now[name], widths) for name in _RESULTS}
        self._schedules("series", None, nodes, np.pad(baseline, widths), padded, True)

    @cached_property
    def _names(self) -> pa.Array:
        return pa.array(self._table.names, pa.string())

    @cached_property
    def _own_columns(self) -> list[str]:
        """Those of the input that belong to its series, and must not be repeated for each device."""
        return [name for name in self._inputs.frame.value_columns if adds_up(self._inputs.frame.data, name)]

    def _labels(self, nodes: Sequence[str], node: Ints, step: Ints) -> dict[str, Any]:
        time = {"time": time_column(self._calendar.times[step], self._calendar.zone)}
        return (
            {"node": pa.array([name or None for name in nodes], pa.string()).take(node), **time} if any(nodes) else time
        )

    @staticmethod
    def _tranches(sign: Ints, rank: Ints) -> dict[str, Any]:
        names = [f"{way}{number}" for number in range(rank.max(initial=0) + 1) for way in ("up", "down")]
        return {"tranche": pa.array(names).take(2 * rank + (sign < 0)), "direction": sign}

    def _schedules(
        self,
        view: str,
        names: list[str] | None,
        nodes: list[str],
        baseline: Floats,
        now: Mapping[str, Floats],
        with_input: bool,
    ) -> None:
        frame, values, steps = self._inputs.frame, self._inputs.values, self._calendar.steps
        belongs = np.equal.outer(np.array(self._series_nodes, object), np.array(nodes, object)) * float(with_input)
        which, step = np.repeat(np.arange(len(nodes)), steps), np.tile(np.arange(steps), len(nodes))
        labels = {"device": names, "node": [name or None for name in nodes] if self._has_nodes else None}
        columns = {name: pa.array(own, pa.string()).take(which) for name, own in labels.items() if own}
        for name in ("time", *frame.value_columns):
            if name not in self._own_columns:
                columns[name] = frame.data[name][:steps].take(step)
            elif not any(same_quantity(name, total) or name == self._inputs.headers.get(total) for total in _TOTALS):
                own = np.nan_to_num(frame.floats(name)).reshape(-1, steps).T @ belongs
                columns[name] = np.round(own.T.ravel(), 9)
        before = {name: values[name] @ belongs if name in values else 0 * baseline for name in _TOTALS}
        if "load_kvar" not in values:
            before["load_kvar"] = before["load_kw"] * tan(acos(self._run.settings["power_factor"]))
        results = {total: before[total] + now[name] for total, name in zip(_TOTALS, _RESULTS, strict=True)}
        results |= {"baseline_kw": baseline, "activated_kw": baseline - now["draw_kw"], "der_kw": now["draw_kw"]}
        added = {name: np.round(own.T.ravel(), 6) for name, own in results.items()}
        self._run.emit(
            view, put_columns(table_of(columns), declared_table(self._run.command.view(view), added, self._currency))
        )
