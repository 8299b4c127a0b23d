"""What shallow water and gas dynamics share, including the shape of their Riemann solution."""

from abc import abstractmethod
from dataclasses import KW_ONLY, dataclass

from fdlab.expressions.calculus import differentiate
from fdlab.expressions.tree import ONE, ZERO, Node, maximum, minimum, sqrt, substitute, symbol, where
from fdlab.problems.laws.law import Law, Waves
from fdlab.problems.symbols import State

# Enough for a pressure ratio of 1e10, or streams that collide at Mach 1000.
_NEWTON_STEPS = 10


def pick(condition: Node, if_true: State, if_false: State) -> State:
    return tuple(where(condition, p, q) for p, q in zip(if_true, if_false, strict=True))


def changed(state: State, values: dict[int, Node]) -> State:
    """The state with new values at these indices."""
    result = list(state)
    for index, value in values.items():
        result[index] = value
    return tuple(result)


@dataclass(frozen=True)
class Fluid(Law):
    """The first variable is a mass, and the next are its velocities along each axis.

    A Riemann solution has a shock or a fan on each side of a middle region, in which one
    positive quantity, the `star_variable`, is uniform: the pressure, or the depth. The methods that
    take a `side` describe the left wave in primitive variables; the right one is its mirror image.
    """

    _: KW_ONLY
    dimensions: int = 1
    axis: int = 0

    @abstractmethod
    def sound_speed(self, primitive: State) -> Node: ...

    @abstractmethod
    def pressure(self, primitive: State) -> Node: ...

    @abstractmethod
    def star_variable(self, primitive: State) -> Node: ...

    @abstractmethod
    def wave_curve(self, side: State, star_pressure: Node) -> Node:
        """How much velocity is lost across the wave that leads to this pressure."""

    @abstractmethod
    def star_state(self, side: State, star_pressure: Node) -> State:
        """The state behind that wave."""

    @abstractmethod
    def shock_speed(self, side: State, star_pressure: Node) -> Node: ...

    @abstractmethod
    def inside_fan(self, side: State, ray: Node) -> State:
        """The state at x/t = ray."""

    @abstractmethod
    def two_rarefaction_pressure(self, left: State, right: State) -> Node:
        """The star pressure if both waves are fans; otherwise an estimate from above."""

    @abstractmethod
    def waves(self, left: State, right: State) -> Waves: ...

    @property
    def is_linear(self) -> bool:
        return False

    @property
    def normal(self) -> int:
        """The index of the velocity along this law's axis."""
        return 1 + self.axis

    @property
    def velocities(self) -> range:
        return range(1, 1 + self.dimensions)

    @property
    def transverse(self) -> list[int]:
        return [index for index in self.velocities if index != self.normal]

    def flux(self, state: State) -> State:
        return self.flux_from_both(state, self.primitive(state))

    def flux_from_both(self, conserved: State, primitive: State) -> State:
        """With no division, so that it holds in a vacuum too."""
        velocity, pressure = primitive[self.normal], self.pressure(primitive)
        momenta = (conserved[k] * velocity + (pressure if k == self.normal else ZERO) for k in self.velocities)
        work = ((energy + pressure) * velocity for energy in conserved[self.velocities.stop :])
        return conserved[self.normal], *momenta, *work

    def mirrored(self, state: State) -> State:
        return changed(state, {self.normal: -state[self.normal]})

    def roe_weights(self, left: State, right: State) -> tuple[Node, Node]:
        share = sqrt(left[0]) / (sqrt(left[0]) + sqrt(right[0]))
        return share, 1 - share

    def shear_direction(self, count: int, index: int) -> State:
        return changed((ZERO,) * count, {index: ONE})

    def speeds(self, state: State) -> State:
        primitive = self.primitive(state)
        velocity, sound = primitive[self.normal], self.sound_speed(primitive)
        return (velocity - sound, *[velocity] * (len(state) - 2), velocity + sound)

    def signal_speeds(self, left: State, right: State) -> tuple[Node, Node]:
        """Einfeldt's bounds, which keep the state physical."""
        averaged = self.waves(left, right).speeds
        return minimum(self.speeds(left)[0], averaged[0]), maximum(self.speeds(right)[-1], averaged[-1])

    def riemann_flux(self, left: State, right: State) -> State:
        sides = self.primitive(left), self.primitive(right)
        state = self.riemann_state(*sides, self.solve_star_pressure(*sides), ZERO)
        return self.flux_from_both(self.conserved(state), state)

    def velocity_gap(self, left: State, right: State, star_pressure: Node) -> Node:
        """Zero at the star pressure. It rises with the pressure, and is concave."""
        lost = self.wave_curve(left, star_pressure) + self.wave_curve(self.mirrored(right), star_pressure)
        return lost + right[self.normal] - left[self.normal]

    def solve_star_pressure(self, left: State, right: State) -> Node:
        """A fixed number of Newton steps, so that Godunov's flux stays a pointwise function."""
        trial = symbol("star pressure")
        gap = self.velocity_gap(left, right, trial)
        start, least = (
            self.two_rarefaction_pressure(left, right),
            minimum(self.star_variable(left), self.star_variable(right)),
        )
        improved = maximum(trial - gap / differentiate(gap, trial), least)
        star_pressure = maximum(start, least)
        for _ in range(_NEWTON_STEPS):
            star_pressure = substitute(improved, {trial: star_pressure})
        return where(start <= least, start, star_pressure)

    def front_speed(self, side: State, star_pressure: Node) -> Node:
        head = side[self.normal] - self.sound_speed(side)
        return where(star_pressure > self.star_variable(side), self.shock_speed(side, star_pressure), head)

    def riemann_state(self, left: State, right: State, star_pressure: Node, ray: Node) -> State:
        """The primitive state at x/t = ray."""

        def left_of_middle(side: State, ray: Node) -> State:
            middle = self.star_state(side, star_pressure)
            sound = where(star_pressure > 0, self.sound_speed(middle), 0)
            in_middle = maximum(star_pressure > self.star_variable(side), ray >= middle[self.normal] - sound)
            passed = pick(in_middle, middle, self.inside_fan(side, ray))
            return pick(ray <= self.front_speed(side, star_pressure), side, passed)

        from_right = self.mirrored(left_of_middle(self.mirrored(right), -ray))
        return pick(ray <= self.star_state(left, star_pressure)[self.normal], left_of_middle(left, ray), from_right)
