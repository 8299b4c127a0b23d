"""The manual's examples run, and its generated tables are current."""

import re
import shlex
from pathlib import Path

import generate
import pytest
from helpers import ROOT, cli

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def blocks(page):
    return re.findall(r"^```(\w*)\n(.*?)^```", page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if any(kind for kind, _ in blocks(page))], ids=lambda page: page.name
)
def test_examples_run_and_print_what_is_shown(page):
    output = ""
    for kind, body in blocks(page):
        if kind == "yaml":
            Path(body.split()[1]).write_text(body, encoding="utf-8")
        elif kind == "python":
            exec(body, {})
        elif kind == "sh":
            for command in map(shlex.split, body.splitlines()):
                output = cli(*command[1:], *["--no-figures"] * (command[1] in ("run", "sweep", "stability"))).stdout
        elif kind == "text":
            printed = [line.split() for line in output.splitlines()]
            assert [line for line in body.splitlines() if line.split() not in printed] == []


@each_page
def test_generated_tables_are_current(page):
    text = page.read_text(encoding="utf-8")
    assert generate.refreshed(text) == text, "run: make docs"


@each_page
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(
        r"\]\(([\w./]*)#?([\w-]*)\)", re.sub(r"`[^`]*`", "", page.read_text(encoding="utf-8"))
    ):
        path = page.parent / target if target else page
        assert path.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [heading.lower().replace(" ", "-") for heading in headings]
