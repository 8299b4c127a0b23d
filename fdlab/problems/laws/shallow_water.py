"""The shallow-water equations over a flat, wet bed."""

from dataclasses import dataclass

from fdlab.expressions.tree import ONE, Node, maximum, sqrt, where
from fdlab.problems.laws.base import State, Waves, dot
from fdlab.problems.laws.fluid import Fluid


@dataclass(frozen=True)
class ShallowWater(Fluid):
    """Conserved variables (h, hu); primitive variables (h, u)."""

    gravity: float
    variables = ("h", "u")

    @property
    def positive(self) -> dict[int, str]:
        return {0: "depth"}

    def describe(self) -> str:
        return "h_t + m_x = 0; m_t + F_x = 0; m = h*u; F = h*u^2 + g*h^2/2"

    def conserved(self, primitive: State) -> State:
        return primitive[0], primitive[0] * primitive[1]

    def primitive(self, conserved: State) -> State:
        return conserved[0], conserved[1] / conserved[0]

    def pressure(self, primitive: State) -> Node:
        return self.gravity / 2 * primitive[0] ** 2

    def energy_density(self, state: State) -> Node:
        primitive = self.primitive(state)
        return state[1] * primitive[1] / 2 + self.pressure(primitive)

    def sound_speed(self, primitive: State) -> Node:
        return sqrt(self.gravity * primitive[0])

    def waves(self, left: State, right: State) -> Waves:
        velocity = dot(self.roe_weights(left, right), (self.primitive(left)[1], self.primitive(right)[1]))
        sound = self.sound_speed(((left[0] + right[0]) / 2,))
        slow, fast = velocity - sound, velocity + sound

        def strengths(vector: State) -> State:
            first = (fast * vector[0] - vector[1]) / (2 * sound)
            return first, vector[0] - first

        return Waves((slow, fast), ((ONE, slow), (ONE, fast)), strengths)

    def level(self, primitive: State) -> Node:
        return primitive[0]

    def slowdown(self, side: State, level: Node) -> Node:
        depth = side[0]
        shock = (level - depth) * sqrt(self.gravity * (level + depth) / (2 * level * depth))
        return where(level > depth, shock, 2 * (self.sound_speed((level,)) - self.sound_speed(side)))

    def behind(self, side: State, level: Node) -> State:
        return level, side[1] - self.slowdown(side, level)

    def shock_speed(self, side: State, level: Node) -> Node:
        return side[1] - sqrt(self.gravity * level * (level + side[0]) / (2 * side[0]))

    def inside_fan(self, side: State, ray: Node) -> State:
        sound = (side[1] + 2 * self.sound_speed(side) - ray) / 3
        return sound**2 / self.gravity, ray + sound

    def level_between_fans(self, left: State, right: State) -> Node:
        sound = (self.sound_speed(left) + self.sound_speed(right)) / 2 - (right[1] - left[1]) / 4
        return maximum(sound, 0) ** 2 / self.gravity
