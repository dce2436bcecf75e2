"""Charging beside PuLP with CBC and acnportal. Give the Python of an environment that has acnportal."""

import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pulp
import pyarrow.parquet as pq
from measure import Result, ask_peer, command, in_process, medians, pipeline, ratio, report, same, seconds_of, timed

from flextools.core.calendar import Calendar
from flextools.core.notation import DAY, HOUR
from flextools.scheduling.model.site import Site
from flextools.scheduling.model.tariffs import Tariff
from flextools.solve.horizon import Window
from flextools.solve.solver import Solver
from flextools.subjects.cars.model.charging import charge
from flextools.subjects.cars.model.stays import LLF, SMART, ChargingTerms, Stays
from flextools.tables.frame import table_of, time_column

CARS, STEPS, LIMIT_KW = 1000, 24, 900.0
NEW_YEAR_2024 = 1_704_060_000


class Night:
    """From noon to noon, with stays of whole hours."""

    def __init__(self) -> None:
        random = np.random.default_rng(0)
        self.price = np.round(60 + 30 * np.sin(np.arange(STEPS) / 4) + random.normal(0, 8, STEPS), 2)
        hours = random.integers(2, 10, CARS), random.integers(17, 22, CARS)
        self.cars = np.array([*hours, np.round(random.uniform(2, 22, CARS), 2), random.choice([3.7, 7.4, 11], CARS)])

    def ours(self, scheme: int) -> tuple[float, float]:
        """The cost and the energy."""
        calendar, (arrival, departure, kwh, kw), acts = (
            Calendar(0, STEPS, HOUR, "UTC"),
            self.cars,
            np.full(CARS, scheme),
        )
        stays = Stays.of(np.ones(CARS), HOUR * arrival, HOUR * departure, kwh, kw, kwh, acts, acts)
        site = Site(calendar, Tariff().rates(self.price[:, None], calendar), np.zeros((STEPS, 1)), limit_kw=LIMIT_KW)
        draw = charge(stays, ChargingTerms(), site, Solver(), [Window(0, STEPS, STEPS)], {}).draw_kw
        same(draw.max(), LIMIT_KW)
        return float(draw @ self.price), float(draw.sum())

    def as_command(self, folder: Path) -> list[str | Path]:
        arrival, departure, kwh, kw = self.cars
        steps, *ends = (
            time_column((HOUR * at).astype(np.int64), "UTC") for at in (np.arange(STEPS), arrival, departure)
        )
        pq.write_table(table_of({"time": steps, "price_eur_mwh": self.price}), prices := folder / "night.parquet")
        stays = {"arrival": ends[0], "departure": ends[1], "energy_kwh": kwh, "max_kw": kw}
        pq.write_table(table_of(stays), sessions := folder / "stays.parquet")
        return [command("ev-charge"), "-q", prices, "--sessions", sessions, "--site-limit-kw", str(LIMIT_KW)]

    def cbc(self) -> float:
        problem = pulp.LpProblem("night")
        by_step: list[list[object]] = [[] for _ in range(STEPS)]
        for car, (arrival, departure, kwh, kw) in enumerate(self.cars.T.tolist()):
            own = {step: problem.add_variable(f"x{car}_{step}", 0, kw) for step in range(int(arrival), int(departure))}
            problem += pulp.lpSum(own.values()) == kwh
            for step, variable in own.items():
                by_step[step].append(variable)
        totals = [pulp.lpSum(variables) for variables in by_step]
        for total in filter(len, totals):
            problem += total <= LIMIT_KW
        problem += pulp.lpDot(self.price.tolist(), totals)
        problem.solve(pulp.PULP_CBC_CMD(msg=False))
        return float(pulp.value(problem.objective))


def beside_peers(folder: Path) -> list[Result]:
    night = Night()
    same(night.ours(SMART)[0], night.cbc())

    job = {"cars": night.cars.T.tolist(), "limit_kw": LIMIT_KW}

    def acnportal() -> float:
        answer = ask_peer("acnportal_llf.py", job)
        same(night.ours(LLF)[1], answer["kwh"], 1e-3)  # it finds each car's power by bisection
        return float(answer["seconds"])

    smart, cbc, llf, theirs = medians(5, timed(night.ours, SMART), timed(night.cbc), timed(night.ours, LLF), acnportal)
    line = night.as_command(folder)
    whole_smart, whole_llf, process = medians(
        3, seconds_of(line), seconds_of((*line, "--scheme", "llf")), timed(ask_peer, "acnportal_llf.py", job)
    )
    return [
        ratio("The whole command, smart, over PuLP with CBC in process", whole_smart, cbc),
        ratio("The whole command, llf, over acnportal's whole process", whole_llf, process),
        Result("smart, over PuLP with CBC", f"{smart:.3f} s / {cbc:.2f} s", smart / cbc, 1 / 3),
        Result("llf, over acnportal", f"{llf:.4f} s / {theirs:.2f} s", llf / theirs, 1 / 10),
    ]


def many_records(folder: Path) -> list[Result]:
    random, results = np.random.default_rng(1), []
    for count in (10_000, 100_000):
        arrival = NEW_YEAR_2024 + DAY * random.integers(0, 364, count) + random.integers(14 * HOUR, 22 * HOUR, count)
        departure = arrival + random.integers(8 * HOUR, 16 * HOUR, count)
        times = {"arrival": time_column(arrival, "UTC"), "departure": time_column(departure, "UTC")}
        sizes = {"energy_kwh": random.uniform(2, 22, count), "max_kw": random.choice([3.7, 7.4, 11], count)}
        pq.write_table(table_of(times | sizes), folder / f"{count}.parquet")
    for scheme, per_record_kw in (("smart", None), ("llf", 0.003), ("smart", 0.003)):
        runs = [
            in_process(
                "ev-charge",
                input=folder / "history.csv",
                sessions=folder / f"{count}.parquet",
                scheme=scheme,
                site_limit_kw=per_record_kw and per_record_kw * count,
            )
            for count in (10_000, 100_000)
        ]
        few, many = medians(3, *runs)
        what = f"100,000 records over 10,000, {scheme}" + " under a limit" * bool(per_record_kw)
        results.append(Result(what, f"{many:.2f} s / {few:.2f} s", many / few))
    line = command("ev-charge"), folder / "history.csv", "-q", "--sessions", folder / "100000.parquet"
    peak = pipeline((*line, "--site-limit-kw", "300", "--save", f"sessions={folder}/out.csv")).megabytes[0]
    return [*results, Result("Peak GB of that", f"{peak:.0f} MB", peak / 1000, 2)]


def main() -> None:
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    warnings.simplefilter("ignore", DeprecationWarning)
    with tempfile.TemporaryDirectory() as folder:
        pipeline((command("flextools"), "example", "ev-charge", folder))
        report([*beside_peers(Path(folder)), *many_records(Path(folder))])


if __name__ == "__main__":
    main()
