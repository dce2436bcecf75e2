import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

pytest.register_assert_rewrite("support")

from support import run  # noqa: E402

settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=60, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

REAL_DATA = os.environ.get("FLEXTOOLS_TEST_DATA")
for name in [name for name in os.environ if name.startswith("FLEXTOOLS_") and name != "FLEXTOOLS_TEST_DATA"]:
    del os.environ[name]


@pytest.fixture(scope="session", autouse=True)
def own_cache(tmp_path_factory):
    os.environ["XDG_CACHE_HOME"] = str(tmp_path_factory.mktemp("cache"))


@pytest.fixture(scope="session")
def real():
    if not REAL_DATA:
        pytest.skip("FLEXTOOLS_TEST_DATA does not name the folder of real files")
    return Path(REAL_DATA).resolve()


@pytest.fixture(scope="session")
def examples(tmp_path_factory):
    folder = tmp_path_factory.mktemp("examples")
    assert run("example", "all", folder).status == 0
    scheduled = run("sets-schedule", folder / "heating.csv", "--power-kw", 8.8, "--end", "2024-02-29").out
    assert run("join", "-", folder / "zones.csv", "-o", folder / "scheduled.csv", stdin=scheduled).status == 0
    assert run("ace-forecast", folder / "scada.csv", "-o", folder / "forecasts.csv").status == 0
    assert run("convert", folder / "hydro/load.csv", "--end", "2024-01-10", "-o", folder / "weeks.csv").status == 0
    assert run("convert", folder / "resources.csv", "-o", folder / "totals.csv").status == 0
    prices = run("dr-scenarios", "--preset", "lv-2018", "--scenarios", 30, "--end", "2018-01-02").out
    assert run("dr-simulate", "--preset", "sets-retail", "-o", folder / "shard.csv", stdin=prices).status == 0
    return folder


@pytest.fixture
def write(tmp_path):
    def written(name, content):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return written
