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
    positive quantity, the `level`, is uniform: the pressure, or the depth. The methods that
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
    def level(self, primitive: State) -> Node: ...

    @abstractmethod
    def slowdown(self, side: State, level: Node) -> Node:
        """How much velocity is lost across the wave that leads to this level."""

    @abstractmethod
    def behind(self, side: State, level: Node) -> State:
        """The state behind that wave."""

    @abstractmethod
    def shock_speed(self, side: State, level: Node) -> Node: ...

    @abstractmethod
    def inside_fan(self, side: State, ray: Node) -> State:
        """The state at x/t = ray."""

    @abstractmethod
    def level_between_fans(self, left: State, right: State) -> Node:
        """The middle level if both waves are fans; otherwise an estimate from above."""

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
        state = self.riemann_state(*sides, self.middle_level(*sides), ZERO)
        return self.flux_from_both(self.conserved(state), state)

    def velocity_gap(self, left: State, right: State, level: Node) -> Node:
        """Zero at the middle level. It rises with the level, and is concave."""
        lost = self.slowdown(left, level) + self.slowdown(self.mirrored(right), level)
        return lost + right[self.normal] - left[self.normal]

    def middle_level(self, left: State, right: State) -> Node:
        """A fixed number of Newton steps, so that Godunov's flux stays a pointwise function."""
        trial = symbol("level")
        gap = self.velocity_gap(left, right, trial)
        start, least = self.level_between_fans(left, right), minimum(self.level(left), self.level(right))
        improved = maximum(trial - gap / differentiate(gap, trial), least)
        level = maximum(start, least)
        for _ in range(_NEWTON_STEPS):
            level = substitute(improved, {trial: level})
        return where(start <= least, start, level)

    def front_speed(self, side: State, level: Node) -> Node:
        head = side[self.normal] - self.sound_speed(side)
        return where(level > self.level(side), self.shock_speed(side, level), head)

    def riemann_state(self, left: State, right: State, level: Node, ray: Node) -> State:
        """The primitive state at x/t = ray."""

        def left_of_middle(side: State, ray: Node) -> State:
            middle = self.behind(side, level)
            sound = where(level > 0, self.sound_speed(middle), 0)
            in_middle = maximum(level > self.level(side), ray >= middle[self.normal] - sound)
            passed = pick(in_middle, middle, self.inside_fan(side, ray))
            return pick(ray <= self.front_speed(side, level), side, passed)

        from_right = self.mirrored(left_of_middle(self.mirrored(right), -ray))
        return pick(ray <= self.behind(left, level)[self.normal], left_of_middle(left, ray), from_right)
