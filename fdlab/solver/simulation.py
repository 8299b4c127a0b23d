"""Everything the solver needs for one run, as a small picklable value."""

import math
from dataclasses import dataclass
from typing import Literal

from fdlab.problems.problem import Problem
from fdlab.schemes.scheme import Scheme


@dataclass(frozen=True)
class Timing:
    end: float
    # The step asked for. With `cfl` it is only a ceiling.
    dt: float = math.inf
    # Set when each step is to follow from the current state.
    cfl: float | None = None
    levels: tuple[float, ...] = ()
    landing: str = "fit"
    # Times that the user asked to store. Level 0 and the last level always are.
    outputs: tuple[float, ...] = ()
    # Further levels to store, evenly spread. They never change a step.
    frames: int = 0
    # How many times to sample the histories; None samples the stored levels.
    history: int | Literal["all"] | None = None


@dataclass(frozen=True)
class Simulation:
    problem: Problem
    scheme: Scheme
    timing: Timing
    # The second level of a three-level scheme; None picks one that keeps the order.
    start: Scheme | Literal["exact"] | None = None
    may_jump: bool = True
    compile: str = "auto"
