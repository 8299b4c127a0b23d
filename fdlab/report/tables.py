"""Tables as plain text cells. The terminal, Markdown, LaTeX and HTML all show these."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

from fdlab.analysis.measures.norms import NORMS, Norm
from fdlab.analysis.study.record import StudyRecord
from fdlab.store.records import ORDER_KEYS, CaseRecord, CheckOutcome, Summary

DIFFERENCES = "next coarser grid"
NORM_TITLES = dict(zip(NORMS, ("L1", "L2", "Linf"), strict=True))
Row = TypeVar("Row")
Column = tuple[str, Callable[[Row], str]]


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


def setting_keys(cases: Sequence[CaseRecord]) -> list[str]:
    return list(dict.fromkeys(key for case in cases for key in case["settings"]))


def _column(heading: str, value: Callable[[Row], Any], style: str = ".6g") -> Column[Row]:
    return heading, lambda row: shown(value(row), style)


def _naming_columns(cases: Sequence[CaseRecord]) -> list[Column[CaseRecord]]:
    def setting(key: str) -> Column[CaseRecord]:
        return "case" if key == "name" else key, lambda case: shown(case["settings"].get(key))

    return [
        _column("scheme", lambda case: case["scheme"]),
        *(setting(key) for key in setting_keys(cases) if key != "steps"),
    ]


def _table(
    title: str, words: list[Column[Row]], numbers: list[Column[Row]], rows: Sequence[Row], notes: list[str]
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


def error_table(cases: Sequence[CaseRecord]) -> Table:
    def error(norm: Norm) -> Column[CaseRecord]:
        return NORM_TITLES[norm], lambda case: "exact" if case["exact"] else shown(case[norm], ".2e")

    def order(norm: Norm) -> Column[CaseRecord]:
        return _column("order", lambda case: case[ORDER_KEYS[norm]], ".2f")

    title: list[str] = []
    words = _naming_columns(cases)
    numbers: list[Column[CaseRecord]] = [
        _column("cells", lambda case: case["cells"]),
        _column("steps", lambda case: case["steps"]),
        _column("CFL used" if "cfl" in setting_keys(cases) else "CFL", lambda case: case["cfl"], ".4g"),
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
        numbers += [_column("min", lambda case: case.get("min")), _column("max", lambda case: case.get("max"))]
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


def plan_table(summary: Summary, follows_state: bool) -> Table:
    cases = summary["cases"]
    numbers: list[Column[CaseRecord]] = [
        _column("cells", lambda case: case["cells"]),
        _column("dx", lambda case: case["dx"]),
        _column("dt", lambda case: case["dt"]),
        _column("CFL", lambda case: case["cfl"]),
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
        _column("cells", lambda case: case["cells"]),
        _column("dt", lambda case: case["dt"]),
        _column("CFL", lambda case: case["cfl"]),
        ("stable", lambda case: shown(case["stable"]) or "unknown"),
        ("largest stable dt", _largest_stable_step),
        _column("spectral radius", lambda case: case.get("spectral_radius"), ".7g"),
    ]
    notes = _notes(cases, lambda case: [case.get("verdict_text", "")])
    return _table("The cases as configured", _naming_columns(cases), numbers, cases, notes)


def scheme_table(studies: Sequence[StudyRecord]) -> Table:
    numbers: list[Column[StudyRecord]] = [
        _column("CFL limit", lambda study: study["cfl_limit"], ".6f"),
        _column("included", lambda study: study["limit_included"]),
        _column("order", lambda study: study["order"]),
        _column("in time", lambda study: study["order_time"]),
        _column("in space", lambda study: study["order_space"]),
        _column("at CFL", lambda study: study["cfl"]),
        _column("max |g|", lambda study: study["growth"], ".7g"),
    ]
    words: list[Column[StudyRecord]] = [
        _column("scheme", lambda study: study["scheme"]),
        _column("verdict", lambda study: study["verdict"]),
    ]
    return _table("Side by side", words, numbers, studies, [])


def result_tables(summary: Summary) -> list[Table]:
    cases, studies = summary.get("cases", []), summary.get("schemes", [])
    tables = [scheme_table(studies)] if len(studies) > 1 else []
    if cases and (studies or summary["command"] == "stability"):
        tables.append(verdict_table(cases))
    return tables + ([error_table(cases)] if cases and summary["command"] != "stability" else [])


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
