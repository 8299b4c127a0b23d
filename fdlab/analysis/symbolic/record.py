"""The study of one scheme, in the plain form in which the summary holds it."""

from typing import Literal, TypedDict

import numpy as np

# The arrays of a study's figures.
Curves = dict[str, np.ndarray]
StabilityClass = Literal["conditional", "unconditional", "unstable"]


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
    # These six are in every new study. Released folders lack them.
    equation: str
    # The ratio that is varied, its limit, its symbol along each axis, and the value that is looked at closely.
    number: str
    limit: float | None
    symbols: list[str]
    at: float
    numerical: bool
    # The formula that `fdlab design` derived.
    update: str
    tvd: bool
    tvd_limit: float | None
    amplification: str
    amplification_squared: str
    characteristic_polynomial: str
    roots: list[str]
    # A stepper's own: g as a function of z, or for several levels the polynomial in both.
    stability_function: str
    stability_polynomial: str
    phase_speed: float
    group_velocity: float
    order_at_fixed_diffusion_number: int | None
    truncation_error: dict[str, str]
    exact_at: list[float]
    gains_order_at: list[float]
    stable_region: list[str]
    stable_region_is_exact: bool
    # Points on the edge of the stable region, in the plane of the two axes' numbers.
    stable_edge: list[list[float | None]]
    # The file of the figures' arrays, once they are stored.
    curves: str


class StudyRecord(_WhereTheyApply):
    scheme: str
    pde: str
    cfl: float | None
    diffusion_number: float
    linearised: bool
    verdict: StabilityClass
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
