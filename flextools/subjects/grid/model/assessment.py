"""What a period's flows say about a network, gathered block by block."""

from typing import Any

import numpy as np

from flextools.core.arrays import Bools, Floats, runs
from flextools.subjects.grid.model.limits import COLLAPSE, OVERLOAD, OVERVOLTAGE, UNBALANCE, UNDERVOLTAGE, Limits
from flextools.subjects.grid.model.network import CONDUCTORS, Flow, Network

_SLACK = 1e-9


class Assessment:
    """Losses, extremes and breaches of the limits. It keeps no flow, so a long period needs little memory."""

    def __init__(self, network: Network, limits: Limits) -> None:
        self._network, self._limits, count = network, limits, len(network.branches.start)
        self._steps: list[dict[str, Any]] = []
        self._episodes: list[Floats] = []
        self._done, self._last_taps = 0, network.branches.tap
        self.peak_loading, self.steps_over, self.losses_kw = np.zeros((3, count))
        """For each branch. The losses are summed over the steps."""
        self.tap_changes = 0.0

    def add(self, flow: Flow) -> None:
        network, limits, converged = self._network, self._limits, flow.converged
        size, named = flow.voltage_pu, np.tile(network.named, network.phases)[:, None]
        size = size if named.all() else np.where(named, size, size[0])
        low, high, highest = size.min(axis=0), size.max(axis=0), flow.loading.max(axis=0, initial=0)
        rated = np.isfinite(network.branches.rated_end).any()
        least, most, full = limits.min_voltage - _SLACK, limits.max_voltage + _SLACK, limits.max_loading + _SLACK
        block = {
            "total_load_kw": flow.net_kva.real.sum(axis=0) + 0 * low,
            "source_kw": flow.source_kva.real,
            "source_kvar": flow.source_kva.imag,
            "losses_kw": flow.losses_kw.sum(axis=0) + 0 * low,
            "min_voltage_pu": low,
            "weakest": np.where(converged, (size == low).argmax(axis=0), flow.weakest),
            "max_voltage_pu": high,
            "max_loading_pct": 100 * highest + (0 * low if rated else np.nan),
            "violates": (low < least) | (high > most) | (highest > full) | ~converged,
        }
        if flow.unbalance is not None and flow.neutral_a is not None:
            unbalance = flow.unbalance if named.all() else flow.unbalance * network.named[:, None]
            block["max_unbalance_pct"] = 100 * unbalance.max(axis=0)
            block["max_neutral_a"] = flow.neutral_a.max(axis=0, initial=0) + 0 * low
            if (uneven := block["max_unbalance_pct"] > 100 * (limits.max_unbalance + _SLACK)).any():
                block["violates"] |= uneven
                self._note_runs(UNBALANCE, unbalance > limits.max_unbalance + _SLACK, unbalance)
        self._steps.append(block)
        kept: Any = slice(None) if converged.all() else converged
        by_conductor = len(CONDUCTORS) if network.three_phase else 1, len(self.losses_kw)
        peaks = flow.loading[:, kept].max(axis=1, initial=0).reshape(by_conductor)
        self.peak_loading = np.maximum(self.peak_loading, peaks.max(axis=0))
        self.losses_kw += flow.losses_kw[:, kept].sum(axis=1)
        if (low < least).any():
            self._note_runs(UNDERVOLTAGE, (size < least) & named, -size)
        if (high > most).any():
            self._note_runs(OVERVOLTAGE, (size > most) & named, size)
        if (highest > full).any():
            over = flow.loading > full
            self.steps_over += over.reshape(*by_conductor, -1).any(axis=0).sum(axis=1)
            self._note_runs(OVERLOAD, over, flow.loading)
        if not converged.all():
            self._note_runs(COLLAPSE, (np.arange(network.size)[:, None] == flow.weakest) & ~converged, size)
        if flow.taps.shape[1] == len(converged) and converged.any():
            taps = flow.taps[:, kept]
            before = self._last_taps[:, None] if self._done else taps[:, :1]
            self.tap_changes += np.abs(np.diff(taps, prepend=before)).sum()
            self._last_taps = taps[:, -1]
        self._done += len(converged)

    def by_step(self) -> dict[str, Any]:
        return {name: np.concatenate([block[name] for block in self._steps]) for name in self._steps[0]}

    def figures(self, hours: float, price: Floats | None) -> dict[str, float]:
        """Over the steps that converged, of which there must be one. The others count as beyond a limit."""
        steps, is_transformer = self.by_step(), self._network.branches.is_transformer
        kept = ~np.isnan(steps["min_voltage_pu"])
        source, losses, load = (steps[name][kept] for name in ("source_kw", "losses_kw", "total_load_kw"))
        supplied, peak = np.maximum(source, 0).sum(), source.max()
        # In a step of reverse flow, the generators supply the export and the losses.
        carried = np.maximum(source, losses - np.minimum(source, 0)).sum()
        figures = {
            "losses_kwh": hours * losses.sum(),
            "line_losses_kwh": hours * self.losses_kw[~is_transformer].sum(),
            "transformer_losses_kwh": hours * self.losses_kw[is_transformer].sum(),
            "losses_pct": 100 * losses.sum() / carried if carried > losses.sum() else np.nan,
            "peak_losses_kw": losses.max(),
            "load_kwh": hours * load.sum(),
            "import_kwh": hours * supplied,
            "export_kwh": hours * np.maximum(-source, 0).sum(),
            "peak_kw": peak,
            "load_factor_pct": 100 * source.mean() / peak if source.mean() > 1e-9 else np.nan,
            "min_voltage_pu": steps["min_voltage_pu"][kept].min(),
            "max_voltage_pu": steps["max_voltage_pu"][kept].max(),
            "max_loading_pct": steps["max_loading_pct"][kept].max(),
            "violation_h": hours * steps["violates"].sum(),
            "lines_to_reinforce": np.count_nonzero(self.steps_over[~is_transformer]),
            "transformers_to_reinforce": np.count_nonzero(self.steps_over[is_transformer]),
            "tap_changes": self.tap_changes,
            "steps_not_converged": (~kept).sum(),
        }
        figures |= {name: steps[name][kept].max() for name in ("max_unbalance_pct", "max_neutral_a") if name in steps}
        figures |= {} if price is None else {"losses_cost_eur": hours * losses @ price[kept] / 1000}
        return {name: round(float(value), 10 if name.endswith("pu") else 7) for name, value in figures.items()}

    def violations(self) -> dict[str, Any]:
        """Each unbroken run of steps in which a bus or a branch is beyond a limit, the earliest first."""
        rows = np.concatenate([np.zeros((5, 0)), *self._episodes], axis=1)
        kind, element, start, stop, worst = rows[:, np.lexsort(rows[2::-1])]
        firsts = np.flatnonzero(np.diff([kind, element], prepend=-1).any(axis=0) | (start != np.roll(stop, 1)))
        found = {"kind": kind[firsts], "element": element[firsts], "start": start[firsts]}
        found["stop"], worst = (np.maximum.reduceat(part, firsts) if len(firsts) else part for part in (stop, worst))
        order = np.argsort(found["start"], kind="stable")
        return {name: part[order].astype(np.int64) for name, part in found.items()} | {"worst": np.abs(worst[order])}

    def _note_runs(self, kind: int, beyond: Bools, badness: Floats) -> None:
        elements, width = np.flatnonzero(beyond.any(axis=1)), beyond.shape[1] + 1
        if len(elements):
            padded = np.pad(beyond[elements], ((0, 0), (0, 1))).ravel()
            starts, stops = runs(padded)
            padded_badness = np.pad(badness[elements], ((0, 0), (0, 1))).ravel()
            worst = np.maximum.reduceat(np.where(padded, padded_badness, -np.inf), starts)
            times = starts % width + self._done, stops % width + self._done
            self._episodes.append(np.array([np.full(len(starts), kind), elements[starts // width], *times, worst]))
