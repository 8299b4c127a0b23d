"""The Euler equations of an ideal gas."""

from dataclasses import dataclass

from fdlab.expressions.tree import ONE, Node, maximum, sqrt, where
from fdlab.problems.laws.base import State, Waves, dot
from fdlab.problems.laws.fluid import Fluid


def _reciprocal(value: Node) -> Node:
    """One division, shared by all who divide by this value."""
    return 1 / value


@dataclass(frozen=True)
class Euler(Fluid):
    """Conserved variables (ρ, ρu, E); primitive variables (ρ, u, p)."""

    gamma: float
    variables = ("rho", "u", "p")

    @property
    def positive(self) -> dict[int, str]:
        return {0: "density", 2: "pressure"}

    def describe(self) -> str:
        return (
            "rho_t + m_x = 0; m_t + F_x = 0; E_t + G_x = 0; "
            "m = rho*u; F = rho*u^2 + p; G = (E + p)*u; p = (gamma - 1)*(E - rho*u^2/2)"
        )

    def conserved(self, primitive: State) -> State:
        density, velocity, pressure = primitive
        return density, density * velocity, pressure / (self.gamma - 1) + density * velocity**2 / 2

    def primitive(self, conserved: State) -> State:
        density, momentum, energy = conserved
        velocity = momentum * _reciprocal(density)
        return density, velocity, (self.gamma - 1) * (energy - momentum * velocity / 2)

    def pressure(self, primitive: State) -> Node:
        return primitive[2]

    def energy_density(self, state: State) -> Node:
        return state[2]

    def sound_speed(self, primitive: State) -> Node:
        return sqrt(self.gamma * primitive[2] * _reciprocal(primitive[0]))

    def waves(self, left: State, right: State) -> Waves:
        weights, sides = self.roe_weights(left, right), (left, right)
        velocity = dot(weights, [self.primitive(side)[1] for side in sides])
        enthalpy = dot(weights, [(side[2] + self.primitive(side)[2]) * _reciprocal(side[0]) for side in sides])
        kinetic = velocity**2 / 2
        sound = sqrt((self.gamma - 1) * (enthalpy - kinetic))
        slow, fast, work = velocity - sound, velocity + sound, velocity * sound

        def strengths(vector: State) -> State:
            acoustic = (vector[2] - velocity * vector[1] + kinetic * vector[0]) * (
                (self.gamma - 1) * _reciprocal(sound) ** 2
            )
            last = (acoustic + (vector[1] - velocity * vector[0]) * _reciprocal(sound)) / 2
            return acoustic - last, vector[0] - acoustic, last

        directions = ((ONE, slow, enthalpy - work), (ONE, velocity, kinetic), (ONE, fast, enthalpy + work))
        return Waves((slow, velocity, fast), directions, strengths)

    @property
    def _sound_exponent(self) -> float:
        """Along a fan, the speed of sound goes as the pressure to this power."""
        return (self.gamma - 1) / (2 * self.gamma)

    def level(self, primitive: State) -> Node:
        return primitive[2]

    def _mass_flux(self, side: State, level: Node) -> Node:
        return sqrt(side[0] * ((self.gamma + 1) * level + (self.gamma - 1) * side[2]) / 2)

    def slowdown(self, side: State, level: Node) -> Node:
        fan = 2 * self.sound_speed(side) / (self.gamma - 1) * ((level / side[2]) ** self._sound_exponent - 1)
        return where(level > side[2], (level - side[2]) / self._mass_flux(side, level), fan)

    def behind(self, side: State, level: Node) -> State:
        ratio, limit = level / side[2], (self.gamma - 1) / (self.gamma + 1)
        compression = where(level > side[2], (ratio + limit) / (limit * ratio + 1), ratio ** (1 / self.gamma))
        return side[0] * compression, side[1] - self.slowdown(side, level), level

    def shock_speed(self, side: State, level: Node) -> Node:
        return side[1] - self._mass_flux(side, level) / side[0]

    def inside_fan(self, side: State, ray: Node) -> State:
        ahead = self.sound_speed(side)
        sound = (2 * ahead + (self.gamma - 1) * (side[1] - ray)) / (self.gamma + 1)
        ratio = sound / ahead
        return (
            side[0] * ratio ** (2 / (self.gamma - 1)),
            ray + sound,
            side[2] * ratio ** (1 / self._sound_exponent),
        )

    def level_between_fans(self, left: State, right: State) -> Node:
        sounds = self.sound_speed(left), self.sound_speed(right)
        room = maximum(sounds[0] + sounds[1] - (self.gamma - 1) / 2 * (right[1] - left[1]), 0)
        scale = dot(sounds, [side[2] ** -self._sound_exponent for side in (left, right)])
        return (room / scale) ** (1 / self._sound_exponent)
