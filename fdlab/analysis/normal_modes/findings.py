"""What the tests of the ends find."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from fdlab.problems.boundary import SIDES

Kind = Literal["stable", "eigenvalue", "generalised eigenvalue", "unknown"]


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
class EndFinding:
    side: int
    kind: Kind
    # The mode that makes the end unstable.
    mode: Mode | None = None
    # The names of the rows of the mode's shape.
    variables: tuple[str, ...] = ()
    # Along x, in the problem's units.
    group_velocity: float | None = None
    # The rate at which the equation's own solutions grow at this end.
    own_rate: float = 0.0
    # Why the kind is unknown.
    reason: str = ""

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
