"""Show results in the terminal."""

import sys
from pathlib import Path

from rich import box
from rich.table import Table as RichTable

from fdlab.analysis.symbolic.record import StudyRecord
from fdlab.cli.streams import Outlet, unaltered
from fdlab.cli.terminal import console, plain, say
from fdlab.report import tables
from fdlab.report.tables import plain_formula
from fdlab.store.folder import to_json
from fdlab.store.result import StoredResult


def show_table(table: tables.Table) -> None:
    """Numbers are never cut or folded: a table that is too wide for the terminal runs over instead."""
    terminal = console()
    widths = [max(map(len, column)) for column in zip(table.headings, *table.rows, strict=True)]
    gap = int(sum(widths) + 2 * len(widths) <= terminal.width or not terminal.is_terminal)
    shown = RichTable(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, gap, 0, 0), header_style="bold")
    for index, heading in enumerate(table.headings):
        shown.add_column(plain(heading), justify="left" if index < table.text_columns else "right", overflow="fold")
    for row in table.rows:
        shown.add_row(*map(plain, row))
    if table.text_columns < len(table.headings) or not terminal.is_terminal:
        terminal.width = 1000
    if table.title:
        say(table.title, "bold")
    terminal.print(shown)
    for note in table.notes:
        say(note, "dim")
    say()


def _show_study(study: StudyRecord) -> None:
    say(study["scheme"], "bold underline")
    if "update" in study:
        say(study["update"], "bold", "update: ")
    for finding in study["findings"]:
        say(finding["text"], "bold", f"{finding['topic']}: ")
        for formula in finding["formulas"]:
            say(f"    {plain_formula(formula['text'], 'analysis.tex')}")
    say()


def _as_typed(folder: Path) -> Path:
    return folder.relative_to(Path.cwd()) if folder.is_relative_to(Path.cwd()) else folder


def show_json(value: object) -> None:
    Outlet(sys.stdout).write(to_json(value))


def show_result(result: StoredResult) -> None:
    summary = result.summary
    if summary["description"]:
        say(summary["description"] + "\n")
    for study in summary.get("schemes", []):
        _show_study(study)
    for table in tables.result_tables(summary):
        show_table(table)
    if checks := summary.get("checks"):
        passed = sum(check["passed"] for check in checks)
        say(f"{passed} of {len(checks)} checks passed.", "green" if passed == len(checks) else "red")
    show_folder(result)


def show_folder(result: StoredResult) -> None:
    say(f"Results: {unaltered(_as_typed(result.folder), sys.stdout)}")


def show_failures(lines: list[str]) -> None:
    for line in lines:
        say(line, "bold red", "failed: ", stderr=True)
