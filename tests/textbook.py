"""Equations and schemes as the books give them, in plain NumPy. Nothing here imports fdlab.

A state is [variable, point] in conserved variables, on a periodic grid. Face j lies between points j and j + 1.
"""

import math

import numpy as np
from numpy.polynomial import Polynomial
from scipy.optimize import brentq


def at(values, offset):
    return np.roll(values, -offset, axis=-1)


class Law:
    def conserved(self, primitive):
        return primitive

    def speeds(self, q):
        return self.waves(q, q)[0]

    def speed_bounds(self, left, right):
        both = np.vstack([self.speeds(left), self.speeds(right)])
        return both.min(axis=0), both.max(axis=0)

    hll_bounds = speed_bounds

    def waves(self, left, right):
        """The speeds of Roe's matrix as [wave, face], and its eigenvectors as [variable, wave, face]."""
        speeds, vectors = np.linalg.eig(np.moveaxis(self.roe_matrix(left, right), -1, 0))
        order = speeds.argsort(axis=1)
        vectors = np.take_along_axis(vectors / vectors[:, :1], order[:, None], axis=2)
        return np.sort(speeds, axis=1).T, np.moveaxis(vectors, 0, -1)


def strengths(vectors, values):
    """The multiples of the eigenvectors that add up to the values, as [wave, face]."""
    return np.linalg.solve(np.moveaxis(vectors, -1, 0), values.T[..., None])[..., 0].T


class Scalar(Law):
    def __init__(self, *coefficients):
        self.flux = Polynomial(coefficients)
        self.speeds = self.flux.deriv()

    def roe_matrix(self, left, right):
        return ((self.flux(right) - self.flux(left)) / (right - left))[None]

    def along(self, function, left, right):
        """The function at both states, and wherever it turns between them, in order of rising u."""
        low, high = np.minimum(left, right)[0], np.maximum(left, right)[0]
        return function(np.array([low, *(np.clip(root, low, high) for root in function.deriv().roots()), high]))

    def speed_bounds(self, left, right):
        speeds = self.along(self.speeds, left, right)
        return speeds.min(axis=0), speeds.max(axis=0)

    hll_bounds = speed_bounds

    def riemann_flux(self, left, right):
        values = self.along(self.flux, left, right)
        return np.where(left < right, values.min(axis=0), values.max(axis=0))

    def flux_variation(self, left, right):
        """The integral of |f′| from left to right."""
        return np.sign(right - left) * np.abs(np.diff(self.along(self.flux, left, right), axis=0)).sum(axis=0)


class Linear(Law):
    def __init__(self, matrix):
        self.matrix = np.array(matrix, float)

    def flux(self, q):
        return self.matrix @ q

    def roe_matrix(self, left, right):
        return np.repeat(self.matrix[..., None], left.shape[1], axis=2)

    def flux_variation(self, left, right):
        speeds, vectors = np.linalg.eig(self.matrix)
        return vectors @ np.diag(np.abs(speeds)) @ np.linalg.inv(vectors) @ (right - left)

    def riemann_flux(self, left, right):
        return engquist_osher(self, left, right, None)


class Fluid(Law):
    """The exact Riemann solvers follow Toro's books. The right wave is the mirror image of a left one."""

    def roe_mean(self, left, right, quantity):
        roots = np.sqrt(left[0]), np.sqrt(right[0])
        return (roots[0] * quantity(left) + roots[1] * quantity(right)) / (roots[0] + roots[1])

    def hll_bounds(self, left, right):
        """Einfeldt's."""
        mean = self.waves(left, right)[0]
        return np.minimum(self.speeds(left)[0], mean[0]), np.maximum(self.speeds(right)[-1], mean[-1])

    def riemann_flux(self, left, right):
        states = map(self.state_on_face, self.primitive(left).T, self.primitive(right).T)
        return self.flux(self.conserved(np.array(list(states)).T))

    def state_on_face(self, left, right):
        level = brentq(lambda z: self.drop(left, z) + self.drop(right, z) + right[1] - left[1], 1e-9, 1e3, xtol=1e-15)
        velocity = left[1] - self.drop(left, level)
        if velocity >= 0:
            return self.left_wave_on_face(left, level, velocity)
        mirror = np.array([1, -1, 1])[: len(right)]
        return mirror * self.left_wave_on_face(mirror * right, level, -velocity)


class Water(Fluid):
    g = 2.0

    def conserved(self, primitive):
        h, u = primitive
        return np.array([h, h * u])

    def primitive(self, q):
        return np.array([q[0], q[1] / q[0]])

    def flux(self, q):
        h, u = self.primitive(q)
        return np.array([h * u, h * u**2 + self.g * h**2 / 2])

    def roe_matrix(self, left, right):
        u = self.roe_mean(left, right, lambda q: q[1] / q[0])
        return np.array([[0 * u, 1 + 0 * u], [self.g * (left[0] + right[0]) / 2 - u**2, 2 * u]])

    def drop(self, side, depth):
        h = side[0]
        if depth > h:
            return (depth - h) * math.sqrt(self.g / 2 * (1 / depth + 1 / h))
        return 2 * (math.sqrt(self.g * depth) - math.sqrt(self.g * h))

    def left_wave_on_face(self, side, depth, velocity):
        h, u = side
        if depth > h:
            return side if (depth * velocity - h * u) / (depth - h) > 0 else (depth, velocity)
        if u > math.sqrt(self.g * h):
            return side
        if velocity < math.sqrt(self.g * depth):
            return depth, velocity
        sonic = (u + 2 * math.sqrt(self.g * h)) / 3
        return sonic**2 / self.g, sonic


class Gas(Fluid):
    gamma = 1.4

    def conserved(self, primitive):
        rho, u, p = primitive
        return np.array([rho, rho * u, p / (self.gamma - 1) + rho * u**2 / 2])

    def primitive(self, q):
        return np.array([q[0], q[1] / q[0], (self.gamma - 1) * (q[2] - q[1] ** 2 / q[0] / 2)])

    def flux(self, q):
        rho, u, p = self.primitive(q)
        return np.array([rho * u, rho * u**2 + p, (q[2] + p) * u])

    def roe_matrix(self, left, right):
        g = self.gamma
        u = self.roe_mean(left, right, lambda q: q[1] / q[0])
        enthalpy = self.roe_mean(left, right, lambda q: (q[2] + self.primitive(q)[2]) / q[0])
        return np.array(
            [
                [0 * u, 1 + 0 * u, 0 * u],
                [(g - 3) / 2 * u**2, (3 - g) * u, g - 1 + 0 * u],
                [(g - 1) / 2 * u**3 - u * enthalpy, enthalpy - (g - 1) * u**2, g * u],
            ]
        )

    def drop(self, side, pressure):
        g = self.gamma
        rho, _, p = side
        if pressure > p:
            return (pressure - p) * math.sqrt(2 / ((g + 1) * rho) / (pressure + (g - 1) / (g + 1) * p))
        return 2 * math.sqrt(g * p / rho) / (g - 1) * ((pressure / p) ** ((g - 1) / (2 * g)) - 1)

    def left_wave_on_face(self, side, pressure, velocity):
        g = self.gamma
        rho, u, p = side
        sound = math.sqrt(g * p / rho)
        if pressure > p:
            density = rho * ((g + 1) * pressure + (g - 1) * p) / ((g - 1) * pressure + (g + 1) * p)
            return side if (density * velocity - rho * u) / (density - rho) > 0 else (density, velocity, pressure)
        if u > sound:
            return side
        density = rho * (pressure / p) ** (1 / g)
        if velocity < math.sqrt(g * pressure / density):
            return density, velocity, pressure
        sonic = (2 * sound + (g - 1) * u) / (g + 1)
        return rho * (sonic / sound) ** (2 / (g - 1)), sonic, p * (sonic / sound) ** (2 * g / (g - 1))


def rusanov(law, left, right, lam):
    fastest = np.abs(law.speed_bounds(left, right)).max(axis=0)
    return (law.flux(left) + law.flux(right) - fastest * (right - left)) / 2


def godunov(law, left, right, lam):
    return law.riemann_flux(left, right)


def engquist_osher(law, left, right, lam):
    return (law.flux(left) + law.flux(right) - law.flux_variation(left, right)) / 2


def roe(law, left, right, lam, entropy_fix=True):
    """f(left), and the waves that go left. Harten and Hyman send a share of a transonic fan that way too."""
    speeds, vectors = law.waves(left, right)
    leftward = np.minimum(speeds, 0)
    if entropy_fix:
        before, after = law.speeds(left), law.speeds(right)
        is_fan = (before < leftward) & (after > np.maximum(speeds, 0))
        # The contact of a gas is never a fan.
        is_fan[1:-1] = False
        leftward[is_fan] = (before * (after - speeds))[is_fan] / (after - before)[is_fan]
    return law.flux(left) + (vectors * leftward * strengths(vectors, right - left)).sum(axis=1)


def hll(law, left, right, lam):
    slow, fast = law.hll_bounds(left, right)
    with np.errstate(all="ignore"):
        middle = (fast * law.flux(left) - slow * law.flux(right) + slow * fast * (right - left)) / (fast - slow)
    return np.where(slow >= 0, law.flux(left), np.where(fast <= 0, law.flux(right), middle))


def hllc(law, left, right, lam):
    """In Toro's form with a star pressure."""
    if not isinstance(law, Gas):
        return hll(law, left, right, lam)
    slow, fast = law.hll_bounds(left, right)
    (rho_l, u_l, p_l), (rho_r, u_r, p_r) = law.primitive(left), law.primitive(right)
    contact = (p_r - p_l + rho_l * u_l * (slow - u_l) - rho_r * u_r * (fast - u_r)) / (
        rho_l * (slow - u_l) - rho_r * (fast - u_r)
    )
    push = (p_l + rho_l * (slow - u_l) * (contact - u_l)) * np.array([0 * contact, 1 + 0 * contact, contact])

    def star(q, speed):
        return (contact * (speed * q - law.flux(q)) + speed * push) / (speed - contact)

    choices = [law.flux(left), star(left, slow), star(right, fast)]
    return np.select([slow >= 0, contact >= 0, fast > 0], choices, law.flux(right))


def richtmyer_step(law, q, lam):
    half = (q + at(q, 1)) / 2 - lam / 2 * (law.flux(at(q, 1)) - law.flux(q))
    return q - lam * (law.flux(half) - law.flux(at(half, -1)))


def maccormack_step(law, q, lam):
    predicted = q - lam * (law.flux(at(q, 1)) - law.flux(q))
    return (q + predicted - lam * (law.flux(predicted) - law.flux(at(predicted, -1)))) / 2


LIMITERS = {
    "minmod": lambda r: np.clip(r, 0, 1),
    "superbee": lambda r: np.select([r < 0, r < 0.5, r < 1, r < 2], [0, 2 * r, 1, r], 2),
    "van_leer": lambda r: 2 * np.maximum(r, 0) / (1 + np.maximum(r, 0)),
    "mc": lambda r: np.select([r < 0, r < 1 / 3, r < 3], [0, 2 * r, (1 + r) / 2], 2),
}


def limited_flux(phi, law, left, right, lam):
    """Sweby's scheme (1984) for a scalar law, and LeVeque's wave limiters for a system."""
    if isinstance(law, Scalar):
        base = law.riemann_flux(left, right)
        plus, minus = law.flux(right) - base, base - law.flux(left)
        plus = (1 - lam * plus / (right - left)) / 2 * plus
        minus = (1 + lam * minus / (right - left)) / 2 * minus
        return base + phi(_ratio(at(plus, -1), plus)) * plus - phi(_ratio(at(minus, 1), minus)) * minus
    speeds, vectors = law.waves(left, right)
    waves = vectors * strengths(vectors, right - left)
    upwind = np.where(speeds > 0, at(waves, -1), at(waves, 1))
    ratio = _ratio((upwind * waves).sum(axis=0), (waves * waves).sum(axis=0))
    correction = np.abs(speeds) * (1 - lam * np.abs(speeds)) / 2 * phi(ratio) * waves
    return roe(law, left, right, lam) + correction.sum(axis=1)


def _ratio(top, bottom):
    return np.divide(top, bottom, out=np.zeros_like(top), where=bottom != 0)


# The offsets that each difference reads, for a wave that moves right.
STENCILS = {
    "upwind1": range(-1, 1),
    "central2": range(-1, 2),
    "upwind3": range(-2, 2),
    "central4": range(-2, 3),
    "upwind5": range(-3, 3),
    "central6": range(-3, 4),
}


def difference(values, offsets, derivative=1):
    """dx^derivative times that derivative of the polynomial through the points at these offsets."""
    weights = math.factorial(derivative) * np.linalg.inv(np.vander(list(offsets), increasing=True))[derivative]
    return sum(weight * at(values, offset) for weight, offset in zip(weights, offsets, strict=True))


def weno5(v0, v1, v2, v3, v4):
    """Jiang and Shu's value on the face between v2 and v3."""
    faces = [v0 / 3 - 7 * v1 / 6 + 11 * v2 / 6, -v1 / 6 + 5 * v2 / 6 + v3 / 3, v2 / 3 + 5 * v3 / 6 - v4 / 6]
    alpha = [
        0.1 / (1e-6 + 13 / 12 * (v0 - 2 * v1 + v2) ** 2 + (v0 - 4 * v1 + 3 * v2) ** 2 / 4) ** 2,
        0.6 / (1e-6 + 13 / 12 * (v1 - 2 * v2 + v3) ** 2 + (v1 - v3) ** 2 / 4) ** 2,
        0.3 / (1e-6 + 13 / 12 * (v2 - 2 * v3 + v4) ** 2 + (3 * v2 - 4 * v3 + v4) ** 2 / 4) ** 2,
    ]
    return np.average(faces, axis=0, weights=alpha)


def flux_difference(space, law, q, fastest):
    """dx·f(q)_x, with Lax–Friedrichs splitting at the given speed."""
    plus, minus = (law.flux(q) + fastest * q) / 2, (law.flux(q) - fastest * q) / 2
    if space != "weno5":
        return difference(plus, STENCILS[space]) + difference(minus, [-offset for offset in STENCILS[space]])
    vectors = law.waves(q, at(q, 1))[1]
    from_left = weno5(*(strengths(vectors, at(plus, offset)) for offset in (-2, -1, 0, 1, 2)))
    from_right = weno5(*(strengths(vectors, at(minus, offset)) for offset in (3, 2, 1, 0, -1)))
    faces = (vectors * (from_left + from_right)).sum(axis=1)
    return faces - at(faces, -1)


def euler(rate, q, t, dt):
    return q + dt * rate(q, t)


def ssprk2(rate, q, t, dt):
    return (q + euler(rate, euler(rate, q, t, dt), t + dt, dt)) / 2


def ssprk3(rate, q, t, dt):
    second = 3 / 4 * q + euler(rate, euler(rate, q, t, dt), t + dt, dt) / 4
    return q / 3 + 2 / 3 * euler(rate, second, t + dt / 2, dt)


def rk4(rate, q, t, dt):
    k1 = rate(q, t)
    k2 = rate(q + dt / 2 * k1, t + dt / 2)
    k3 = rate(q + dt / 2 * k2, t + dt / 2)
    k4 = rate(q + dt * k3, t + dt)
    return q + dt / 6 * (k1 + 2 * k2 + 2 * k3 + k4)


def muscl_faces(phi, law, q):
    """Each cell's conserved values at its left and right faces, from limited slopes of the primitive variables."""
    values = law.primitive(q) if isinstance(law, Fluid) else q
    ahead = at(values, 1) - values
    slope = phi(_ratio(at(ahead, -1), ahead)) * ahead
    return law.conserved(values - slope / 2), law.conserved(values + slope / 2)


def muscl_difference(phi, flux, law, q, lam, evolve=False):
    """dx·f(q)_x. With `evolve`, the faces first take Hancock's half step."""
    left, right = muscl_faces(phi, law, q)
    change = lam / 2 * (law.flux(left) - law.flux(right)) if evolve else 0
    faces = flux(law, right + change, at(left + change, 1), lam)
    return faces - at(faces, -1)
