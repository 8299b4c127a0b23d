"""The Euler equations of an ideal gas."""

from dataclasses import dataclass

from fdlab.expressions.tree import ONE, Node, maximum, minimum, sqrt, total, where
from fdlab.problems.laws.fluid import Fluid, changed, pick
from fdlab.problems.laws.law import Waves
from fdlab.problems.symbols import State, difference, dot, plus, scaled


def _reciprocal(value: Node) -> Node:
    """One division, shared by all who divide by this value."""
    return 1 / value


@dataclass(frozen=True)
class Euler(Fluid):
    """Conserved variables (ρ, ρu, ρv, E); primitive variables (ρ, u, v, p)."""

    gamma: float

    @property
    def positive(self) -> dict[int, str]:
        return {0: "density", self.velocities.stop: "pressure"}

    def conserved(self, primitive: State) -> State:
        density, *velocities, pressure = primitive
        kinetic = density * total(velocity**2 for velocity in velocities) / 2
        return density, *(density * velocity for velocity in velocities), pressure / (self.gamma - 1) + kinetic

    def primitive(self, conserved: State) -> State:
        density, *momenta, energy = conserved
        velocities = [momentum * _reciprocal(density) for momentum in momenta]
        return density, *velocities, (self.gamma - 1) * (energy - dot(momenta, velocities) / 2)

    def pressure(self, primitive: State) -> Node:
        return primitive[-1]

    def energy_density(self, state: State) -> Node:
        return state[-1]

    def sound_speed(self, primitive: State) -> Node:
        return sqrt(self.gamma * primitive[-1] * _reciprocal(primitive[0]))

    def waves(self, left: State, right: State) -> Waves:
        weights, sides = self.roe_weights(left, right), (left, right)
        flow = [dot(weights, [self.primitive(side)[k] for side in sides]) for k in self.velocities]
        enthalpy = dot(weights, [(side[-1] + self.primitive(side)[-1]) * _reciprocal(side[0]) for side in sides])
        kinetic = total(each**2 for each in flow) / 2
        contact = (ONE, *flow, kinetic)
        velocity, sound = contact[self.normal], sqrt((self.gamma - 1) * (enthalpy - kinetic))
        slow, fast, work = velocity - sound, velocity + sound, velocity * sound

        def strengths(vector: State) -> State:
            internal = vector[-1] - dot(flow, vector[1:-1]) + kinetic * vector[0]
            acoustic = internal * ((self.gamma - 1) * _reciprocal(sound) ** 2)
            last = (acoustic + (vector[self.normal] - velocity * vector[0]) * _reciprocal(sound)) / 2
            sheared = (vector[k] - contact[k] * vector[0] for k in self.transverse)
            return acoustic - last, vector[0] - acoustic, *sheared, last

        directions = (
            changed(contact, {self.normal: slow, -1: enthalpy - work}),
            contact,
            *(changed(self.shear_direction(len(left), k), {-1: contact[k]}) for k in self.transverse),
            changed(contact, {self.normal: fast, -1: enthalpy + work}),
        )
        return Waves((slow, *[velocity] * self.dimensions, fast), directions, strengths)

    def contact_flux(self, left: State, right: State) -> State:
        """Toro's HLLC."""
        slowest, fastest = self.signal_speeds(left, right)
        u_left, u_right = (self.primitive(side)[self.normal] for side in (left, right))
        p_left, p_right = (self.primitive(side)[-1] for side in (left, right))
        mass_left, mass_right = left[0] * (slowest - u_left), right[0] * (fastest - u_right)
        contact = (p_right - p_left + mass_left * u_left - mass_right * u_right) / (mass_left - mass_right)

        def beside_contact(state: State, speed: Node, mass: Node, crossing: Node) -> State:
            primitive = self.primitive(state)
            energy = state[-1] / state[0] + (contact - primitive[self.normal]) * (contact + primitive[-1] / mass)
            per_mass = changed(primitive, {0: ONE, self.normal: contact, -1: energy})
            jumps = difference(scaled(mass / (speed - contact), per_mass), state)
            return plus(self.flux(state), scaled(crossing, jumps))

        return pick(
            contact >= 0,
            beside_contact(left, slowest, mass_left, minimum(slowest, 0)),
            beside_contact(right, fastest, mass_right, maximum(fastest, 0)),
        )

    @property
    def _sound_exponent(self) -> float:
        """Along a fan, the speed of sound goes as the pressure to this power."""
        return (self.gamma - 1) / (2 * self.gamma)

    def star_variable(self, primitive: State) -> Node:
        return primitive[-1]

    def _mass_flux(self, side: State, star_pressure: Node) -> Node:
        return sqrt(side[0] * ((self.gamma + 1) * star_pressure + (self.gamma - 1) * side[-1]) / 2)

    def wave_curve(self, side: State, star_pressure: Node) -> Node:
        fan = 2 * self.sound_speed(side) / (self.gamma - 1) * ((star_pressure / side[-1]) ** self._sound_exponent - 1)
        return where(star_pressure > side[-1], (star_pressure - side[-1]) / self._mass_flux(side, star_pressure), fan)

    def star_state(self, side: State, star_pressure: Node) -> State:
        ratio, limit = star_pressure / side[-1], (self.gamma - 1) / (self.gamma + 1)
        compression = where(star_pressure > side[-1], (ratio + limit) / (limit * ratio + 1), ratio ** (1 / self.gamma))
        velocity = side[self.normal] - self.wave_curve(side, star_pressure)
        return changed(side, {0: side[0] * compression, self.normal: velocity, -1: star_pressure})

    def shock_speed(self, side: State, star_pressure: Node) -> Node:
        return side[self.normal] - self._mass_flux(side, star_pressure) / side[0]

    def inside_fan(self, side: State, ray: Node) -> State:
        ahead = self.sound_speed(side)
        sound = (2 * ahead + (self.gamma - 1) * (side[self.normal] - ray)) / (self.gamma + 1)
        ratio = sound / ahead
        density = side[0] * ratio ** (2 / (self.gamma - 1))
        pressure = side[-1] * ratio ** (1 / self._sound_exponent)
        return changed(side, {0: density, self.normal: ray + sound, -1: pressure})

    def two_rarefaction_pressure(self, left: State, right: State) -> Node:
        sounds = self.sound_speed(left), self.sound_speed(right)
        room = maximum(sounds[0] + sounds[1] - (self.gamma - 1) / 2 * (right[self.normal] - left[self.normal]), 0)
        scale = dot(sounds, [side[-1] ** -self._sound_exponent for side in (left, right)])
        return (room / scale) ** (1 / self._sound_exponent)
