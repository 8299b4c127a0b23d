"""Jump on a bounded line.

The points that the ends cannot reach in n steps are jumped as if there were no ends (Ahmad et al., "Fast Stencil
Computations using Fast Fourier Transforms", 2021). The two strips that they can reach are joined into a shorter line:
what is wrong at its seam cannot reach the part that is kept. That line is treated in the same way, by shorter jumps,
down to one so short that a power of its matrix takes many steps at once.

A state is [backward difference, variable, point], with the ghosts among the points.
"""

import math
from functools import cached_property, lru_cache
from typing import NamedTuple, Protocol

import numpy as np

from fdlab.expressions.evaluate import Array
from fdlab.schemes.step import reach_of
from fdlab.solver.discretisation import Discretisation
from fdlab.solver.spectral.bases import Periodic
from fdlab.solver.spectral.powers import recombined
from fdlab.solver.spectral.transform import ModalTransform
from fdlab.solver.step_operator import TangentModel
from fdlab.solver.stepper import Stepper

# Each line's jumps are about so many times shorter than those of the line that it serves.
_RATIO = 8
# The size of the shortest line's matrix, and the fewest steps that it must be able to take at once.
_MATRIX_SIZE, _LEAST_POWER = 320, 8
# A run of fewer steps does not repay that matrix.
_LEAST_STEPS = 3000
# Rough costs in seconds, which only have to rank the paths.
_PER_STEPPED_STAGE, _PER_POWER = 4e-6, 3e-5


class Steps(NamedTuple):
    time: float
    dt: float
    # As [step, datum]. It has no columns if the line works the data out for itself.
    data: Array

    def part(self, first: int, count: int) -> "Steps":
        return Steps(self.time + first * self.dt, self.dt, self.data[first : first + count])


class Strip(Protocol):
    width: int

    def advanced(self, state: Array, steps: Steps) -> Array: ...

    def data(self, time: float, dt: float, count: int) -> Array: ...

    def seconds(self, count: int) -> float: ...


def _fast_length(size: int) -> int:
    """The next length with no prime factor above 5. SciPy has this too, but takes longer to import than a jump."""
    odd = [3**threes * 5**fives for threes in range(8) for fives in range(7)]
    return min(factor * 2 ** max(math.ceil(math.log2(size / factor)), 0) for factor in odd)


class SteppedStrip:
    """The shortest line, for ends of any kind."""

    def __init__(self, whole: Discretisation, width: int, point_cost: float) -> None:
        self.whole, self.width, self.point_cost = whole, width, point_cost
        self.ages = range(whole.step.depth)

    @cached_property
    def stepper(self) -> Stepper:
        return Stepper(self.whole.shortened(self.width - 2 * self.whole.layout.halos[0]))

    def data(self, time: float, dt: float, count: int) -> Array:
        return np.empty((count, 0))

    def seconds(self, count: int) -> float:
        return count * (_PER_STEPPED_STAGE * len(self.whole.stages) + self.width * self.point_cost)

    def advanced(self, state: Array, steps: Steps) -> Array:
        workspace = self.stepper.workspace
        for age, level in zip(self.ages, recombined(state.copy()), strict=True):
            workspace.level(-age)[...] = level
        self.stepper.advance(steps.time, steps.dt, len(steps.data))
        return recombined(np.array([workspace.level(-age) for age in self.ages]))


class MatrixStrip(SteppedStrip):
    """The shortest line, where a step is linear in the state and the ends' data."""

    def __init__(self, whole: Discretisation, width: int, longest: int) -> None:
        super().__init__(whole, width, 0.0)
        self.longest = longest
        self.powers = lru_cache(maxsize=2)(self._powers)

    def data(self, time: float, dt: float, count: int) -> Array:
        return np.hstack([ends.data(time, dt, count) for _, ends in self.stepper.stages if ends])

    def seconds(self, count: int) -> float:
        return _PER_POWER * math.ceil(count / self.longest)

    def _one_step(self, dt: float) -> tuple[Array, Array]:
        """The step's Jacobian with respect to the state, and to the data."""
        self.stepper.workspace.set_step(dt)
        model = TangentModel(self.stepper, 0.0, dt)
        old, new = (np.ravel([model.level(later - age) for age in self.ages]) for later in (0, 1))
        jacobian = model.jacobian(np.concatenate([old, *model.data.values()]), new)
        units = np.eye(jacobian.shape[1])
        # From backward differences to levels, and after the step back again.
        recombined(units[: old.size].reshape(len(self.ages), -1))
        stepped = recombined((jacobian @ units).reshape(len(self.ages), -1)).reshape(jacobian.shape)
        return stepped[:, : old.size].copy(), stepped[:, old.size :].copy()

    def _powers(self, dt: float) -> list[tuple[Array, Array]]:
        """For 1, 2, 4, ... steps: the matrices that act on the state, and on the data of those steps."""
        on_state, on_data = self._one_step(dt)
        powers = [(on_state, on_data)]
        while 2 ** len(powers) <= self.longest:
            on_state, on_data = on_state @ on_state, np.hstack([on_state @ on_data, on_data])
            powers.append((on_state, on_data))
        return powers

    def advanced(self, state: Array, steps: Steps) -> Array:
        values, data = state.ravel(), steps.data
        while len(data):
            exponent = len(data).bit_length() - 1
            on_state, on_data = self.powers(steps.dt)[exponent]
            values = on_state @ values + on_data @ data[: 2**exponent].ravel()
            data = data[2**exponent :]
        return values.reshape(state.shape)


class JumpedStrip:
    """`strips` is the shorter line. The ends reach `edge` points at once, and `reach` more with each step."""

    path = "interior_jump"

    def __init__(self, whole: Discretisation, width: int, strips: Strip, reach: int, edge: int) -> None:
        self.width, self.strips, self.reach, self.edge = width, strips, reach, edge
        self.longest = (strips.width // 2 - edge) // (2 * reach)
        self.spectrum = _without_ends(whole, width)
        self.factors = lru_cache(maxsize=3)(lambda dt, count: [*self.spectrum.factors(dt, count)])

    def data(self, time: float, dt: float, count: int) -> Array:
        return self.strips.data(time, dt, count)

    def seconds(self, count: int) -> float:
        jumps = math.ceil(count / self.longest)
        return jumps * (self.spectrum.seconds + self.strips.seconds(math.ceil(count / jumps)))

    def advanced(self, state: Array, steps: Steps) -> Array:
        half = self.strips.width // 2
        for first in range(0, len(steps.data), self.longest):
            part = steps.part(first, self.longest)
            ends = self.strips.advanced(np.concatenate([state[..., :half], state[..., -half:]], axis=-1), part)
            self.spectrum.advance(state, self.factors(steps.dt, len(part.data)))
            kept = len(part.data) * self.reach + self.edge
            state[..., :kept] = ends[..., :kept]
            state[..., -kept:] = ends[..., -kept:]
        return state

    def advance(self, state: Array, time: float, dt: float, count: int) -> None:
        self.advanced(state, Steps(time, dt, self.data(time, dt, count)))


def _without_ends(whole: Discretisation, width: int) -> ModalTransform:
    return ModalTransform(whole, [(Periodic(_fast_length(width)),)] * len(whole.step.variables))


def _edge(whole: Discretisation) -> int:
    """How many points the ends' own rules read or set, ghosts included."""
    by_rules = [index for side in whole.closure.sides.values() for _, index in (*side.sources, *side.targets)]
    by_rows = [row.region.depth + max(reach_of([row.residual], 0)) for row in whole.boundary_rows]
    return max([*by_rules, *by_rows, 0]) * len(whole.stages) + 2 + whole.layout.halos[0]


def ladder_for(stepper: Stepper, dt: float, steps: float) -> JumpedStrip | None:
    """The whole line, with the shorter ones that serve it. None if it cannot jump."""
    whole, width = stepper.discretisation, stepper.workspace.layout.width
    if whole.grid.dimensions > 1 or whole.grid.periodic or whole.step.is_implicit or whole.has_remainder:
        return None
    reach, edge = max(sum(max(reach_of(stage.residuals, 0)) for stage in whole.stages), 1), _edge(whole)

    def width_for(count: int) -> int:
        return 2 * (2 * count * reach + edge)

    longest = (width // 4 - 2 * edge) // (4 * reach)
    if longest < 2:
        return None
    spectrum = _without_ends(whole, width)
    longest = min(longest, spectrum.longest_jump(dt), math.ceil(steps))
    power = (_MATRIX_SIZE // spectrum.size - 2 * edge) // (4 * reach)
    is_plain = not whole.boundary_rows and not any(ends and ends.additions for _, ends in stepper.stages)
    line: Strip
    if is_plain and steps >= _LEAST_STEPS and _LEAST_POWER <= power <= longest:
        count = 2 ** (power.bit_length() - 1)
        line = MatrixStrip(whole, width_for(count), count)
        while 2 * count <= longest:
            count *= min(_RATIO, longest // count)
            line = JumpedStrip(whole, width_for(count), line, reach, edge)
    else:
        point_cost = sum(solver.seconds() for solver, _ in stepper.stages) / width
        # The strips' cost grows with the jump, and the transform's is shared among its steps.
        count = min(longest, int(math.sqrt(spectrum.seconds / (4 * reach * point_cost))))
        if count < 2:
            return None
        line = SteppedStrip(whole, width_for(count), point_cost)
    return JumpedStrip(whole, width, line, reach, edge)
