import re

import pytest
from support import ROOT, shell

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def shell_blocks(page):
    return re.findall(r"(?ms)^```sh\n(.*?)^```", page.read_text())


@pytest.mark.parametrize("page", list(filter(shell_blocks, PAGES)), ids=lambda page: page.name)
def test_shell_examples_run(page, tmp_path):
    result = shell("\n".join(shell_blocks(page)), tmp_path)
    assert result.status == 0 and ": warning: " not in result.err, result.err


def test_the_readme_shows_what_its_first_command_prints():
    command, shown = re.search(
        r"(?s)\$ (bin/dr-scenarios.*?)\n(.*?)\.\.\.\n", (ROOT / "README.md").read_text()
    ).groups()
    assert shown in shell(command.replace("bin/", "") + " --report").err


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\(([^)#]+)[^)]*\)", page.read_text())
    assert [link for link in links if not (page.parent / link).exists()] == []
