"""A case, in the plain form in which the summary holds it. docs/results.md says what each field means."""

from collections.abc import Mapping
from typing import Any, Literal, TypedDict

from fdlab.analysis.measures.norms import Norm
from fdlab.analysis.normal_modes.findings import EndRecord

# A case's `reference`, where there is no exact solution.
DIFFERENCES = "next coarser grid"
ORDER_KEYS: Mapping[Norm, Literal["order_l1", "order_l2", "order_linf"]] = {
    "l1": "order_l1",
    "l2": "order_l2",
    "linf": "order_linf",
}
# A case's mesh size: what its series refines.
SizeKey = Literal["dx", "dt"]


class CaseRecord(TypedDict, total=False):
    """A case, or the part of one that a step of the work adds to it with `|=`."""

    # Known before the run. `fdlab stability` keeps only these and the analysis.
    index: int
    label: str
    scheme: str
    settings: dict[str, Any]
    cells: int
    dx: float
    dt: float
    cfl: float
    # With diffusion.
    diffusion_number: float
    # On a rectangle, where `cells` and `dx` are those along x.
    cells_y: int
    dy: float
    consistent: bool | None
    # None where it is not known.
    stable: bool | None

    # The run. The status is None until it has ended.
    series: int
    variables: list[str]
    # Only where the unknowns are complex.
    complex: bool
    # On a rectangle, along each axis: its two ends, and whether they are joined.
    domain: list[list[float]]
    periodic: list[bool]
    steps: int
    time: float
    status: str | None
    message: str
    reached_end: bool
    warning: str
    notes: list[str]
    seconds: float | None
    path: str | None
    solution: str | None

    # The norms are those of the first variable. A system also has those of each, under `errors`.
    l1: float | None
    l2: float | None
    linf: float | None
    errors: dict[str, dict[str, float]]
    reference: str | None
    exact: bool
    round_off: float
    order_l1: float | None
    order_l2: float | None
    order_linf: float | None
    expected_order: float | None

    # Measured on the solution.
    min: float | None
    max: float | None
    total_variation: float | None
    tv_growth: float | None
    mass_change: float | None
    energy_ratio: float | None
    breaking_time: float
    probes: list[float | None]
    probe_points: list[list[float]]

    # The stability analysis of the case as configured.
    von_neumann: bool | None
    dt_limit: float | None
    largest_stable_cfl: float | None
    largest_stable_diffusion_number: float | None
    spectral_radius: float | None
    spectrum: str
    ends: list[EndRecord]
    boundary_mode: str
    verdict_text: str
