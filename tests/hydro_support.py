"""Small systems for hydro-dispatch, and the whole horizon as one programme that shares no code with it."""

import io

import pandas as pd
import pulp
from support import run, series


def loads(minutes=60, start="2024-01-15", **areas):
    """Each area's load, or a dict of its columns."""
    tables = [
        pd.read_csv(io.StringIO(series(start, minutes, **(own if isinstance(own, dict) else {"load_mw": own}))))
        for own in areas.values()
    ]
    return pd.concat(table.assign(area=name) for name, table in zip(areas, tables, strict=True)).to_csv(index=False)


class System:
    def __init__(self, folder, **tables):
        self.folder = folder
        folder.mkdir(exist_ok=True)
        for name, table in tables.items():
            text = table if isinstance(table, str) else pd.DataFrame(table).to_csv(index=False)
            (folder / f"{name}.csv").write_text("\n".join(line.strip() for line in text.strip().splitlines()) + "\n")

    def run(self, load, *args):
        return run("hydro-dispatch", "--system", self.folder, *args, stdin=load)

    def views(self, load, *args, names=("series", "units", "reservoirs", "flows", "summary")):
        saves = [each for name in names for each in ("--save", f"{name}={self.folder}/{name}.out")]
        result = self.run(load, *args, *saves)
        assert result.status == 0, result.err
        return [pd.read_csv(self.folder / f"{name}.out") for name in names]


def figures(summary, area="all", week="all"):
    own = summary[(summary.area == area) & (summary.week == week)]
    return dict(zip(own.metric, own.value, strict=True))


def least_cost(load, units, reservoirs, inflow, ends_worth):
    """One area, hourly. Units have a capacity and a cost; reservoirs are dicts, each flowing into the next.

    `ends_worth(volumes)` gives the linear pieces whose highest is the cost of the water that is left.
    """
    lp, hours, cost = pulp.LpProblem("whole", pulp.LpMinimize), range(len(load)), 0
    power = [0 for _ in hours]
    for number, (capacity, price) in enumerate(units):
        for t in hours:
            output = lp.add_variable(f"p{number}_{t}", 0, capacity)
            power[t], cost = power[t] + output, cost + price * output
    arriving, ends = [0 for _ in hours], []
    for number, own in enumerate(reservoirs):
        volume, leaving = own["max_mm3"] * own["initial_pct"] / 100, []
        for t in hours:
            through = lp.add_variable(f"q{number}_{t}", 0, own["discharge_m3_s"])
            over, after = lp.add_variable(f"s{number}_{t}", 0), lp.add_variable(f"v{number}_{t}", 0, own["max_mm3"])
            lp += after == volume + 0.0036 * (float(inflow[number][t]) + arriving[t] - through - over)
            power[t], cost = power[t] + through * own["capacity_mw"] / own["discharge_m3_s"], cost + 0.072 * over
            volume = after
            leaving.append(through + over)
        arriving = leaving
        ends.append(volume)
    for t in hours:
        lp += power[t] == float(load[t])
    future = lp.add_variable("future")
    for piece in ends_worth(ends):
        lp += future >= piece
    lp += cost + future
    lp.solve(pulp.HiGHS(msg=False))
    return pulp.value(lp.objective)
