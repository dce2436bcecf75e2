"""The heating schedules beside emhass and PuLP with CBC. Give the Python of an environment that has emhass."""

import sys
import tempfile
import warnings
from collections.abc import Callable
from itertools import pairwise
from pathlib import Path

import numpy as np
import pulp
import pyarrow.parquet as pq
from measure import Result, ask_peer, command, in_process, medians, pipeline, ratio, report, same, seconds_of, timed

from flextools.core.arrays import Floats
from flextools.scheduling.model.planning import schedule
from flextools.scheduling.model.site import Site
from flextools.scheduling.model.tariffs import Tariff
from flextools.solve.horizon import windows
from flextools.solve.solver import Solver
from flextools.subjects.heating.model.storage_heater import StorageHeater
from flextools.tables.frame import table_of, time_column
from flextools.tables.options import ReadOptions
from flextools.tables.reader import Reader
from flextools.tables.series import calendar_of

POWER_KW, STORAGE_KWH = 22.0, 154.0


class Year:
    """The example home, each day planned by itself."""

    def __init__(self, folder: Path) -> None:
        frame = Reader(ReadOptions()).read(str(folder / "heating.csv"))
        self.calendar = calendar_of(frame, frame.series[0], None)
        # With no negative price every day ends empty, so that the peers' days are the same problems as ours.
        self.price, self.heat = np.maximum(frame.floats("price_eur_mwh"), 1), frame.floats("heat_kw")
        self.days = [slice(start, stop) for start, stop in pairwise(self.calendar.day_starts.tolist())]

    def ours(self, daily: bool, solver: str) -> float:
        site = Site(self.calendar, Tariff().rates(self.price[:, None], self.calendar), 0 * self.heat[:, None])
        sizes: Floats = np.array([[POWER_KW], [STORAGE_KWH], [0]])
        heater = StorageHeater(self.heat[:, None], sizes[0], sizes[1], sizes[2], daily=daily)
        plan = schedule(heater, site, Solver(solver), windows(self.calendar.day_starts, 0), {"stored_kwh": np.zeros(1)})
        return float(plan["draw_kw"][:, 0] @ self.price) / 1000

    def cbc(self) -> float:
        cost = 0.0
        for day in self.days:
            problem, before = pulp.LpProblem("day"), 0
            charges = [problem.add_variable(f"charge{step}", 0, POWER_KW) for step in range(day.stop - day.start)]
            problem += pulp.lpDot(self.price[day].tolist(), charges)
            for step, heat in enumerate(self.heat[day].tolist()):
                stored = problem.add_variable(f"stored{step}", 0, STORAGE_KWH)
                problem += stored == before + charges[step] - heat
                before = stored
            problem.solve(pulp.PULP_CBC_CMD(msg=False))
            cost += pulp.value(problem.objective) / 1000
        return cost


def beside_peers(year: Year, folder: Path) -> list[Result]:
    whole_days = [day for day in year.days if day.stop - day.start == 24]  # emhass is built for one length
    job = {
        "power_kw": POWER_KW,
        "prices": [year.price[day].tolist() for day in whole_days],
        "energy_kwh": [year.heat[day].sum() for day in whole_days],
    }
    others = [day for day in year.days if day not in whole_days]
    rest = sum(
        np.sort(year.price[day])
        @ np.diff(np.minimum(POWER_KW * np.arange(day.stop - day.start + 1), year.heat[day].sum()))
        for day in others
    )

    def emhass() -> float:
        answer = ask_peer("emhass_days.py", job)
        same(year.ours(True, "auto"), answer["cost"] + rest / 1000)
        return float(answer["seconds"])

    for solver in ("auto", "highs"):
        same(year.ours(False, solver), year.cbc())
    runs = [timed(year.ours, daily, solver) for daily in (True, False) for solver in ("auto", "highs")]
    theirs, cbc, *ours = medians(3, emhass, timed(year.cbc), *runs)
    rows = (
        ("Daily balance, over emhass", theirs, 1 / 50),
        ("The same with --solver highs", theirs, None),
        ("Storage balance, over PuLP with CBC", cbc, 1 / 10),
        ("The same with --solver highs", cbc, None),
    )
    times = time_column(year.calendar.times, year.calendar.zone)
    pq.write_table(
        table_of({"time": times, "price_eur_mwh": year.price, "heat_kw": year.heat}), folder / "year.parquet"
    )
    line = command("sets-schedule"), folder / "year.parquet", "--power-kw", str(POWER_KW), "--boost-kw", "0"
    daily, storage, process = medians(
        3,
        seconds_of((*line, "--balance", "daily")),
        seconds_of((*line, "--lookahead", "0")),
        timed(ask_peer, "emhass_days.py", job),
    )
    return [
        ratio("The whole command, over emhass's whole process", daily, process),
        ratio("The whole command, over PuLP with CBC in process", storage, cbc),
        *(
            Result(what, f"{own:.3f} s / {peer:.2f} s", own / peer, goal)
            for own, (what, peer, goal) in zip(ours, rows, strict=True)
        ),
    ]


def homes(folder: Path) -> list[Result]:
    sizes = np.random.default_rng(0).uniform(0.7, 1.3, (1000, 6)) * (1.5, 12, 1, 6, 4, 60)
    header = "c_in_kwh_k,c_env_kwh_k,r_in_env_k_kw,r_env_out_k_kw,solar_m2,area_m2"
    for count in (1, 30, 1000):
        np.savetxt(folder / "stock.csv", sizes[:count], "%.4f", ",", header=header, comments="")
        heat_sim = command("heat-sim"), "-q", folder / "heating.csv", "--building", folder / "stock.csv"
        pipeline((*heat_sim, "-o", folder / f"{count}.arrow"))

    def inside(count: int, **options: object) -> Callable[[], float]:
        return in_process("sets-schedule", input=folder / f"{count}.arrow", **options)

    results = []
    for view in ("summary", "series"):
        one, all_ = medians(3, inside(1, view=view), inside(1000, view=view))
        results.append(Result(f"1000 homes over one, --view {view}", f"{all_:.2f} s / {one:.2f} s", all_ / one, 30))
    lines = [(command("sets-schedule"), folder / f"{count}.arrow", "--to", "arrow") for count in (1, 1000)]
    one, all_ = medians(3, *map(seconds_of, lines))
    peak = pipeline(lines[1]).megabytes[0]
    slower = {
        "One home, --objective variance": inside(1, objective="variance"),
        "30 homes, coordinated for variance": inside(30, objective="variance", coordinate="all"),
    }
    return [
        *results,
        Result("The same as whole processes", f"{all_:.2f} s / {one:.2f} s", all_ / one, 30),
        Result("Peak GB of that", f"{peak:.0f} MB", peak / 1000, 2),
        *(Result(f"Seconds: {what}", "", run()) for what, run in slower.items()),
    ]


def main() -> None:
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    warnings.simplefilter("ignore", DeprecationWarning)
    with tempfile.TemporaryDirectory() as folder:
        pipeline((command("flextools"), "example", "sets-schedule", folder))
        report([*beside_peers(Year(Path(folder)), Path(folder)), *homes(Path(folder))])


if __name__ == "__main__":
    main()
