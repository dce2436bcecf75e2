"""What only shows with real processes: signals, failing stages, launchers and the built package."""

import shutil
import signal
import subprocess
import sys
import time
import zipfile

import pytest
from support import BIN, ROOT, shell

MAN_PAGES = sorted(str(page.relative_to(ROOT)) for page in ROOT.glob("man/*/*"))


def test_a_signal_stops_the_solver_in_the_middle_of_a_hard_problem(examples, tmp_path):
    options = "--preset house --min-load 30% --lookahead all --gap 0 --start 2024-04-01 --end 2024-04-30"
    args = [BIN / "hp-optimise", examples / "heating.csv", *options.split(), "-o", tmp_path / "out.csv"]
    with subprocess.Popen(args, stderr=subprocess.PIPE) as process:
        time.sleep(3)
        process.send_signal(signal.SIGTERM)
        try:
            assert process.communicate(timeout=120)[1] == b""
        finally:
            process.kill()
    assert process.returncode in (128 + signal.SIGTERM, -signal.SIGTERM) and list(tmp_path.iterdir()) == []


def test_head_ends_an_endless_run():
    result = shell("dr-scenarios --preset lv-2018 --scenarios 1000000 | head -n 2")
    assert len(result.text.splitlines()) == 2 and result.err == ""


def test_an_arrow_stream_from_a_stage_that_fails_late_does_not_look_whole(tmp_path):
    script = """
    (dr-scenarios --preset lv-2018 --scenarios 70; echo '71,2018-01-01T00:00:00+02:00,oops,0,1') > prices.csv
    dr-simulate prices.csv --preset sets-retail --view series --to arrow 2>/dev/null | flextools summary
    """
    shell(script, tmp_path).fails(3, "cut off")


@pytest.fixture
def checkout(tmp_path):
    """The real launchers, with a stand-in for the slow part: a bootstrap that counts its calls."""
    root = tmp_path / "a checkout"
    shutil.copytree(ROOT / "bin", root / "bin", symlinks=True)
    (root / "pyproject.toml").write_text("one")
    (root / "bin/_bootstrap.py").write_text(
        """
import pathlib, sys
root = pathlib.Path(sys.argv[1])
print("building", len(sys.stdin.read()))
(root / ".venv/bin").mkdir(parents=True, exist_ok=True)
for name in ("python", "dr-simulate"):
    (root / ".venv/bin" / name).write_text('#!/bin/sh\\necho "${0##*/} $1 $(cat)"')
    (root / ".venv/bin" / name).chmod(0o755)
(root / ".venv/built-plot.root").write_text(f"{root}\\n")
(root / ".venv/built-plot.toml").write_bytes((root / "pyproject.toml").read_bytes())
"""
    )
    return root


def test_a_launcher_builds_once_and_again_when_the_project_changes(checkout, tmp_path):
    (tmp_path / "alias").symlink_to(checkout / "bin/dr-simulate")
    first, second = (shell(f"'{tmp_path}/alias' 'a b'", stdin=b"data") for _ in range(2))
    assert first.text == second.text == "dr-simulate a b data\n"
    assert (first.err, second.err) == ("building 0\n", "")
    (checkout / "pyproject.toml").write_text("two")
    assert shell("bin/dr-simulate", checkout).err == "building 0\n"


def test_the_wheel_holds_presets_and_man_pages(tmp_path):
    subprocess.run([sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path], cwd=ROOT, check=True)
    names = zipfile.ZipFile(next(tmp_path.glob("*.whl"))).namelist()
    for page in MAN_PAGES:
        assert any(name.endswith(f".data/data/share/{page}") for name in names)
    presets = [str(path.relative_to(ROOT)) for path in ROOT.glob("flextools/subjects/*/presets/**/*.*")]
    assert presets and set(presets) <= set(names)


@pytest.mark.skipif(not shutil.which("groff"), reason="needs groff")
@pytest.mark.parametrize("page", MAN_PAGES)
def test_man_pages_render_without_a_warning(page):
    result = shell(f"groff -man -ww -Tutf8 -P-cbou {page}", ROOT)
    assert result.err == "" and "EXIT STATUS" in result.text
    assert ("GLOSSARY" if "man7" in str(page) else "EXAMPLES") in result.text


@pytest.mark.parametrize(
    ("number", "status"), [(signal.SIGTERM, 128 + signal.SIGTERM), (signal.SIGKILL, -signal.SIGKILL)]
)
def test_a_run_that_is_killed_as_it_writes_leaves_the_old_file_and_no_other(tmp_path, number, status):
    target = tmp_path / "prices.csv"
    target.write_text("precious")
    with subprocess.Popen(
        [BIN / "dr-scenarios", "--preset", "lv-2018", "-o", target, "--save", "series=-"], stdout=subprocess.PIPE
    ) as process:
        process.stdout.read(3_000_000)
        process.send_signal(number)
        process.stdout.read()
    assert process.returncode == status
    assert list(tmp_path.iterdir()) == [target] and target.read_text() == "precious"


def test_completion_offers_commands_options_and_values():
    script = """source <(flextools completion bash)
    complete_() {
      COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1)); COMPREPLY=(); _${1//-/_}_completion "$1"; echo "${COMPREPLY[@]}"
    }
    complete_ flextools hyd; complete_ dr-simulate --max-dur; complete_ der-flex --view b"""
    assert shell(script).text.splitlines() == ["hydro-dispatch", "--max-duration", "bids"]
    assert "#compdef der-flex" in shell("flextools completion zsh").text
    shell("flextools completion csh").fails(2, "bash, zsh, fish")


def test_a_model_that_the_disk_has_no_room_for_is_not_written_in_part(examples, tmp_path):
    options = "--preset house --end 2024-01-05 --lookahead all --view summary --write-model model.lp"
    shell(f"trap '' XFSZ; ulimit -f 8; hp-optimise {examples}/heating.csv {options}", tmp_path).fails(1, "TMPDIR")
    assert list(tmp_path.iterdir()) == []
