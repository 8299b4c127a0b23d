"""The shallow-water equations over a wet bed."""

from dataclasses import dataclass

from fdlab.expressions.tree import ONE, Node, maximum, sqrt, where
from fdlab.problems.laws.fluid import Fluid, changed
from fdlab.problems.laws.law import Waves
from fdlab.problems.symbols import State, dot


@dataclass(frozen=True)
class ShallowWater(Fluid):
    """Conserved variables (h, hu, hv); primitive variables (h, u, v)."""

    gravity: float

    @property
    def positive(self) -> dict[int, str]:
        return {0: "depth"}

    def conserved(self, primitive: State) -> State:
        return primitive[0], *(primitive[0] * velocity for velocity in primitive[1:])

    def primitive(self, conserved: State) -> State:
        return conserved[0], *(momentum / conserved[0] for momentum in conserved[1:])

    def pressure(self, primitive: State) -> Node:
        return self.gravity / 2 * primitive[0] ** 2

    def energy_density(self, state: State) -> Node:
        primitive = self.primitive(state)
        return dot(state[1:], primitive[1:]) / 2 + self.pressure(primitive)

    def sound_speed(self, primitive: State) -> Node:
        return sqrt(self.gravity * primitive[0])

    def waves(self, left: State, right: State) -> Waves:
        weights, sides = self.roe_weights(left, right), (self.primitive(left), self.primitive(right))
        mean = (ONE, *(dot(weights, [side[k] for side in sides]) for k in self.velocities))
        velocity, sound = mean[self.normal], self.sound_speed(((left[0] + right[0]) / 2,))
        slow, fast = velocity - sound, velocity + sound

        def strengths(vector: State) -> State:
            first = (fast * vector[0] - vector[self.normal]) / (2 * sound)
            return first, *(vector[k] - mean[k] * vector[0] for k in self.transverse), vector[0] - first

        shears = [self.shear_direction(len(left), k) for k in self.transverse]
        directions = (changed(mean, {self.normal: slow}), *shears, changed(mean, {self.normal: fast}))
        return Waves((slow, *[velocity] * len(shears), fast), directions, strengths)

    def star_variable(self, primitive: State) -> Node:
        return primitive[0]

    def wave_curve(self, side: State, star_depth: Node) -> Node:
        depth = side[0]
        shock = (star_depth - depth) * sqrt(self.gravity * (star_depth + depth) / (2 * star_depth * depth))
        return where(star_depth > depth, shock, 2 * (self.sound_speed((star_depth,)) - self.sound_speed(side)))

    def star_state(self, side: State, star_depth: Node) -> State:
        return changed(side, {0: star_depth, self.normal: side[self.normal] - self.wave_curve(side, star_depth)})

    def shock_speed(self, side: State, star_depth: Node) -> Node:
        return side[self.normal] - sqrt(self.gravity * star_depth * (star_depth + side[0]) / (2 * side[0]))

    def inside_fan(self, side: State, ray: Node) -> State:
        sound = (side[self.normal] + 2 * self.sound_speed(side) - ray) / 3
        return changed(side, {0: sound**2 / self.gravity, self.normal: ray + sound})

    def two_rarefaction_pressure(self, left: State, right: State) -> Node:
        sound = (self.sound_speed(left) + self.sound_speed(right)) / 2 - (right[self.normal] - left[self.normal]) / 4
        return maximum(sound, 0) ** 2 / self.gravity
