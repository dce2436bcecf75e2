"""The scripts of docs/studies.md on a few scenarios and runs, and the published choices that they arrive at."""

import pandas as pd
import pytest
from support import ROOT, run, shell

STUDIES = {
    "payment-share": ("", 1),
    "bid-limits": ("", 4),
    "sensitivities": ("load.csv", 5),
    "feeders": ("history.csv --typical weather.csv --end 2024-01-03", 2),
}


@pytest.mark.parametrize("script", sorted(ROOT.glob("studies/*")), ids=lambda script: script.stem)
def test_each_study_runs(script, tmp_path):
    args, sweeps = STUDIES[script.stem]
    run("example", "join", tmp_path)
    result = shell(f"FLEXTOOLS_SWEEP_FIRST=1 FLEXTOOLS_DR_SCENARIOS_SCENARIOS=2 {script} {args}", tmp_path)
    assert result.status == 0 and result.err == ""
    tables = [pd.read_csv(file) for file in tmp_path.glob("*.csv")]
    assert [set(table.status) for table in tables if "status" in table] == [{0}] * sweeps


@pytest.fixture(scope="module")
def prices():
    return run("dr-scenarios", "--preset", "lv-2018", "--scenarios", 100, "--to", "arrow").out


@pytest.mark.parametrize(
    ("direction", "option", "opex", "best", "step"),
    [
        ("increase", "--max-increase-price", 40, 35, 5),
        ("increase", "--max-increase-price", 70, 30, 5),
        ("reduce", "--min-reduce-price", 70, 70, 10),
    ],
)
def test_the_published_limits_beat_their_neighbours(prices, direction, option, opex, best, step):
    flags = "--preset", "sets-retail", "--view", "summary", "--direction", direction, "--opex-per-mwh", opex, option
    below, at, above = (
        run("dr-simulate", *flags, limit, stdin=prices).metrics["benefit_net_eur"]
        for limit in (best - step, best, best + step)
    )
    assert at > max(below, above)
