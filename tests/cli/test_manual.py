import re
import shutil

import pytest
from support import ROOT, shell

from flextools.cli import toolbox

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


RUNNERS = {"sh": None, "python": "python -W error::UserWarning", "r": "Rscript" if shutil.which("Rscript") else ":"}


def shell_blocks(page):
    """Those in other languages, as commands. R is left out where it is not installed."""
    blocks = re.findall(r"(?ms)^```(sh|python|r)\n(.*?)^```", page.read_text())
    return [f"{RUNNERS[kind]} - <<'BLOCK'\n{code}BLOCK" if RUNNERS[kind] else code for kind, code in blocks]


@pytest.mark.parametrize("page", list(filter(shell_blocks, PAGES)), ids=lambda page: page.name)
def test_shell_examples_run(page, tmp_path, warm_commands):
    result = shell("\n".join(shell_blocks(page)), tmp_path, first=warm_commands)
    assert result.status == 0 and ": warning: " not in result.err, result.err


def test_the_example_of_the_toolboxs_own_page_runs():
    assert len(shell(toolbox.EXAMPLE).rows) == 100


def test_the_readme_shows_what_its_first_command_prints():
    command, shown = re.search(
        r"(?s)\$ (bin/dr-scenarios.*?)\n(.*?)\.\.\.\n", (ROOT / "README.md").read_text()
    ).groups()
    assert shown in shell(command.replace("bin/", "") + " --report").err


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\(([^)#]+)[^)]*\)", page.read_text())
    assert [link for link in links if not (page.parent / link).exists()] == []
