from collections import Counter
from typing import Any

import numpy as np
import pyarrow as pa

from flextools.cli.results import Report, Results, Rows, Summary
from flextools.cli.run import Run
from flextools.core.errors import Infeasible
from flextools.core.notation import format_clock
from flextools.subjects.grid.inputs.network import read_elements
from flextools.subjects.grid.inputs.writing import network_table
from flextools.subjects.grid.model.network import DEAD
from flextools.subjects.portfolio.commands import DER_PLACE, DerPlaceOptions, ResolutionOptions
from flextools.subjects.portfolio.inputs.placing import bus_weights, draw_totals, resources_to_place, scaled_totals
from flextools.subjects.portfolio.inputs.totals import read_totals
from flextools.subjects.portfolio.model.draws import Columns
from flextools.subjects.portfolio.model.kinds import KINDS
from flextools.subjects.portfolio.model.placing import HostingCapacity, reduce_network


def main(options: DerPlaceOptions, run: Run) -> Results:
    sheet, detail = read_totals(options.table, run.reader, DER_PLACE), options.detail
    resources, (builder, _) = resources_to_place(sheet), read_elements(options.grid, run.reader)
    by_phase, scaled = builder.build(), scaled_totals(options, sheet)
    network = by_phase.balanced()
    devices, placed_kwh = draw_totals(options, sheet, resources, scaled)
    row, kind, kw = (np.array(devices[name]) for name in ("row", "kind", "power_kw"))

    hosting = HostingCapacity(network, np.inf if options.hosting is None else options.hosting)
    sides = [[KINDS[name].consumes or KINDS[name].family == "storage", not KINDS[name].consumes] for name in kind]
    weights = bus_weights(options, run.reader, network, resources)
    bus = hosting.place(kw * np.transpose(sides), weights, row, np.random.default_rng([options.seed, 0]))
    for at in np.flatnonzero(bus < 0)[:1]:
        raise Infeasible(
            f"{sheet.frame.place(row[at])}: no transformer has room for a {kind[at]} device of {kw[at]:,.0f} kW; "
            f"{kw[bus < 0].sum():,.0f} of {kw.sum():,.0f} kW do not fit. Give a smaller --network-share, or more "
            "--hosting."
        )
    installed = np.bincount(bus, kw, network.size).astype(np.float64)
    if detail.resolution != "medium":
        detail.warn_unused([ResolutionOptions.feeders], "it is for --resolution medium")
    home = reduce_network(network, detail.resolution, detail.keep_low_voltage, detail.feeders, installed)

    yield Rows("devices", _device_columns(devices, [network.names[at] for at in home[bus]]))
    yield Rows("network", network_table(builder, by_phase, home, detail.keep_names))
    nodes = {node: at for node, at in network.bus_of.items() if at != DEAD}
    at_node = np.array([installed[at] * (network.names[at] == node) for node, at in nodes.items()])
    to_node = [network.names[home[at]] for at in nodes.values()]
    yield Rows("nodes", {"node": list(nodes), "to_node": to_node, "installed_kw": at_node})
    placed = {"placed_kw": np.bincount(row, kw, len(sheet)), "devices": np.bincount(row, minlength=len(sheet))}
    totals = scaled | placed | {"placed_kwh": placed_kwh, "resource": sheet.words("resource")}
    yield Rows("totals", totals)
    figures = {
        "devices": len(kw),
        "network_kw": scaled["network_kw"].sum(),
        "placed_kw": kw.sum(),
        "buses": network.named.sum(),
        "kept_buses": len(set(home[network.named])),
        "hosting_pct": 100 * max((hosting.installed / hosting.rating_kva).ravel(), default=np.nan),
    }
    yield Summary(figures)
    if run.wants_report:
        from flextools.subjects.portfolio.report import placing_report

        yield Report(placing_report(figures, totals, detail.resolution))


def _device_columns(devices: Columns, nodes: list[str]) -> dict[str, Any]:
    counts, names = Counter[str](), []
    for kind in devices["kind"]:
        counts[kind] += 1
        names.append(f"{kind}-{counts[kind]}")
    words = {"device": names, "node": nodes, "kind": devices["kind"]}
    if "window" in devices:
        words["window"] = [
            own and " ".join("-".join(map(format_clock, each)) for each in own) for own in devices["window"]
        ]
    numbers = {name: np.array(own, np.float64) for name, own in devices.items() if name not in ("row", *words)}
    return numbers | {name: pa.array(own, pa.string()) for name, own in words.items()}
