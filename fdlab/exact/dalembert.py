"""The wave equation: u = F(x − ct) + G(x + ct), with each wave followed back through its reflections."""

from collections.abc import Callable

import numpy as np

from fdlab.exact.quadrature import antiderivative, antiderivative_along
from fdlab.exact.solution import Exact, pointwise, with_side_values
from fdlab.expressions.evaluate import Array
from fdlab.problems.boundary import INWARD
from fdlab.problems.data import Data
from fdlab.problems.problem import Problem


class _TravellingWaves:
    """Wave 0 is F, which comes in through the left end; wave 1 is G."""

    def __init__(self, problem: Problem, end_time: float) -> None:
        self.problem = problem
        self.axis = problem.axis
        self.speed = float(problem.transport_speed(np.zeros(1))[0])
        self.drift = self._drift(end_time)
        self.slope_integrals = {
            side: antiderivative(end.slope, 0, end_time, in_time=True)
            for side, end in enumerate(problem.ends)
            if end.slope
        }

    def displacement(self, x: Array) -> Array:
        return self.problem.initial(self.axis.settle(x))[0]

    def _drift(self, end_time: float) -> Callable[[Array], Array]:
        """An antiderivative of the initial velocity, over the speed."""
        velocity = self.problem.velocity
        if not isinstance(velocity, Data):
            sign = {None: 0, "rightward": -1, "leftward": 1}[velocity]
            return lambda x: sign * self.displacement(x)
        reaches = (
            -INWARD[side] * self.speed * end_time * end.follows_exact for side, end in enumerate(self.problem.ends)
        )
        integral = antiderivative_along(velocity, self.axis, *reaches)
        return lambda x: integral(x) / self.speed

    def initial_wave(self, wave: int, x: Array) -> Array:
        return (self.displacement(x) - INWARD[wave] * self.drift(x)) / 2

    def follow(self, wave: int, foot: Array) -> Array:
        value, share = np.zeros(foot.shape), np.ones(foot.shape)
        going = np.arange(foot.size)
        while going.size:
            edge = np.array([self.axis.ends[wave]])
            end = self.problem.ends[wave] if self.problem.ends else None
            delay = INWARD[wave] * (edge - self.axis.settle(foot)) / self.speed
            reflected = (delay > 0) & (end is not None and not end.follows_exact)
            done = going[~reflected]
            value[done] += share[done] * self.initial_wave(wave, foot[~reflected])
            going, foot, delay = going[reflected], 2 * edge - foot[reflected], delay[reflected]
            if end is None or not going.size:
                break
            if end.value:
                added, factor = end.value(edge, delay)[0], -1
            elif end.is_outflow:
                added, factor = self.initial_wave(wave, edge), 0
            else:
                added, factor = self.initial_wave(wave, edge) - self.initial_wave(1 - wave, edge), 1
                if wave in self.slope_integrals:
                    added = added - INWARD[wave] * self.speed * self.slope_integrals[wave](delay)
            value[going] += share[going] * added
            share[going] *= factor
            wave = 1 - wave
        return value

    def __call__(self, x: Array, t: Array) -> Array:
        u = self.follow(0, x - self.speed * t) + self.follow(1, x + self.speed * t)
        return u[None]


def dalembert_solution(problem: Problem, end_time: float) -> Exact:
    return Exact("d'Alembert", with_side_values(problem, pointwise(_TravellingWaves(problem, end_time))))
