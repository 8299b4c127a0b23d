"""Tables as plain text cells. The terminal, Markdown, LaTeX and HTML all show these."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from fdlab.analysis.measures.norms import NORMS
from fdlab.store.folder import Record

DIFFERENCES = "next coarser grid"
NORM_TITLES = dict(zip(NORMS, ("L1", "L2", "Linf"), strict=True))
Column = tuple[str, Callable[[Record], str]]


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


def setting_keys(cases: Sequence[Record]) -> list[str]:
    return list(dict.fromkeys(key for case in cases for key in case["settings"]))


def _field(heading: str, key: str, style: str = ".6g") -> Column:
    return heading, lambda case: shown(case.get(key), style)


def _naming_columns(cases: Sequence[Record]) -> list[Column]:
    def setting(key: str) -> Column:
        return "case" if key == "name" else key, lambda case: shown(case["settings"].get(key))

    return [_field("scheme", "scheme"), *(setting(key) for key in setting_keys(cases) if key != "steps")]


def _table(title: str, words: list[Column], numbers: list[Column], cases: Sequence[Record], notes: list[str]) -> Table:
    columns = words + numbers
    return Table(
        title,
        [heading for heading, _ in columns],
        [[cell(case) for _, cell in columns] for case in cases],
        len(words),
        notes,
    )


def _notes(cases: Sequence[Record], texts: Callable[[Record], list[str]]) -> list[str]:
    """Each note once, with the schemes that it is about unless it is about all."""
    about: dict[str, dict[str, None]] = {}
    for case in cases:
        for text in filter(None, texts(case)):
            about.setdefault(text, {})[case["scheme"]] = None
    everyone = len({case["scheme"] for case in cases})
    return [text if len(schemes) == everyone else f"{', '.join(schemes)}: {text}" for text, schemes in about.items()]


def _status(case: Record) -> str:
    return "unstable" if case["status"] == "ok" and not case["stable"] else case["status"].replace("_", " ")


def error_table(cases: Sequence[Record]) -> Table:
    def error(norm: str) -> Column:
        return NORM_TITLES[norm], lambda case: "exact" if case["exact"] else shown(case[norm], ".2e")

    words, numbers, title = (
        _naming_columns(cases),
        [_field("cells", "cells"), _field("steps", "steps"), _field("CFL used", "cfl", ".4g")],
        [],
    )
    numbers[-1] = ("CFL used" if "cfl" in setting_keys(cases) else "CFL", numbers[-1][1])
    if len({case["scheme"] for case in cases}) == 1:
        words, title = words[1:], [cases[0]["scheme"]]
    if len({shown(case["time"]) for case in cases}) == 1:
        title.append(f"t = {shown(cases[0]['time'])}")
    else:
        numbers.append(_field("time", "time", ".5g"))
    has_orders = any(case["order_l2"] is not None for case in cases)
    for norm in NORMS if any(case["reference"] for case in cases) else ():
        numbers += [error(norm), *[_field("order", f"order_{norm}", ".2f")] * has_orders]
    if has_orders:
        numbers.append(
            ("expected", lambda case: "" if case["order_l2"] is None else shown(case["expected_order"], "g"))
        )
    if not any(case["reference"] for case in cases):
        numbers += [_field("min", "min"), _field("max", "max")]
    if any(_status(case) != "ok" for case in cases):
        numbers.append(("status", _status))

    def notes(case: Record) -> list[str]:
        of = f" in {case['variables'][0]}" * (len(case["variables"]) > 1)
        if case["reference"] == DIFFERENCES:
            return [
                *case["notes"],
                f"L1, L2 and Linf are differences{of} from the next coarser grid, not errors.",
            ]
        return [
            case["reference"] and f"Errors{of} are against the exact solution ({case['reference']}).",
            *case["notes"],
        ]

    return _table(", ".join(title), words, numbers, cases, _notes(cases, notes))


def plan_table(summary: Record, follows_state: bool) -> Table:
    cases = summary["cases"]
    numbers = [
        _field(key.upper() if key == "cfl" else key, key) for key in ("cells", "dx", "dt", "cfl", "steps", "time")
    ]
    notes = ["Where the step follows the state, its count is an estimate from the data."] * follows_state
    return _table(
        f"{summary['name']}: {len(cases)} case{'s' * (len(cases) > 1)}",
        _naming_columns(cases),
        numbers,
        cases,
        notes,
    )


def verdict_table(cases: Sequence[Record]) -> Table:
    numbers = [
        *(_field(key.upper() if key == "cfl" else key, key) for key in ("cells", "dt", "cfl", "stable")),
        (
            "largest stable dt",
            lambda case: shown(case.get("dt_limit")) or ("any" if case.get("von_neumann", True) else "none"),
        ),
        _field("spectral radius", "spectral_radius", ".7g"),
    ]
    notes = _notes(cases, lambda case: [case.get("verdict_text", "")])
    return _table("The cases as configured", _naming_columns(cases), numbers, cases, notes)


def scheme_table(studies: Sequence[Record]) -> Table:
    numbers = [
        _field("CFL limit", "cfl_limit", ".6f"),
        _field("included", "limit_included"),
        _field("order", "order"),
        _field("in time", "order_time"),
        _field("in space", "order_space"),
        _field("at CFL", "cfl"),
        _field("max |g|", "growth", ".7g"),
    ]
    return _table("Side by side", [_field("scheme", "scheme"), _field("verdict", "verdict")], numbers, studies, [])


def result_tables(summary: Record) -> list[Table]:
    cases, studies = summary.get("cases", []), summary.get("schemes", [])
    tables = [scheme_table(studies)] if len(studies) > 1 else []
    if cases and (studies or summary["command"] == "stability"):
        tables.append(verdict_table(cases))
    return tables + ([error_table(cases)] if cases and summary["command"] != "stability" else [])


def check_table(checks: Sequence[Record]) -> Table:
    words: list[Column] = [
        ("outcome", lambda check: "pass" if check["passed"] else "FAIL"),
        *(_field(key, key) for key in ("case", "quantity", "expected")),
        ("found", lambda check: exactly(check["found"])),
    ]
    return _table("", words, [], checks, [])


def failed_checks(summary: Record) -> list[str]:
    return [
        f"{check['place']}: {check['quantity']}: expected {check['expected']}, "
        f"found {exactly(check['found'])} ({check['case']})"
        for check in summary.get("checks", [])
        if not check["passed"]
    ]


def failure_lines(summary: Record) -> list[str]:
    return [
        f"{case['label']}: {case['message']}" for case in summary["cases"] if case["status"] == "failed"
    ] + failed_checks(summary)
