"""The study of one scheme, in the plain form in which the summary holds it."""

from typing import Literal, TypedDict

Verdict = Literal["conditional", "unconditional", "unstable"]


class WrittenFormula(TypedDict):
    text: str
    latex: str


class FindingRecord(TypedDict):
    topic: str
    text: str
    formulas: list[WrittenFormula]


class RangeRecord(TypedDict):
    """An end at infinity is stored as None."""

    low: float | None
    high: float | None
    low_included: bool
    high_included: bool


class _WhereTheyApply(TypedDict, total=False):
    tvd: bool
    amplification: str
    amplification_squared: str
    characteristic_polynomial: str
    roots: list[str]
    order_at_fixed_diffusion_number: int | None
    truncation_error: dict[str, str]
    exact_at: list[float]
    gains_order_at: list[float]
    stable_region: list[str]
    stable_region_is_exact: bool
    # The file of the figures' arrays, once they are stored.
    curves: str


class StudyRecord(_WhereTheyApply):
    scheme: str
    pde: str
    cfl: float | None
    diffusion_number: float
    linearised: bool
    verdict: Verdict
    cfl_limit: float | None
    diffusion_limit: float | None
    limit_included: bool | None
    stable_ranges: list[RangeRecord]
    monotone_ranges: list[RangeRecord] | None
    growth: float | None
    consistent: bool
    order: int | None
    order_time: int | None
    order_space: int | None
    # Each coefficient, by the number of its derivative.
    modified_equation: dict[str, str]
    findings: list[FindingRecord]
