"""The manual's links lead somewhere, and its Python runs. `tests/cli` runs its commands."""

import re
import sys

import pytest

from tests.cli.conftest import follow_guide
from tools.compile import ROOT
from vickrey_chain import Wallet

PAGES = [*ROOT.glob("*.md"), *sorted((ROOT / "docs").glob("*.md"))]


def prose(page):
    return re.sub(r"(?ms)^```.*?^```", "", page.read_text())


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", prose(page))
    return {re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_to_a_file_and_a_heading(page):
    broken = []
    for link in re.findall(r"\]\((?!https:)([^)\s]+)\)", prose(page)):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(link)
    assert broken == []


def test_the_readme_lists_every_page():
    readme = (ROOT / "README.md").read_text()
    assert [page.name for page in PAGES if page.name not in readme] == ["README.md"]


@pytest.mark.server
def test_the_python_of_the_apis_page_runs_as_written(tmp_path):
    blocks = re.findall(r"(?ms)^```python\n(.*?)^```", (ROOT / "docs/python-api.md").read_text())
    ran = follow_guide([sys.executable, "-c", "".join(blocks)], tmp_path)
    assert f"passed {Wallet.devnet(2).address} 4.1\n" in ran.stdout
    assert "Collected 4.1\n" in ran.stdout and "and lock the bond of 2.55 ETH" in ran.stdout
    assert "Audit passed" in (tmp_path / "audit.html").read_text()
