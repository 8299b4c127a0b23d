"""The result's tables as CSV, Markdown and LaTeX files. Users' text stays text in each."""

import csv
import io
import re
import unicodedata
from collections.abc import Sequence
from typing import Any

from fdlab.analysis.case.record import CaseRecord
from fdlab.analysis.measures.norms import NORMS
from fdlab.report.tables import Table, error_table, exactly, probe_points, probe_values, setting_keys
from fdlab.store.folder import Folder
from fdlab.store.records import Summary
from fdlab.store.result import StoredResult

_MEASURES = (*NORMS, *(f"order_{norm}" for norm in NORMS), "expected_order", "exact", "reference")
_SIZES = ("cells", "cells_y", "dx", "dy", "dt", "cfl")
_CONVERGENCE = ("series", *_SIZES, *_MEASURES, "diffusion_number")
_ERRORS = (*_SIZES, "steps", "time", "status", *_MEASURES, "seconds", "solution", "diffusion_number")
# These have a column only where some case has them.
_OCCASIONAL = ("cells_y", "dy", "diffusion_number")
_LATEX = {
    **{character: "\\" + character for character in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
    **{character: f"${character}$" for character in "<>|"},
    "≤": r"$\le$",
    "≥": r"$\ge$",
    "−": "$-$",
    "²": "$^2$",
    "×": r"$\times$",
    "·": r"$\cdot$",
    "\n": " ",
}


def _csv_cell(value: Any) -> Any:
    """A spreadsheet would run text that starts like a formula."""
    return (
        f"'{value}"
        if isinstance(value, str) and re.match(r"\s*[=+\-@]", value) and not re.fullmatch(r"[-+]?[\d.e+-]+", value)
        else value
    )


def as_csv(cases: Sequence[CaseRecord], fields: Sequence[str]) -> str:
    keys, points = setting_keys(cases), probe_points(cases)
    fields = [key for key in fields if key not in _OCCASIONAL or any(key in case for case in cases)]
    others = list(dict.fromkeys((name, norm) for case in cases for name in case["variables"][1:] for norm in NORMS))
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    headings = [
        "scheme",
        *(f"{key}_given" if key in fields else key for key in keys),
        *fields,
        *(f"{norm}_{name}" for name, norm in others),
        *("_".join(["probe", *map(exactly, point)]) for point in points),
    ]
    writer.writerow(map(_csv_cell, headings))
    for case in cases:
        errors = (case.get("errors", {}).get(name, {}).get(norm) for name, norm in others)
        probes = map(probe_values(case).get, points)
        row = [case["scheme"], *map(case["settings"].get, keys), *map(case.get, fields), *errors, *probes]
        writer.writerow(map(_csv_cell, row))
    return text.getvalue()


def markdown_text(text: str) -> str:
    return re.sub(r"([\\`*\[\]<>|&$~]|(?<![A-Za-z0-9])_|_(?![A-Za-z0-9])|^#)", r"\\\1", " ".join(text.split()))


def as_markdown(table: Table, escape: bool = True) -> str:
    def line(cells: Sequence[str]) -> str:
        return "| " + " | ".join(markdown_text(cell) if escape else cell.replace("|", r"\|") for cell in cells) + " |\n"

    rule = (
        "|" + "".join("---|" if index < table.text_columns else "---:|" for index in range(len(table.headings))) + "\n"
    )
    title = f"**{markdown_text(table.title)}**\n\n" if table.title and escape else ""
    return (
        title
        + line(table.headings)
        + rule
        + "".join(map(line, table.rows))
        + "".join(f"\n{markdown_text(note)}\n" for note in table.notes)
    )


def latex_text(text: str) -> str:
    def escaped(character: str) -> str:
        name = unicodedata.name(character, "")
        if re.fullmatch(r"GREEK SMALL LETTER (?!OMICRON)[A-Z]+", name):
            return "$\\" + name.split()[-1].lower().replace("lamda", "lambda") + "$"
        return _LATEX.get(character, character if character.isprintable() else " ")

    # Neighbouring pieces of mathematics are joined.
    return re.sub(r"(?<!\\)\$\$", "", "".join(map(escaped, text)))


def as_latex(table: Table) -> str:
    def cell(text: str) -> str:
        power = re.fullmatch(r"(-?\d\.\d+)e([-+]\d+)", text)
        return rf"${power[1]} \times 10^{{{int(power[2])}}}$" if power else latex_text(text)

    def line(cells: Sequence[str]) -> str:
        return " & ".join(map(cell, cells)) + r" \\"

    alignment = "l" * table.text_columns + "r" * (len(table.headings) - table.text_columns)
    lines = [
        rf"\begin{{tabular}}{{{alignment}}}",
        r"\hline",
        line(table.headings),
        r"\hline",
        *map(line, table.rows),
        r"\hline",
        r"\end{tabular}",
    ]
    return (
        "\n".join([f"% {latex_text(table.title)}", *lines, *(f"\n{latex_text(note)}" for note in table.notes)]) + "\n"
    )


def analysis_as_latex(summary: Summary) -> str:
    lines = []
    for study in summary["schemes"]:
        lines.append(rf"\subsection*{{{latex_text(study['scheme'])}}}")
        lines += [
            rf"\[ {formula['latex']} \]" for formula in summary["formulas"] if formula["title"] == study["scheme"]
        ]
        for finding in study["findings"]:
            lines.append(f"\n\\textbf{{{finding['topic']}.}} {latex_text(finding['text'])}")
            lines += [rf"\[ {formula['latex']} \]" for formula in finding["formulas"]]
    return "\n".join(lines) + "\n"


def write_tables(result: StoredResult) -> None:
    folder, summary = Folder(result.folder), result.summary
    if summary.get("schemes"):
        folder.write("analysis.tex", analysis_as_latex(summary))
    if "series" not in summary:
        return
    in_series = [result.cases[index] for indices in summary["series"] for index in indices]
    folder.write("errors.csv", as_csv(result.cases, _ERRORS))
    folder.write("convergence.csv", as_csv(in_series, _CONVERGENCE))
    table = error_table(in_series)
    folder.write("convergence.md", as_markdown(table))
    folder.write("convergence.tex", as_latex(table))
