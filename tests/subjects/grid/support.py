"""pandapower's files with its solution in them, and how far ours is from that."""

import json

import numpy as np
import pandas as pd

import flextools


def stored(path, table):
    entry = json.loads(path.read_text())["_object"].get(table)
    split = json.loads(entry["_object"]) if entry else {"data": [], "index": [], "columns": []}
    return pd.DataFrame(split["data"], split["index"], split["columns"])


def changed(path, table, **columns):
    """The file's text with these columns set."""
    whole = json.loads(path.read_text())
    whole["_object"][table]["_object"] = stored(path, table).assign(**columns).to_json(orient="split")
    return json.dumps(whole)


def solved(network, **options):
    views = flextools.feeder_flow(network=network, snapshot=True, view=["nodes", "branches", "series"], **options)
    return (
        views["nodes"].astype({"node": str}).set_index("node"),
        views["branches"].set_index("branch"),
        views["series"],
    )


def errors_against_pandapower(path, network=None):
    """The largest of each kind. `network` is another form of the same one."""
    nodes, branches, series = solved(network or path)
    buses = stored(path, "res_bus").dropna(subset="vm_pu")
    nodes = nodes.loc[buses.index.astype(str)]
    theirs = pd.concat(
        stored(path, f"res_{table}").rename(index=lambda at, table=table: f"{table} {at}")
        for table in ("line", "trafo", "trafo3w", "switch")
    )
    # It has no current for a switch that fuses two buses, and gives a line's switch that of the line's worse end.
    on_lines = [f"switch {at}" for at, kind in stored(path, "switch").get("et", {}).items() if kind == "l"]
    loading = theirs.loading_percent.astype(float).drop(on_lines).dropna()
    losses = theirs.pl_mw.dropna()
    legs = branches[branches.index.str.startswith("trafo3w")]
    whole = legs.groupby(lambda name: name.rpartition(" ")[0]).agg({"loading_pct": "max", "losses_kw": "sum"})
    branches = pd.concat([branches, whole])
    return {
        "voltage_pu": np.abs(nodes.voltage_pu.to_numpy() - buses.vm_pu).max(),
        "angle_deg": np.abs((nodes.angle_deg.to_numpy() - buses.va_degree + 180) % 360 - 180).max(),
        "loading_pct": (branches.loading_pct.reindex(loading.index).fillna(0) - loading).abs().max(),
        "losses_kw": (branches.losses_kw.reindex(losses.index).fillna(0) - 1000 * losses).abs().max(),
        "source_kw": abs(series.source_kw[0] - 1000 * stored(path, "res_ext_grid").p_mw.sum()),
    }


def by_phase(view, column):
    """With a row for each element, and a column for each phase."""
    return view[column].to_numpy().reshape(-1, 3)


def errors_against_power_grid_model(path):
    case = json.loads(path.read_text())
    nodes, branches, series = solved(pd.DataFrame(case["network"]))
    nodes = nodes.sort_index(key=lambda names: names.astype(int), kind="stable")
    found = {name: by_phase(nodes, name) for name in ("voltage_pu", "angle_deg")}
    found |= {name: by_phase(branches, name) for name in ("current_a", "p_kw")} | {"losses_kw": series.losses_kw[0]}
    return {name: np.abs((own - np.array(case[name]) + 180) % 360 - 180).max() for name, own in found.items()}


def errors_against_runpp_3ph(path, network=None):
    nodes, branches, _ = solved(network or path)
    buses, lines = stored(path, "res_bus_3ph"), stored(path, "res_line_3ph")
    nodes, branches = nodes.loc[buses.index.astype(str)], branches.loc[[f"line {at}" for at in lines.index]]
    return {
        "voltage_pu": np.abs(by_phase(nodes, "voltage_pu") - buses[[f"vm_{p}_pu" for p in "abc"]]).max(axis=None),
        "unbalance_pct": np.abs(by_phase(nodes, "unbalance_pct")[:, 0] - buses.unbalance_percent).max(),
        "current_a": np.abs(by_phase(branches, "current_a") - 1000 * lines[[f"i_{p}_from_ka" for p in "abc"]]).max(
            axis=None
        ),
        "neutral_a": np.abs(by_phase(branches, "neutral_a")[:, 0] - 1000 * lines.i_n_ka).max(),
    }
