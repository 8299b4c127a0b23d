"""The records of summary.json, start.json and cases/*.json. docs/results.md says what each field means."""

from typing import Any, NotRequired, Required, TypedDict

from fdlab.analysis.case.record import CaseRecord
from fdlab.analysis.measures.norms import Norm
from fdlab.analysis.symbolic.record import StudyRecord
from fdlab.expressions.notation.record import Reading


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
