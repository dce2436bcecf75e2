"""What all commands have in common. A new command needs one line in SAMPLES, and gets all of these tests."""

import io
import json
import os
import pty
import shlex
import subprocess
import sys
from dataclasses import dataclass
from functools import cache, partial

import pandas as pd
import pyarrow as pa
import pytest
from support import BIN, run, shell

import flextools
from flextools.cli.app import click_command
from flextools.cli.registry import all_commands, command_names, load_command
from flextools.tools.example_catalogue import NEEDS


@dataclass(frozen=True)
class Sample:
    """How to run a command on a table from standard input. Files are those of `flextools example all`."""

    args: str
    stdin: str = "history.csv"
    rows: int | None = 240
    """So many of its first rows are used."""


SAMPLES = {
    "dr-scenarios": Sample("--history - --scenarios 2 --method bootstrap", rows=None),
    "dr-simulate": Sample("--profile profile.csv --capex 900", rows=None),
    "dr-baseline": Sample("--events events.csv --holidays none", "office.csv", None),
    "rc-fit": Sample("--model 2r2c --starts 1", "logger.csv"),
    "heat-sim": Sample("--building district.csv", "weather.csv"),
    "sets-schedule": Sample("--power-kw 8.8", "heating.csv"),
    "hp-optimise": Sample("--preset house", "heating.csv", 72),
    "ev-charge": Sample("--fleet 20 --site-limit-kw 15", "heating.csv", 72),
    "cluster-sim": Sample("--pv-kw 9 --battery-kwh 10 --strategy optimal", "heating.csv", 72),
    "feeder-flow": Sample(
        "--network feeders.csv --node 3 --min-voltage 1.048 --max-loading 1% --devices scheduled.csv --draws 2",
        "scheduled.csv",
        72,
    ),
    "price-iterate": Sample("--scale 1000", "scheduled.csv", None),
    "ace-forecast": Sample("--method regression", "scada.csv", 4320),
    "aof-search": Sample("--activations 2 --iterations 1 --spacing 25", "forecasts.csv", 4320),
    "hydro-dispatch": Sample(
        "--system hydro --dr dsm --blocks 1 --lookahead 0 --tolerance 1% --end 2024-01-01", "weeks.csv", None
    ),
    "der-flex": Sample("--devices devices.csv --step 1h --accept 2024-01-15T13:00=150", "days.csv"),
    "der-potential": Sample("--preset dk1", "totals.csv"),
    "der-place": Sample("--network town.csv --network-share 0.01% --resolution medium", "resources.csv"),
    "bill": Sample("--tariff-file tariff.toml --vat 21%", "heating.csv", 744),
    "convert": Sample(""),
    "join": Sample("- --typical weather.csv"),
    "project": Sample("--scenario volatile --year 2030"),
    "merge": Sample("", "shard.csv"),
    "summary": Sample(""),
    "plot": Sample("-o {picture} --column price_eur_mwh", rows=48),
}
COMMANDS = all_commands()
READERS = [command for command in COMMANDS if command.reads_tables]
WRITERS = [command for command in READERS if command.views]
OF_EACH_KIND = "dr-scenarios", "sets-schedule", "convert"
"""For what only the frame does, and only a costly process shows: a stream, a plan and a tool."""


def each(commands):
    """A command's tests go to one worker, which then knows the runs that they share."""
    cases = [pytest.param(own, id=own.name, marks=pytest.mark.xdist_group(own.name)) for own in commands]
    return pytest.mark.parametrize("command", cases)


@pytest.fixture
def trial(command, chained_examples, monkeypatch):
    monkeypatch.chdir(chained_examples)
    return _trial(command.name, chained_examples)


@cache
def _trial(name, examples):
    return Trial(load_command(name), examples)


class Trial:
    def __init__(self, command, examples):
        self.command, self.picture, sample = command, examples / "picture.svg", SAMPLES[command.name]
        self.args, self.file = sample.args.format(picture=self.picture), f"{command.name}-input.csv"
        lines = (examples / sample.stdin).read_bytes().splitlines(keepends=True)
        self.input = b"".join(lines[: sample.rows and sample.rows + 1])
        (examples / self.file).write_bytes(self.input)
        self.line = f"{command.title} {self.args}"
        self.known = cache(self.run)
        """For what is compared with, so that it runs once."""
        self.converted = cache(lambda format: run("convert", self.file, "--to", format).out)

    def run(self, *args, stdin=None, env=None):
        return run(
            self.command.name, *shlex.split(self.args), *args, stdin=self.input if stdin is None else stdin, env=env
        )

    def product(self, result):
        assert result.status == 0, result.err
        return result.out if self.command.views else self.picture.read_bytes()


def test_every_command_has_a_sample_and_example_files():
    assert set(SAMPLES) == {*NEEDS, "merge"} == {command.name for command in READERS}


@each(READERS)
def test_each_format_gives_the_same_bytes_silently_and_through_a_real_pipe(trial):
    expected = trial.product(trial.run())
    inputs = [trial.converted(format) for format in ("csv", "parquet", "arrow", "jsonl")]
    piped = inputs.pop(READERS.index(trial.command) % len(inputs))  # the commands take turns, as a process costs time
    for attempt in [partial(shell, trial.line, stdin=piped), *(partial(trial.run, stdin=each) for each in inputs)]:
        result = attempt()
        assert trial.product(result) == expected
        assert result.err == ""


@each(WRITERS)
def test_each_output_format_holds_the_same_table(trial):
    expected = trial.known().table
    parquet = pd.read_parquet(io.BytesIO(trial.run("--to", "parquet").out))
    arrow = pa.ipc.open_stream(trial.run("--to", "arrow").out).read_pandas()
    jsonl = pd.DataFrame(map(json.loads, trial.run("--to", "jsonl").text.splitlines()))
    for table in (parquet, arrow, jsonl):
        assert list(table) == list(expected)
        for name in expected.select_dtypes("number"):
            assert table[name].astype(float).equals(expected[name].astype(float))
    for format, rule in (("table", "--"), ("markdown", "|")):
        lines = trial.run("--view", "summary", "--to", format).text.splitlines()
        assert "metric" in lines[0] and lines[1].startswith(rule)


@each(WRITERS)
def test_views_have_their_declared_columns_and_can_all_be_saved_and_read_back(trial, command, tmp_path):
    saves = [argument for view in command.views for argument in ("--save", f"{view.name}={tmp_path}/{view.name}.csv")]
    assert trial.run(*saves).out == trial.known().out
    for view in command.views:
        alone = trial.known("--view", view.name)
        assert (tmp_path / f"{view.name}.csv").read_bytes() == alone.out
        declared = [column.name for column in view.columns if not column.optional or column.name in alone.table]
        assert list(alone.table)[len(list(alone.table)) - len(declared) :] == declared
        if view.metrics:
            assert set(alone.table.metric) <= {metric.name for metric in view.metrics}
        # These views go step by step, and the reader puts each series together.
        arranged = sorted if view.name in ("nodes", "branches", "bids") else list
        assert arranged(run("convert", stdin=alone.out).text.splitlines()) == arranged(alone.text.splitlines())
    assert "metric,value,unit" in (tmp_path / "summary.csv").read_text().splitlines()[0]


@each(WRITERS)
def test_the_python_function_gives_the_commands_tables(trial, command):
    parsed = click_command(command).make_context(command.name, shlex.split(trial.args)).params
    table = pd.read_parquet(io.BytesIO(trial.converted("parquet")))
    options = {
        key: table if value in ("-", ("-",)) else value for key, value in parsed.items() if value and key != "file"
    }
    views = [command.views[0].name, "summary"]
    found = getattr(flextools, command.module)(*[table] * bool(command.arguments), view=views, **options)
    for view in views:
        expected = pa.ipc.open_stream(trial.run("--view", view, "--to", "arrow").out).read_pandas()
        pd.testing.assert_frame_equal(found[view], expected)


@each(READERS)
def test_the_same_bytes_on_a_second_run_whatever_the_jobs(trial):
    binary = ["--to", "parquet"] if trial.command.views else []
    assert trial.product(trial.run("--jobs", 1, *binary)) == trial.product(trial.run("--jobs", 3, *binary))


@each(WRITERS)
def test_a_closed_pipe_ends_it_quietly_and_files_are_still_written_whole(trial, tmp_path):
    def into_closed_pipe(line):
        reading, writing = os.pipe()
        os.close(reading)
        program, *args = shlex.split(line)
        done = subprocess.run([BIN / program, *args], input=trial.input, stdout=writing, stderr=subprocess.PIPE)
        os.close(writing)
        return done.returncode, done.stderr

    assert into_closed_pipe(trial.line) == (0, b"")
    if trial.command.name in OF_EACH_KIND:
        assert into_closed_pipe(f"{trial.line} --to arrow --save summary={tmp_path}/kept.csv") == (0, b"")
        assert (tmp_path / "kept.csv").read_bytes() == trial.known("--view", "summary").out
        assert into_closed_pipe(f"{trial.command.title} --help") == (0, b"")


@each(READERS)
@pytest.mark.parametrize("content", [b"", b"\n\n", b"time,price_eur_mwh\n"])
def test_empty_input_is_an_error(trial, content):
    result = trial.run(stdin=content)
    result.fails(3, "standard input", "command before")
    assert result.out == b""


@each(READERS)
@pytest.mark.parametrize(
    ("format", "lost"), [("arrow", 8), ("arrow", 3000), ("parquet", 10), ("csv", 14), ("jsonl", 10)]
)
def test_cut_off_input_is_an_error(trial, format, lost):
    whole = trial.converted(format)
    trial.run(stdin=whole[: -min(lost, len(whole) // 2)]).fails(3, "cut off")


@each(WRITERS)
def test_a_file_is_replaced_only_on_success(trial, tmp_path):
    target = tmp_path / "out" / "result.csv"
    target.parent.mkdir()
    target.write_text("precious")
    target.chmod(0o640)
    trial.run(
        "-o",
        target,
        "--save",
        f"summary={target.parent}/other.csv",
        stdin=trial.input + b"2099-01-01,\xff" + b",1" * 40 + b"\n",
    ).fails(3)
    trial.run("-o", target, "--save", f"summary={tmp_path}/nowhere/other.csv").fails(1, "nowhere", "cannot be written")
    assert target.read_text() == "precious" and list(target.parent.iterdir()) == [target]

    assert trial.run("-o", target).out == b""
    assert target.read_bytes() == trial.known().out and target.stat().st_mode & 0o777 == 0o640
    assert list(target.parent.iterdir()) == [target]


@each(WRITERS)
@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
def test_a_full_disk_is_one_line(trial):
    trial.run("-o", "/dev/full").fails(1, "No space left")
    if trial.command.name in OF_EACH_KIND:
        shell(f"{trial.line} < {trial.file} > /dev/full").fails(1, "No space left")


@each(WRITERS)
def test_flags_beat_variables_which_beat_the_config(trial, write):
    config = write("settings.toml", 'view = "summary"\nto = "jsonl"\n')
    assert trial.run("--config", config).text.startswith("{")
    assert trial.run("--config", config, env={"FLEXTOOLS_TO": "markdown"}).text.startswith("|")
    flagged = trial.run("--config", config, "--to", "csv", env={"FLEXTOOLS_TO": "markdown"})
    assert flagged.out == trial.known("--view", "summary").out


@each(COMMANDS)
def test_an_unknown_config_key_gets_a_suggestion(command, write):
    needed = ["bash"] * (command.name == "completion")
    run(command.name, *needed, "--config", write("c.toml", "qiuet = true")).fails(
        2, "c.toml", "'qiuet'", "Did you mean 'quiet'"
    )


@each(WRITERS)
def test_report_goes_to_stderr_while_the_data_flows_on(trial):
    reported = trial.run("--report")
    assert reported.out == trial.known().out
    assert "─" in reported.err and len(reported.err.splitlines()) < 60


@each(map(load_command, OF_EACH_KIND))
def test_a_terminal_gets_the_summary_for_people(trial):
    ours, theirs = pty.openpty()
    program, *args = shlex.split(trial.line)
    with open(trial.file) as stdin, subprocess.Popen([BIN / program, *args], stdin=stdin, stdout=theirs) as process:
        os.close(theirs)
        seen = b""
        while True:
            try:
                piece = os.read(ours, 65536)
            except OSError:
                break
            if not piece:
                break
            seen += piece
    os.close(ours)
    assert process.returncode == 0
    assert "─" in seen.decode() and len(seen.splitlines()) < 60


@each(COMMANDS)
def test_describe_is_json_and_names_every_option_of_the_help(command):
    described = json.loads(run(command.name, "--describe").text)
    help_text = run(command.name, "--help").text
    assert described["command"] == command.name
    assert [view["name"] for view in described["views"]] == [view.name for view in command.views]
    assert all(f"{option['name']} " in help_text for option in described["options"])
    assert len({option["name"] for option in described["options"]}) == len(described["options"])


@each(COMMANDS)
def test_the_examples_of_the_help_run_without_a_warning(command, tmp_path, warm_commands):
    result = shell("\n".join(example.shell for example in command.examples), tmp_path, first=warm_commands)
    assert (result.status, result.err) == (0, "")
    assert result.out or list(tmp_path.iterdir())


@each(COMMANDS)
def test_a_wrong_flag_is_one_line(command):
    shell(f"{command.title} --qiuet").fails(2, "--qiuet", "--quiet")


@each(READERS)
def test_a_traceback_comes_only_with_debug(trial):
    assert "Traceback" not in trial.run(stdin=b"").err
    debugged = trial.run("--debug", stdin=b"")
    assert debugged.status == 3 and "Traceback" in debugged.err


@each([command for command in READERS if command.name not in ("der-place", "der-potential", "merge")])
def test_quiet_hides_warnings(trial):
    doubled = trial.input + trial.input.splitlines(keepends=True)[1]
    assert "kept once" in trial.run(stdin=doubled).err
    assert trial.run("--quiet", stdin=doubled).err == ""


def test_help_imports_nothing_heavy():
    script = f"""
import sys
from flextools.cli.toolbox import main
for name in {[*command_names(), "--help"]}:
    sys.argv = ["flextools", name, "--help"]
    try:
        main()
    except SystemExit as leaving:
        assert not leaving.code
print([name for name in ("numpy", "pyarrow", "pandas", "rich", "holidays") if name in sys.modules], file=sys.stderr)
"""
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stderr == "[]\n"
