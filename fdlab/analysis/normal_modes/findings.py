"""What the tests of the ends find, and what a result stores of it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NotRequired, TypedDict

import numpy as np

from fdlab.problems.boundary import SIDES

ModeKind = Literal["stable", "eigenvalue", "generalised eigenvalue", "unknown"]
SideDoubt = Literal["no_derivative", "undetermined", "too_stiff"]


@dataclass(frozen=True, eq=False)
class Mode:
    """A solution zⁿ·shape[j] of the scheme and one end's rules, with j counted inwards."""

    z: complex
    # Of the part of the shape that reaches furthest: it goes as κʲ.
    kappa: complex
    # As [variable, point], with 1 as its largest value.
    shape: np.ndarray
    # For a mode on the unit circle: errors grow like this power of the number of steps. None for one outside it.
    power: float | None = None
    # For a wave that does not decay: the cells that it travels inwards in a step.
    cells_per_step: float | None = None


@dataclass(frozen=True, eq=False)
class SideFinding:
    side: int
    kind: ModeKind
    # The mode that makes the end unstable.
    mode: Mode | None = None
    # The names of the rows of the mode's shape.
    variables: tuple[str, ...] = ()
    # Along x, in the problem's units.
    group_velocity: float | None = None
    # The rate at which the equation's own solutions grow at this end.
    own_rate: float = 0.0
    # Why the kind is unknown.
    doubt: SideDoubt | None = None

    @property
    def name(self) -> str:
        return SIDES[self.side]


@dataclass(frozen=True, eq=False)
class Spectrum:
    eigenvalues: np.ndarray
    # Completes "The spectrum is ...", where the matrix is not that of the case itself.
    note: str = ""

    @property
    def radius(self) -> float:
        return float(np.abs(self.eigenvalues).max())


class EndRecord(TypedDict):
    end: str
    verdict: ModeKind
    # The rest are there if the end is unstable. A complex number is its real and imaginary parts.
    z: NotRequired[list[float]]
    kappa: NotRequired[list[float]]
    group_velocity: NotRequired[float | None]
    growth_power: NotRequired[float | None]


def end_record(finding: SideFinding) -> EndRecord:
    record: EndRecord = {"end": finding.name, "verdict": finding.kind}
    if mode := finding.mode:
        record["z"] = [mode.z.real, mode.z.imag]
        record["kappa"] = [mode.kappa.real, mode.kappa.imag]
        record["group_velocity"] = finding.group_velocity
        record["growth_power"] = mode.power
    return record


def mode_arrays(findings: Sequence[SideFinding]) -> dict[str, np.ndarray]:
    """Each unstable end's mode under the end's name, as [variable, point inwards], and the variables' names."""
    arrays = {}
    for finding in findings:
        if finding.mode:
            arrays[finding.name] = finding.mode.shape
            arrays["variables"] = np.array(finding.variables)
    return arrays
