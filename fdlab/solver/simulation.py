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
    # Whether fdlab chose the step, and so may choose a shorter one.
    is_automatic: bool = False
    # Whether the end follows from a number of steps.
    is_counted: bool = False
    # With steps that follow the state, the run ends after so many; `end` is then only an estimate.
    most_steps: int | None = None


@dataclass(frozen=True)
class Simulation:
    problem: Problem
    scheme: Scheme
    timing: Timing
    # The first steps of a scheme on several levels; None picks one that keeps the order.
    start: Scheme | Literal["exact"] | None = None
    may_jump: bool = True
    compile: str = "auto"
    # Points whose values are recorded against time.
    probes: tuple[tuple[float, ...], ...] = ()
