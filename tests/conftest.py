import io
import os
import subprocess
import sys
from contextlib import chdir
from pathlib import Path
from tempfile import TemporaryDirectory
from types import SimpleNamespace

import pytest
from hypothesis import HealthCheck, settings

# As the commands set it. The idle threads of NumPy's BLAS spin, and take the core of the other worker.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
pytest.register_assert_rewrite("support")

import warm  # noqa: E402
from support import run  # noqa: E402

from flextools.cli.registry import all_commands  # noqa: E402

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
    return folder


@pytest.fixture(scope="session")
def chained_examples(examples):
    """With the outputs of the commands that come first in a chain."""
    folder = examples
    scheduled = run("sets-schedule", folder / "heating.csv", "--power-kw", 8.8, "--end", "2024-02-29").out
    assert run("join", "-", folder / "zones.csv", "-o", folder / "scheduled.csv", stdin=scheduled).status == 0
    assert run("ace-forecast", folder / "scada.csv", "-o", folder / "forecasts.csv").status == 0
    assert run("convert", folder / "hydro/load.csv", "--end", "2024-01-10", "-o", folder / "weeks.csv").status == 0
    assert run("convert", folder / "resources.csv", "-o", folder / "totals.csv").status == 0
    prices = run("dr-scenarios", "--preset", "lv-2018", "--scenarios", 30, "--end", "2018-01-02").out
    assert run("dr-simulate", "--preset", "sets-retail", "-o", folder / "shard.csv", stdin=prices).status == 0
    return folder


@pytest.fixture(scope="session")
def warm_commands():
    """A folder for the front of PATH, whose commands skip half a second of imports."""
    with TemporaryDirectory() as name:  # a socket's path must be short
        folder = Path(name)
        for command in {own.title.split()[0] for own in all_commands()}:
            (folder / command).write_text(warm.LAUNCHER.format(python=sys.executable, address=f"{name}/socket"))
            (folder / command).chmod(0o755)
        argv = [sys.executable, warm.__file__, f"{name}/socket"]
        with subprocess.Popen(argv, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as server:
            assert server.stdout.readline()
            yield folder


@pytest.fixture
def write(tmp_path):
    def written(name, content):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return written


@pytest.fixture
def stages_in_process(monkeypatch):
    """A sweep runs its stages one by one in this process, since starting one costs far more than its work."""
    from flextools.tools.sweep import worker

    def stage(words, stdin, stdout, stderr, cwd, env):
        with chdir(cwd):
            done = run(*words[3:], stdin=stdin.read(), env=dict.fromkeys(os.environ) | env)
        os.write(stderr.fileno(), done.err.encode())
        return SimpleNamespace(returncode=done.status, stdout=io.BytesIO(done.out))

    def in_turn(_, paths, jobs):
        return ((key, worker.perform(job, paths, lambda: False)) for key, job in jobs.items())

    monkeypatch.setattr(worker, "subprocess", SimpleNamespace(Popen=stage, PIPE=None, DEVNULL=None))
    monkeypatch.setattr(worker, "_end", lambda _: None)
    monkeypatch.setattr("flextools.tools.sweep.locally", in_turn)
