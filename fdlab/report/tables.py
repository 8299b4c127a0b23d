"""Tables as plain text cells. The terminal, Markdown, LaTeX and HTML all show these."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

from fdlab.analysis.case.record import DIFFERENCES, ORDER_KEYS, CaseRecord
from fdlab.analysis.measures.norms import NORMS, Norm
from fdlab.analysis.symbolic.record import StudyRecord
from fdlab.store.records import CheckOutcome, Summary

NORM_TITLES = dict(zip(NORMS, ("L1", "L2", "Linf"), strict=True))
_PROBES_A_TABLE = 6
_LONGEST_FORMULA = 400
RowItem = TypeVar("RowItem")
Column = tuple[str, Callable[[RowItem], str]]


@dataclass(frozen=True)
class Table:
    title: str
    headings: list[str]
    rows: list[list[str]]
    # So many columns on the left hold words; the rest hold numbers.
    text_columns: int = 1
    notes: list[str] = field(default_factory=list)


def shown(value: Any, style: str = ".6g") -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return "" if value is None else format(value, style) if isinstance(value, float) else str(value)


def exactly(value: Any) -> str:
    return "none" if value is None else shown(value, ".12g")


def plain_formula(text: str, where_whole: str) -> str:
    """A finding's formula as plain text. `where_whole` is where to find one that is too long."""
    text = text.replace("**", "^").replace("Abs(g)", "|g|").replace("I*", "i*")
    return text if len(text) <= _LONGEST_FORMULA else f"{text.partition(' = ')[0][:40]} is long: see {where_whole}"


def setting_keys(cases: Sequence[CaseRecord]) -> list[str]:
    return list(dict.fromkeys(key for case in cases for key in case["settings"]))


def cell_counts(case: CaseRecord) -> str:
    return f"{case['cells']}×{case['cells_y']}" if "cells_y" in case else str(case["cells"])


def measured_name(case: CaseRecord) -> str:
    """What `min`, `max` and the probes are of."""
    name = case["variables"][0]
    return f"|{name}|" if case.get("complex") else name


def probe_values(case: CaseRecord) -> dict[tuple[float, ...], float | None]:
    return dict(zip(map(tuple, case.get("probe_points", [])), case.get("probes", []), strict=True))


def probe_points(cases: Sequence[CaseRecord]) -> list[tuple[float, ...]]:
    return list(dict.fromkeys(point for case in cases for point in probe_values(case)))


def probe_heading(point: tuple[float, ...]) -> str:
    return f"x = {point[0]:.6g}" if len(point) == 1 else "({:.6g}, {:.6g})".format(*point)


def _column(heading: str, value: Callable[[RowItem], Any], style: str = ".6g") -> Column[RowItem]:
    return heading, lambda row: shown(value(row), style)


def _naming_columns(cases: Sequence[CaseRecord]) -> list[Column[CaseRecord]]:
    def setting(key: str) -> Column[CaseRecord]:
        return "case" if key == "name" else key, lambda case: shown(case["settings"].get(key))

    return [
        _column("scheme", lambda case: case["scheme"]),
        *(setting(key) for key in setting_keys(cases) if key != "steps"),
    ]


def _ratio_columns(cases: Sequence[CaseRecord], style: str = ".6g") -> list[Column[CaseRecord]]:
    """The CFL number where something travels, and the diffusion number where something spreads."""

    def ratio(key: str, heading: str) -> Column[CaseRecord]:
        is_given = key in setting_keys(cases)
        return _column(f"{heading} used" if is_given else heading, lambda case: case.get(key), style)

    headings = {"cfl": "CFL", "diffusion_number": "diff. no."}
    return [ratio(key, heading) for key, heading in headings.items() if any(case.get(key) for case in cases)]


def _table(
    title: str, words: list[Column[RowItem]], numbers: list[Column[RowItem]], rows: Sequence[RowItem], notes: list[str]
) -> Table:
    columns = words + numbers
    return Table(
        title,
        [heading for heading, _ in columns],
        [[cell(row) for _, cell in columns] for row in rows],
        len(words),
        notes,
    )


def _notes(cases: Sequence[CaseRecord], texts: Callable[[CaseRecord], list[str]]) -> list[str]:
    """Each note once, with the schemes that it is about unless it is about all."""
    about: dict[str, dict[str, None]] = {}
    for case in cases:
        for text in filter(None, texts(case)):
            about.setdefault(text, {})[case["scheme"]] = None
    everyone = len({case["scheme"] for case in cases})
    return [text if len(schemes) == everyone else f"{', '.join(schemes)}: {text}" for text, schemes in about.items()]


def _status(case: CaseRecord) -> str:
    if case["status"] == "ok" and case["stable"] is False:
        return "unstable"
    return shown(case["status"]).replace("_", " ")


def _extreme_columns(cases: Sequence[CaseRecord]) -> list[Column[CaseRecord]]:
    """They name their variable wherever that could be in doubt."""
    names = {measured_name(case) for case in cases}
    is_plain = all(case["variables"] == [measured_name(case)] for case in cases)
    of = "" if is_plain or len(names) > 1 else f" {names.pop()}"
    return [_column(f"min{of}", lambda case: case.get("min")), _column(f"max{of}", lambda case: case.get("max"))]


def error_table(cases: Sequence[CaseRecord]) -> Table:
    def error(norm: Norm) -> Column[CaseRecord]:
        return NORM_TITLES[norm], lambda case: "exact" if case["exact"] else shown(case[norm], ".2e")

    def order(norm: Norm) -> Column[CaseRecord]:
        return _column("order", lambda case: case[ORDER_KEYS[norm]], ".2f")

    title: list[str] = []
    words = _naming_columns(cases)
    step_heading = "dt used" if "dt" in setting_keys(cases) else "dt"
    numbers: list[Column[CaseRecord]] = [
        ("cells", cell_counts),
        _column("steps", lambda case: case["steps"]),
        *(_ratio_columns(cases, ".4g") or [_column(step_heading, lambda case: case["dt"], ".4g")]),
    ]
    if len({case["scheme"] for case in cases}) == 1:
        words, title = words[1:], [cases[0]["scheme"]]
    if len({shown(case["time"]) for case in cases}) == 1:
        title.append(f"t = {shown(cases[0]['time'])}")
    else:
        numbers.append(_column("time", lambda case: case["time"], ".5g"))
    has_orders = any(case["order_l2"] is not None for case in cases)
    for norm in NORMS if any(case["reference"] for case in cases) else ():
        numbers += [error(norm), order(norm)] if has_orders else [error(norm)]
    if has_orders:
        numbers.append(
            ("expected", lambda case: "" if case["order_l2"] is None else shown(case["expected_order"], "g"))
        )
    if not any(case["reference"] for case in cases):
        numbers += _extreme_columns(cases)
    if any(_status(case) != "ok" for case in cases):
        numbers.append(("status", _status))

    def notes(case: CaseRecord) -> list[str]:
        of = f" in {case['variables'][0]}" * (len(case["variables"]) > 1)
        if case["reference"] == DIFFERENCES:
            return [
                *case["notes"],
                f"L1, L2 and Linf are differences{of} from the next coarser grid, not errors.",
            ]
        return [
            f"Errors{of} are against the exact solution ({case['reference']})." if case["reference"] else "",
            *case["notes"],
        ]

    return _table(", ".join(title), words, numbers, cases, _notes(cases, notes))


def probe_tables(cases: Sequence[CaseRecord]) -> list[Table]:
    """A column a point, in as many tables as keep the lines short."""

    def probe(point: tuple[float, ...]) -> Column[CaseRecord]:
        return _column(probe_heading(point), lambda case: probe_values(case).get(point), ".8g")

    cases = [case for case in cases if "probes" in case]
    title = f"Probes of {' or '.join(dict.fromkeys(map(measured_name, cases)))}"
    leading: list[Column[CaseRecord]] = [("cells", cell_counts)]
    if "steps" in setting_keys(cases):
        leading.append(_column("steps", lambda case: case["steps"]))
    if len({shown(case["time"]) for case in cases}) == 1:
        title += f", t = {shown(cases[0]['time'])}"
    else:
        leading.append(_column("time", lambda case: case["time"], ".5g"))
    status = [("status", _status)] if any(_status(case) != "ok" for case in cases) else []
    columns = [probe(point) for point in probe_points(cases)]
    return [
        _table(title, _naming_columns(cases), [*leading, *columns[first : first + _PROBES_A_TABLE], *status], cases, [])
        for first in range(0, len(columns), _PROBES_A_TABLE)
    ]


def plan_table(summary: Summary, follows_state: bool) -> Table:
    cases = summary["cases"]
    along_y: Column[CaseRecord] = _column("dy", lambda case: case.get("dy"))
    numbers: list[Column[CaseRecord]] = [
        ("cells", cell_counts),
        _column("dx", lambda case: case["dx"]),
        *([along_y] if any("dy" in case for case in cases) else []),
        _column("dt", lambda case: case["dt"]),
        *_ratio_columns(cases),
        _column("steps", lambda case: case["steps"]),
        _column("time", lambda case: case["time"]),
    ]
    notes = ["Where the step follows the state, its count is an estimate from the data."] * follows_state
    return _table(
        f"{summary['name']}: {len(cases)} case{'s' * (len(cases) > 1)}",
        _naming_columns(cases),
        numbers,
        cases,
        notes,
    )


def _largest_stable_step(case: CaseRecord) -> str:
    without_limit = {True: "any", False: "none", None: "unknown"}[case["stable"]]
    return shown(case.get("dt_limit")) or without_limit


def verdict_table(cases: Sequence[CaseRecord]) -> Table:
    numbers: list[Column[CaseRecord]] = [
        ("cells", cell_counts),
        _column("dt", lambda case: case["dt"]),
        *_ratio_columns(cases),
        ("stable", lambda case: shown(case["stable"]) or "unknown"),
        ("largest stable dt", _largest_stable_step),
        _column("spectral radius", lambda case: case.get("spectral_radius"), ".7g"),
    ]
    notes = _notes(cases, lambda case: [case.get("verdict_text", "")])
    return _table("The cases as configured", _naming_columns(cases), numbers, cases, notes)


def scheme_table(studies: Sequence[StudyRecord]) -> Table:
    is_cfl = all(study.get("number", "nu") == "nu" for study in studies)
    numbers: list[Column[StudyRecord]] = [
        _column("CFL limit" if is_cfl else "limit", lambda study: study.get("limit", study["cfl_limit"]), ".6f"),
        _column("included", lambda study: study["limit_included"]),
        _column("order", lambda study: study["order"]),
        _column("in time", lambda study: study["order_time"]),
        _column("in space", lambda study: study["order_space"]),
        _column("at CFL" if is_cfl else "at", lambda study: study.get("at", study["cfl"])),
        _column("max |g|", lambda study: study["growth"], ".7g"),
    ]
    words: list[Column[StudyRecord]] = [
        _column("scheme", lambda study: study["scheme"]),
        _column("verdict", lambda study: study["verdict"]),
    ]
    if not is_cfl:
        words.append(_column("ratio", lambda study: study.get("number")))
    return _table("Side by side", words, numbers, studies, [])


def result_tables(summary: Summary) -> list[Table]:
    cases, studies = summary.get("cases", []), summary.get("schemes", [])
    tables = [scheme_table(studies)] if len(studies) > 1 else []
    if cases and (studies or summary["command"] == "stability"):
        tables.append(verdict_table(cases))
    if cases and summary["command"] != "stability":
        tables += [error_table(cases), *probe_tables(cases)]
    return tables


def check_table(checks: Sequence[CheckOutcome]) -> Table:
    words: list[Column[CheckOutcome]] = [
        ("outcome", lambda check: "pass" if check["passed"] else "FAIL"),
        ("case", lambda check: check["case"]),
        ("quantity", lambda check: check["quantity"]),
        ("expected", lambda check: check["expected"]),
        ("found", lambda check: exactly(check["found"])),
    ]
    return _table("", words, [], checks, [])


def failed_checks(summary: Summary) -> list[str]:
    return [
        f"{check['place']}: {check['quantity']}: expected {check['expected']}, "
        f"found {exactly(check['found'])} ({check['case']})"
        for check in summary.get("checks", [])
        if not check["passed"]
    ]


def failure_lines(summary: Summary) -> list[str]:
    return [
        f"{case['label']}: {case['message']}" for case in summary["cases"] if case["status"] == "failed"
    ] + failed_checks(summary)
