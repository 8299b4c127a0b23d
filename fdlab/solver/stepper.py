"""What the time loop asks of a stepper."""

import numpy as np

from fdlab.expressions.evaluate import Array


class StepFailed(Exception):
    """A step could not be taken. The message says why."""


class Stepper:
    """Holds the newest two levels, each as [variable, point] in conserved variables."""

    # The most steps between two looks at the solution.
    batch = 32
    # How the work was done, for the record.
    path = "step"
    # Set by `inspect`: the largest value and wave speed, and whether the state is physical.
    peak = 0.0
    speed = 0.0
    is_physical = True

    def load(self, levels: list[Array], time: float, dt: float) -> None:
        """Start from the given levels, oldest first; the last is at `time`, and they are `dt` apart."""
        raise NotImplementedError

    def levels(self) -> list[Array]:
        """The level before the last `advance` step, and the current one. Both may be overwritten later."""
        raise NotImplementedError

    def save(self) -> list[Array]:
        return [level.copy() for level in self.levels()]

    def advance(self, time: float, dt: float, count: int) -> None:
        raise NotImplementedError

    def inspect(self) -> None:
        current = self.levels()[-1]
        self.peak = float(np.maximum(current.max(), -current.min()))

    def seconds_per_step(self) -> float:
        """A rough figure, good to a factor of a few."""
        raise NotImplementedError

    def own_steps(self) -> tuple[int, float] | None:
        """The number and the longest of its steps, for a stepper that picks its own."""
        return None
