"""Boundary data, on a side and carried a little way beyond it."""

from collections.abc import Callable

import numpy as np

from fdlab.exact.solution import Exact
from fdlab.expressions.evaluate import Array, evaluate_on
from fdlab.problems.boundary import INWARD
from fdlab.problems.laws.law import at_state, on_arrays
from fdlab.problems.symbols import State, U, difference, plus
from fdlab.solver.boundary.ghost_rule import Signal
from fdlab.solver.boundary.side import Side

# A wave below this share of the fastest speed would be looked up far away in time.
_HARDLY_MOVES = 0.05
# Beyond an end, a speed that falls below this share of its value there is not followed.
_STALLS = 0.25


def _runge_kutta(rate: Callable[[float, Array], Array], state: Array, start: float, stop: float) -> Array:
    step, middle = stop - start, (start + stop) / 2
    first = rate(start, state)
    second = rate(middle, state + step / 2 * first)
    third = rate(middle, state + step / 2 * second)
    return state + step / 6 * (first + 2 * second + 2 * third + rate(stop, state + step * third))


class BoundaryData:
    """Each gives primitive variables. `way` is a ghost's signed distance from the side."""

    def __init__(self, side: Side, exact: Exact | None) -> None:
        self.side, self.exact = side, exact
        self.problem, self.equation = side.problem, side.problem.equation

    def given(self, t: Array, along: Array | None = None) -> Array:
        end = self.side.end
        data = self.exact if end.follows_exact else end.data
        if data is None:
            return np.zeros((self.equation.count, len(t), self.side.along.size))
        return data.at(self.side.points(along=along), t)

    def value(self, t: Array) -> Array:
        """What the user gave: u at a Dirichlet end, its slope at a Neumann end."""
        values = self.given(t)
        return (
            values
            if np.isfinite(values).all()
            else np.where(np.isfinite(values), values, self.given(t, self.side.within()))
        )

    def _or_now(self, values: Array, t: Array) -> Array:
        """Data need not be defined outside the run or the domain. There, use the value at the end."""
        return values if np.isfinite(values).all() else np.where(np.isfinite(values), values, self.value(t))

    def exact_beyond(self, way: float) -> Signal:
        exact = self.exact
        # An analysis reads only the weights of the rules, and has no exact solution.
        return self.value if exact is None else lambda t: self._or_now(exact.at(self.side.points(way), t), t)

    def reflected(self, way: float) -> Signal:
        """d'Alembert: the values at equal distances on both sides have the mean of those at two times."""
        delay = way / float(self.problem.transport_speed(np.zeros(1))[0])
        return lambda t: self._or_now((self.value(t + delay) + self.value(t - delay)) / 2, t)

    def along_characteristic(self, way: float) -> Signal:
        """For one speed: follow the flow from the ghost to the side, and carry the value that it meets there back."""
        side, equation = self.side, self.equation
        trees = [equation.wave_speeds(axis, (U,))[0] for axis in (side.axis, -1 - side.axis)]

        def signal(t: Array) -> Array:
            def at(tree_index: int, distance: float, state: Array) -> Array:
                given = side.given(side.points(distance, state[1]), state[0]) | {U: state[2]}
                return evaluate_on(trees[tree_index], given)

            start = np.array(np.broadcast_arrays(t, side.along, self.value(t)[0]))
            entering, sliding = at(0, 0.0, start), np.abs(at(1, 0.0, start)) * (equation.dimensions - 1)
            keeps_up = np.minimum(at(0, way / 2, start) / entering, at(0, way, start) / entering) > _STALLS

            def rate(distance: float, state: Array) -> Array:
                speed = np.where(keeps_up, at(0, distance, state), entering)
                given = side.given(side.points(distance, state[1]), state[0]) | {U: state[2]}
                drift = at(1, distance, state) if equation.dimensions == 2 else np.zeros_like(speed)
                return np.array([np.ones_like(speed), drift, evaluate_on(equation.uniform_rates[0], given)]) / speed

            met = _runge_kutta(rate, start, way, 0.0)
            met[2] = self.given(met[0], met[1])[0]
            carried = met[2] if equation.keeps_constants else _runge_kutta(rate, met, 0.0, way)[2]
            enters = INWARD[side.end.side] * entering > _HARDLY_MOVES * sliding
            return self._or_now(np.where(enters, carried, np.nan)[None], t)

        return signal

    def wave_by_wave(self, way: float) -> Signal:
        """Each wave's part of the value is taken at the time when that wave passes the end."""
        side, equation, count = self.side, self.equation, self.equation.count
        law = equation.laws[side.axis]
        extremes = self.problem.speed_extremes(side.axis, self.problem.data_values(0.0), 0.0)

        def speeds_of(primitive: State) -> State:
            now = equation.conserved(primitive)
            waves = law.waves(now, now)
            assert waves is not None
            return tuple(equation.with_coefficients(speed, now) for speed in waves.speeds)

        def combined(values: State) -> State:
            """From the state now, the state at each wave's time, each wave's delay, and what else changes the state."""
            now, *later = (equation.conserved(values[count * k :][:count]) for k in range(count + 1))
            delays, others = values[-2 * count : -count], values[-count:]
            waves = law.waves(now, now)
            assert waves is not None
            driven = waves.strengths(plus(others, at_state(equation.uniform_rates, now)))
            amounts = (
                waves.strengths(difference(state, now))[k] - delays[k] * driven[k] for k, state in enumerate(later)
            )
            state = plus(now, waves.combine(tuple(amounts)))
            return tuple(equation.with_coefficients(tree, now) for tree in equation.primitive(state))

        def signal(t: Array) -> Array:
            now, place = self.value(t), side.given(side.points(), t)
            speeds = on_arrays(speeds_of, now, place)
            moves = np.abs(speeds) > _HARDLY_MOVES * np.maximum(np.abs(speeds).max(axis=0), max(map(abs, extremes)))
            delays = np.where(moves, -way / speeds, 0)
            later = [self.given(t + delay) for delay in delays]
            return self._or_now(on_arrays(combined, np.vstack([now, *later, delays, self._sideways(t)]), place), t)

        return signal

    def _sideways(self, t: Array) -> Array:
        """The rate of change that transport along the side gives its data."""
        side, equation = self.side, self.equation
        if equation.dimensions == 1:
            return np.zeros_like(self.value(t))
        step, law = side.grid.spacings[1 - side.axis], equation.laws[1 - side.axis]
        count = equation.count

        def change(values: State) -> State:
            behind, ahead, now = (equation.conserved(values[count * k :][:count]) for k in range(3))
            return tuple(
                equation.with_coefficients(tree, now) for tree in difference(law.flux(behind), law.flux(ahead))
            )

        around = [self.given(t, side.along + sign * step / 2) for sign in (-1, 1)]
        return on_arrays(change, np.vstack([*around, self.value(t)]), side.given(side.points(), t)) / step
