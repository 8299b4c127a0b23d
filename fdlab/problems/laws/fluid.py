"""What shallow water and gas dynamics share, including the shape of their Riemann solution."""

from fdlab.expressions.calculus import differentiate
from fdlab.expressions.tree import Node, maximum, minimum, sqrt, substitute, symbol, where
from fdlab.problems.laws.base import Equation, State

# Enough for a pressure ratio of 1e10, or streams that collide at Mach 1000.
_NEWTON_STEPS = 10


def pick(condition: Node, if_true: State, if_false: State) -> State:
    return tuple(where(condition, p, q) for p, q in zip(if_true, if_false, strict=True))


class Fluid(Equation):
    """The first variable is a mass and the second its velocity.

    A Riemann solution has a shock or a fan on each side of a middle region, in which one
    positive quantity, the `level`, is uniform: the pressure, or the depth. The methods that
    take a `side` describe the left wave in primitive variables; the right one is its mirror image.
    """

    def sound_speed(self, primitive: State) -> Node:
        raise NotImplementedError

    def pressure(self, primitive: State) -> Node:
        raise NotImplementedError

    def level(self, primitive: State) -> Node:
        raise NotImplementedError

    def slowdown(self, side: State, level: Node) -> Node:
        """How much velocity is lost across the wave that leads to this level."""
        raise NotImplementedError

    def behind(self, side: State, level: Node) -> State:
        """The state behind that wave."""
        raise NotImplementedError

    def shock_speed(self, side: State, level: Node) -> Node:
        raise NotImplementedError

    def inside_fan(self, side: State, ray: Node) -> State:
        """The state at x/t = ray."""
        raise NotImplementedError

    def level_between_fans(self, left: State, right: State) -> Node:
        """The middle level if both waves are fans; otherwise an estimate from above."""
        raise NotImplementedError

    def flux(self, state: State) -> State:
        return self.flux_from_both(state, self.primitive(state))

    def flux_from_both(self, conserved: State, primitive: State) -> State:
        """With no division, so that it holds in a vacuum too."""
        velocity, pressure = primitive[1], self.pressure(primitive)
        work = ((energy + pressure) * velocity for energy in conserved[2:])
        return conserved[1], conserved[1] * velocity + pressure, *work

    def mirrored(self, state: State) -> State:
        return (state[0], -state[1], *state[2:])

    @property
    def mirror_signs(self) -> tuple[int, ...]:
        return tuple(-1 if index == 1 else 1 for index in range(len(self.variables)))

    def roe_weights(self, left: State, right: State) -> tuple[Node, Node]:
        share = sqrt(left[0]) / (sqrt(left[0]) + sqrt(right[0]))
        return share, 1 - share

    def speeds(self, state: State) -> State:
        primitive = self.primitive(state)
        velocity, sound = primitive[1], self.sound_speed(primitive)
        return (velocity - sound, *[velocity] * (len(state) - 2), velocity + sound)

    def velocity_gap(self, left: State, right: State, level: Node) -> Node:
        """Zero at the middle level. It rises with the level, and is concave."""
        return self.slowdown(left, level) + self.slowdown(self.mirrored(right), level) + right[1] - left[1]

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
        return where(level > self.level(side), self.shock_speed(side, level), side[1] - self.sound_speed(side))

    def riemann_state(self, left: State, right: State, level: Node, ray: Node) -> State:
        """The primitive state at x/t = ray."""

        def left_of_middle(side: State, ray: Node) -> State:
            middle = self.behind(side, level)
            sound = where(level > 0, self.sound_speed(middle), 0)
            in_middle = maximum(level > self.level(side), ray >= middle[1] - sound)
            passed = pick(in_middle, middle, self.inside_fan(side, ray))
            return pick(ray <= self.front_speed(side, level), side, passed)

        from_right = self.mirrored(left_of_middle(self.mirrored(right), -ray))
        return pick(ray <= self.behind(left, level)[1], left_of_middle(left, ray), from_right)
