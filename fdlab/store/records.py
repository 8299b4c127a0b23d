"""The records of summary.json, start.json and cases/*.json. docs/results.md says what each field means."""

from collections.abc import Mapping
from typing import Any, Literal, NotRequired, Required, TypedDict

from fdlab.analysis.measures.norms import Norm
from fdlab.analysis.normal_modes.findings import EndRecord
from fdlab.analysis.symbolic.record import StudyRecord
from fdlab.expressions.notation.record import Reading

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


class CheckOutcome(TypedDict):
    place: str
    case: str
    index: int
    quantity: str
    expected: str
    found: Any
    passed: bool


class FigureRecord(TypedDict):
    name: str
    kind: str
    description: str
    files: list[str]


class FormulaRecord(TypedDict):
    title: str
    latex: str
    mathml: str
    # What the formula alone does not say.
    note: NotRequired[str]


class FileRecord(TypedDict, total=False):
    """One file of `fdlab reproduce`, or the part of its record that its run adds."""

    name: str
    description: str
    folder: str
    # None until the file has run, and then the rest is there too.
    passed: bool | None
    checks: int
    failures: list[str]
    warnings: list[str]
    figures: list[FigureRecord]
    seconds: float


class Provenance(TypedDict):
    created: str
    command: list[str]
    versions: dict[str, str]
    platform: str
    git_commit: str | None
    # The provenance of each later command that took the result up.
    resumed: NotRequired[list["Provenance"]]


class Start(TypedDict):
    """start.json: what --resume needs to know of the first command. It does not hang on a whole summary."""

    command: str
    provenance: Provenance
    # Those of --format.
    formats: list[str]
    # The folder of files, for `fdlab reproduce`.
    source: str | None
    # The SHA-256 of experiment.yaml and of each data file, by path.
    digests: dict[str, str]


class Summary(TypedDict, total=False):
    """A dry run has only the required fields and the cases."""

    format: Required[int]
    name: Required[str]
    folder: Required[str | None]
    warnings: Required[list[str]]
    command: str
    description: str
    complete: bool
    provenance: Provenance
    passed: bool
    cases: list[CaseRecord]
    series: list[list[int]]
    checks: list[CheckOutcome]
    main_norm: Norm
    outputs: list[float]
    # The file's `slice`, as its two end points. A coordinate that is None is that of the domain's side.
    slice: list[list[float | None]]
    schemes: list[StudyRecord]
    formulas: list[FormulaRecord]
    # How each formula that was typed in another notation was read.
    readings: list[Reading]
    figures: list[FigureRecord]
    # Those of `fdlab reproduce`.
    source: str | None
    files: list[FileRecord]
