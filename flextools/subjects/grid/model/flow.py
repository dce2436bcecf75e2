"""The power flow of a block of steps: exact, or at the fixed voltages of Broka 2020, (3.1)-(3.16)."""

from abc import ABC, abstractmethod
from collections.abc import Mapping

import numpy as np

from flextools.core.arrays import Complexes, Floats, Ints
from flextools.core.errors import UsageError, listed, shown
from flextools.core.notices import warn
from flextools.subjects.grid.model.iteration import Method, Sweep, cached_rows, turns_ratios, voltages
from flextools.subjects.grid.model.meshes import Factorised, branch_currents
from flextools.subjects.grid.model.network import Demand, Ends, Flow, Network

_BLOCK_VALUES = 2**20
_MOST_TAP_ROUNDS = 30
_UNREAL_PU = 2
_TAP_DEADBAND = 0.6
"""Of a tap's step, to each side of the target. Over a half, so that it cannot hunt."""


def blocks(network: Network, steps: int) -> list[slice]:
    """Long enough that a bus's row is worth a call, and short enough to bound the memory."""
    length = min(max(_BLOCK_VALUES // (network.size * network.phases), 32), 1024)
    return [slice(start, min(start + length, steps)) for start in range(0, steps, length)]


class PowerFlow(ABC):
    """A method that gives the flow of a network for a block of steps, when called with their demand."""

    _level: Floats | None = None
    """The fixed voltages at which a method reckons its currents."""

    def __init__(self, network: Network) -> None:
        self.network, self._solid, self._busbars = network, network.solid, None
        if network.fused:
            from flextools.subjects.grid.model.busbars import Busbars

            self._busbars = Busbars(network, network.fused)

    def __call__(self, demand: Demand) -> Flow:
        if self._busbars is None:
            return self._solid_flow(demand)
        with np.errstate(invalid="ignore"):
            return self._busbars.parted(self._solid_flow(self._busbars.summed(demand)), demand, self._level)

    @abstractmethod
    def _solid_flow(self, demand: Demand) -> Flow: ...


class ExactFlow(PowerFlow):
    """The AC solution: by backward and forward sweeps on a radial network, and otherwise on its factorised
    admittances."""

    def __init__(self, network: Network) -> None:
        super().__init__(network)
        self._sweeps = self._solid.is_radial and not len(self._solid.holders.bus)
        self._method: Method = Sweep(self._solid) if self._sweeps else Factorised(self._solid)

    def _solid_flow(self, demand: Demand) -> Flow:
        network, branches, sources = self._solid, self._solid.branches, len(self._solid.source_pu)
        voltage, taps, weakest = self.voltages(demand)
        size = np.abs(voltage)
        with np.errstate(invalid="ignore"):
            impedance, ratio = branches.impedance_at(demand.temp_out_c), branches.ratio_at(taps)

        @np.errstate(invalid="ignore")
        def ends(among: Ints | slice = slice(None)) -> Ends:
            into_start, into_end = branch_currents(network, voltage, impedance, ratio, among)
            start, end = voltage[branches.start[among]], voltage[branches.end[among]]
            return Ends(start * np.conj(into_start), end * np.conj(into_end), np.abs(into_start))

        losses, loading = np.empty((2, len(branches.start), voltage.shape[1]))
        for rows in cached_rows(*losses.shape):
            if branches.shunt[rows].any() or branches.end_shunt[rows].any() or (ratio[rows] != 1).any():
                start, end, current = ends(rows)
                at_end = np.abs(end) / size[branches.end[rows]] / branches.rated_end[rows, None]
                losses[rows] = start.real + end.real
                loading[rows] = np.maximum(current / branches.rated_start[rows, None], at_end)
            else:  # the current is the same at both ends
                across, ohms = np.abs(voltage[branches.start[rows]] - voltage[branches.end[rows]]), impedance[rows]
                rated = np.minimum(branches.rated_start[rows], branches.rated_end[rows])[:, None]
                np.multiply(across, 1 / np.abs(ohms) / rated, out=loading[rows])
                np.multiply(np.square(across, out=across), (1 / ohms).real, out=losses[rows])
        net = demand.net_kva(network, size)
        if network.shunt.any():
            net = net + np.conj(network.shunt)[:, None] * size**2
        feeding = np.flatnonzero(np.minimum(branches.start, branches.end) < sources)
        start, end, _ = ends(feeding)
        source = start[branches.start[feeding] < sources].sum(axis=0) + end[branches.end[feeding] < sources].sum(axis=0)
        source += net[:sources].sum(axis=0) + 0 * size[0]
        return Flow(voltage, size, net, ends, losses, loading, taps, source, weakest)

    def impedances(self, rows: Ints) -> Complexes:
        """Between those rows of the demand, such that the losses of their powers are about `S* Z S`."""
        fused = self.network.fused
        return Factorised(self._solid).impedances(fused.home[rows] if fused else rows)

    def voltages(self, demand: Demand) -> tuple[Complexes, Floats, Ints]:
        """Of the solid network. With the taps, and the weakest bus of each step that fails."""
        branches = self._solid.branches
        taps, moving = branches.tap[:, None], np.flatnonzero(~np.isnan(branches.target_pu))
        voltage, weakest = self._at_taps(demand, taps)
        if not len(moving):
            return voltage, taps, weakest
        taps, depth = np.repeat(taps, voltage.shape[1], axis=1), self._solid.tree.depth[branches.end[moving], None]
        step, target = branches.tap_step[moving, None], branches.target_pu[moving, None]
        lowest, highest = branches.tap_min[moving, None], branches.tap_max[moving, None]
        # What the stored taps cannot carry, those for the highest voltage may.
        if len(steps := np.flatnonzero(np.isnan(voltage[0]))):
            taps[np.ix_(moving, steps)] = np.where(step > 0, lowest, highest)
            voltage[:, steps], weakest[steps] = self._at_taps(demand.at(steps), taps[:, steps])
        for _ in range(_MOST_TAP_ROUNDS):
            now = taps[moving]
            off = np.nan_to_num(np.abs(voltage[branches.end[moving]]) / target - 1) * (1 + now * step) / step
            wanted = np.clip(now + np.round(off) * (np.abs(off) > _TAP_DEADBAND), lowest, highest)
            # Those nearer the source go first, as the others may then have no need to.
            moves = (wanted != now) & (depth == np.where(wanted != now, depth, depth.max()).min(axis=0))
            if not len(steps := np.flatnonzero(moves.any(axis=0))):
                break
            taps[moving] = np.where(moves, wanted, now)
            voltage[:, steps], weakest[steps] = self._at_taps(demand.at(steps), taps[:, steps])
        else:
            names = listed(shown(branches.name[at]) for at in moving[moves.any(axis=1)])
            warn(f"The taps of {names} do not come to rest in some steps. Give those in parallel one voltage_pu.")
        return voltage, taps, weakest

    def _at_taps(self, demand: Demand, taps: Floats) -> tuple[Complexes, Ints]:
        voltage, weakest = voltages(self._method, demand, taps)
        if isinstance(self._method, Factorised) and not self._method.finds_limits:
            voltage[:] = np.nan
        elif len(self._solid.holders.bus):
            # With generators at their limits, the iteration can settle on a solution at many times the voltage.
            voltage[:, np.abs(voltage).max(axis=0) > _UNREAL_PU] = np.nan
        for step in [] if self._sweeps else np.flatnonzero(np.isnan(voltage[0])).tolist():
            from flextools.subjects.grid.model.newton import newton

            solved = newton(self._solid, demand.at(slice(step, step + 1)), taps[:, [min(step, taps.shape[1] - 1)]])
            voltage[:, step] = np.nan if solved is None else solved
        return voltage, weakest


class NominalFlow(PowerFlow):
    """Powers add up towards the source, and every loss is reckoned at the fixed voltage of its level."""

    def __init__(self, network: Network, level_kv: Mapping[float, float]) -> None:
        if network.three_phase:
            raise UsageError("--method nominal is balanced, and some loads have a phase. Use --method exact.")
        super().__init__(network)
        network = self._solid
        controlled = len(network.holders.bus) or network.follows_voltage or (network.branches.target_pu > 0).any()
        if not network.is_radial or controlled:
            raise UsageError(
                "--method nominal needs a radial network with one source, and no ZIP loads or voltage control. "
                "Use --method exact."
            )
        self._level: Floats = np.array([level_kv.get(kv, kv) / kv for kv in network.kv.tolist()])

    def _solid_flow(self, demand: Demand) -> Flow:
        network, branches, tree = self._solid, self._solid.branches, self._solid.tree
        net = demand.net_kva(network) + np.conj(network.shunt)[:, None]
        impedance, taps = branches.impedance_at(demand.temp_out_c, plain=True), branches.tap[:, None]
        # A transformer's losses go by its rating alone (3.7), which its own winding's voltage stands for.
        level = np.where(branches.is_transformer, branches.winding_pu, self._level[branches.end])
        idle = np.conj(branches.plain_shunt) * np.where(branches.is_transformer, level**2, 1)
        below, (sent, got) = net.copy(), np.empty((2, len(level), net.shape[1]), np.complex128)
        for bus in range(network.size - 1, 0, -1):
            branch = tree.branch[bus]
            got[branch] = below[bus]
            sent[branch] = below[bus] + np.abs(below[bus] / level[branch]) ** 2 * impedance[branch] + idle[branch]
            below[tree.parent[bus]] += sent[branch]

        scale = np.abs(turns_ratios(network, taps))
        voltage = np.full(net.shape, abs(network.source_pu[0]) * self._level[0])
        for bus in range(1, network.size):
            branch, parent = tree.branch[bus], tree.parent[bus]
            drop = (sent[branch] * np.conj(impedance[branch])).real / level[branch]  # (3.15)
            voltage[bus] = (voltage[parent] / scale[parent] - drop / scale[branches.end[branch]]) * scale[bus]
        forward = np.zeros((len(level), 1), np.bool_)
        forward[tree.branch[1:], 0] = branches.end[tree.branch[1:]] == np.arange(1, network.size)
        start = np.where(forward, sent, -got)
        carried = np.where(branches.is_transformer[:, None], np.abs(got), np.abs(sent)) / level[:, None]  # (3.14)
        current = np.abs(start) / self._level[branches.start, None]
        weakest = voltage.argmin(axis=0)
        failed = np.where((voltage <= 0).any(axis=0), np.nan, 0)
        voltage += failed
        return Flow(
            voltage=voltage.astype(np.complex128),
            voltage_pu=voltage,
            net_kva=net,
            ends=lambda: Ends(start + failed, np.where(forward, -got, sent) + failed, current + failed),
            losses_kw=(sent - got).real + failed,
            loading=carried / branches.rated_end[:, None] + failed,
            taps=taps,
            source_kva=below[0] + failed,
            weakest=weakest,
        )
