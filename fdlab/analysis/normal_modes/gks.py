"""The normal-mode test on one half-line (Gustafsson, Kreiss and Sundström, 1972; Trefethen, 1984).

Let the interior scheme meet von Neumann's condition. The half-line is then stable just when no solution zⁿ·κʲ of
the scheme and the end's rules exists with

- |z| > 1 and |κ| < 1, an eigenvalue; or
- |z| = 1, as a limit of such solutions of the interior scheme, a generalised eigenvalue.

Either is a pole of the resolvent R(z), the response to forcing that goes as zⁿ. Where powers of the step grow as nˢ,
‖R‖ grows as 1/(|z| − 1)^(1 + s) towards the circle. So s > 0 tells a wave that the end sends in from a neutral mode.
"""

import math
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from fdlab.analysis.normal_modes.findings import Mode
from fdlab.analysis.normal_modes.half_line import SLOW, HalfLine, at_each

# An implicit scheme with a long step has all its features at long waves, and at their aliases.
_LONG_WAVES = np.geomspace(1e-4, 0.07, 12)
_ANGLES = np.sort(np.concatenate([np.linspace(0, np.pi, 33), _LONG_WAVES, np.pi - _LONG_WAVES]))
# How near z and κ come to the unit circle, at best and at worst. Round-off moves a double root by its square root.
_NEAREST, _FURTHEST = 1e-6, 3e-3
# A system of equations that is nearer than this to a singular one gives mostly round-off.
_SOLVABLE = 1e-13
_ROOT_NOISE = 1e-14
# A pole of high order must be looked at from further out, by at most so many powers of ten.
_MOST_RETREATS = 4
# The search starts so many times further out, at so many even angles, and as many among the scheme's own roots.
_SCAN_DISTANCE, _SCAN_ANGLES = 300, 25
# Eigenvalues far from the circle are first found on so many points, with zeros beyond.
_CUT_OFF_POINTS = 20
_MOST_STARTS, _MOST_ITERATIONS, _PATIENCE = 8, 40, 2
# As shares of the distance from the circle: the step of a difference quotient, a step that ends the search,
# and the least that one iteration leaves.
_NUDGE, _SETTLED, _APPROACH = 1e-3, 1e-5, 1 / 20
_PROGRESS = 1.2
# The slowest growth that an end can cause is n^(1/4). It must also lift the response clear of the interior's.
_LEAST_POWER, _LEAST_EXCESS = 0.2, 3.0
_SHAPE_POINTS = 48
# Parts of a mode's shape below this share do not count.
_FAINT = 1e-3
# The share by which a travelling wave's κ may stray from a straight line as z moves outwards.
_MISFIT = 0.5


class TooStiff(Exception):
    """The step is so long, for its cells, that round-off hides the neighbourhood of the unit circle."""


class Undetermined(Exception):
    """The end has more or fewer rules than the scheme has solutions that decay away from it."""


class NormalModes(NamedTuple):
    # Von Neumann's largest amplification, or 1 if nothing grows.
    interior_growth: float
    # The fastest mode that outgrows the interior scheme.
    outside: Mode | None
    # The generalised eigenvalues that let errors grow, the fastest first. None are sought if interior waves grow.
    on_circle: list[Mode]


@lru_cache(maxsize=256)
def modes_of(line: HalfLine) -> NormalModes:
    """If interior waves grow, the step is divided by their growth, so that the theorem applies."""
    largest = float(np.abs(line.roots(_ANGLES)).max())
    growth = largest if largest > 1 + _NEAREST / 4 else 1.0
    # With room for a peak of the growth between two angles.
    bound = 1 + 2 * (growth - 1)
    resolvent = _Resolvent(line.relative_to(bound))
    outside, on_circle = resolvent.poles()
    fastest = resolvent.eigenvalue(outside)
    generalised = resolvent.generalised_eigenvalues(on_circle) if growth == 1 else []
    return NormalModes(growth, fastest and replace(fastest, z=bound * fastest.z), generalised)


def _upper(z: complex) -> complex:
    """The weights are real, so modes come in conjugate pairs."""
    return complex(z.real, abs(z.imag))


def _slowest_kappa(tail: np.ndarray, window: int) -> complex:
    """The κ of a sum of terms κʲ that decays most slowly; of several that do not decay, the shortest wave.

    By the matrix pencil method: the κ are the eigenvalues of the map from each window of values to the next.
    """
    windows = np.lib.stride_tricks.sliding_window_view(tail, window, axis=1).swapaxes(1, 2)
    hankel = windows.reshape(-1, windows.shape[-1])
    left, sizes, right = np.linalg.svd(hankel[:, :-1], full_matrices=False)
    if sizes[0] < _ROOT_NOISE:
        return 0j
    kept = sizes > _FAINT * sizes[0]
    kappas = np.linalg.eigvals(left[:, kept].conj().T @ hankel[:, 1:] @ right[kept].conj().T / sizes[kept])
    slowest = kappas[np.abs(kappas) >= (1 - _FAINT) * np.abs(kappas).max()]
    return complex(slowest[np.argmax(np.abs(np.angle(slowest)))])


class _Resolvent:
    """Of a half-line whose interior scheme lets nothing grow."""

    def __init__(self, line: HalfLine) -> None:
        self.line = line
        self.roots = line.roots(_ANGLES)
        self._check_rule_count()
        self.nearest = self._least_distance()

    def _check_rule_count(self) -> None:
        """For |z| > 1, as many roots κ must lie inside the unit circle as the end has rules."""
        response = self.line.response(np.array([2j]))
        for factor in (response.onward, response.backward):
            if not np.isfinite(factor).all() or np.abs(np.linalg.eigvals(factor)).max() >= 1:
                raise Undetermined

    def _least_distance(self) -> float:
        """The least |z| − 1 at which round-off leaves the response intact."""
        moves = np.abs(self.roots[1:, :, None] - self.roots[:-1, None, :]).min(axis=2).max(axis=1)
        distance = _NEAREST * max(1.0, float((moves / np.diff(_ANGLES)).max()))
        constants = self.line.symbol(np.zeros(1))[:, 0]
        while distance < _FURTHEST:
            if np.linalg.svd(at_each(np.array([1 + distance]), constants), compute_uv=False).min() > _SOLVABLE:
                return distance
            distance *= 2
        raise TooStiff

    def _at(self, z: np.ndarray) -> np.ndarray:
        """The entries of R between the values near the end, as [z, entry]."""
        stored = self.line.stored
        return self.line.response(z).corner[:, stored][:, :, stored].reshape(len(z), -1)

    def _is_reliable(self, z: complex) -> bool:
        """Beside a double root, κ is off by round-off over |z| − 1, and the response magnifies that."""
        try:
            return bool(np.abs(self._at(np.array([z]))).max() * _ROOT_NOISE < abs(z) - 1)
        except np.linalg.LinAlgError:
            return False

    def _starts(self) -> np.ndarray:
        """The peaks of the response round the circle, and the eigenvalues of a short piece of the line."""
        own = np.sort(np.abs(np.angle(self.roots[np.abs(self.roots) > 0.5])))
        chosen = own[np.linspace(0, own.size - 1, _SCAN_ANGLES).astype(int)] if own.size else own
        angles = np.sort(np.concatenate([np.linspace(0, np.pi, _SCAN_ANGLES), chosen]))
        angles = angles[np.diff(angles, prepend=-1) > self.nearest]
        circle = (1 + _SCAN_DISTANCE * self.nearest) * np.exp(1j * angles)
        heights = np.pad(np.linalg.norm(self._at(circle), axis=1), 1)
        is_peak = (heights[1:-1] >= heights[:-2]) & (heights[1:-1] > heights[2:])
        peaks = circle[is_peak][np.argsort(-heights[1:-1][is_peak])]

        values = np.linalg.eigvals(self.line.cut_off(-(-_CUT_OFF_POINTS // self.line.reach)))
        outside = values[(np.abs(values) > 1 + self.nearest) & (values.imag >= 0)]
        # Not the eigenvalue itself, where the response is infinite.
        outside = outside[np.argsort(-np.abs(outside))] * (1 + _NUDGE)
        return np.concatenate([peaks[:_MOST_STARTS], outside[:_MOST_STARTS]])

    def _newton_step(self, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Towards a zero of f(w) = ‖R(z)‖²/⟨R(z), R(w)⟩, which has f(z) = 1 and vanishes at a pole; and ‖R(z)‖."""
        nudge = _NUDGE * (np.abs(z) - 1) * z / np.abs(z)
        here, beside = np.split(self._at(np.concatenate([z, z + nudge])), 2)
        height = np.linalg.norm(here, axis=1)
        return -nudge / (height**2 / (here.conj() * beside).sum(axis=1) - 1), height

    def poles(self) -> tuple[list[complex], list[complex]]:
        """By Newton's method, kept outside the circle: where it converges, and where it comes to rest on the circle."""
        z = self._starts()
        highest, setbacks = np.zeros(z.size), np.zeros(z.size)
        outside: list[complex] = []
        on_circle: list[complex] = []
        for _ in range(_MOST_ITERATIONS):
            if not z.size:
                break
            step, height = self._newton_step(z)
            distance, target = np.abs(z) - 1, z + step
            has_converged = (np.abs(step) < _SETTLED * distance) & (np.abs(target) > 1 + self.nearest)
            outside += target[has_converged].tolist()

            radius = np.maximum(np.abs(target), 1 + np.maximum(_APPROACH * distance, self.nearest))
            moved = radius * np.exp(1j * np.angle(target))
            has_landed = ~has_converged & (np.abs(moved - z) < self.nearest / 4) & (distance < 1.5 * self.nearest)
            on_circle += (moved / radius)[has_landed & (np.abs(step) < 10 * self.nearest)].tolist()

            # On the way to a pole, ‖R‖ keeps rising.
            setbacks += height < _PROGRESS * highest
            goes_on = ~has_converged & ~has_landed & (setbacks <= _PATIENCE) & np.isfinite(moved)
            # Stop just short of a pole, where R is still finite.
            z = (moved + _SETTLED / 2 * (radius - 1) * moved / radius)[goes_on]
            highest, setbacks = np.maximum(highest, height)[goes_on], setbacks[goes_on]
        return outside, on_circle

    def _shape(self, z: complex) -> tuple[np.ndarray, complex]:
        """The response that is largest just beside a pole, and its κ."""
        line, response = self.line, self.line.response(np.array([z]))
        sizes, starts = np.linalg.eig(line.whole_square(response)[0])
        shape = line.continued(starts[:, np.abs(sizes).argmax()], response.onward[0], _SHAPE_POINTS)
        shape = shape / shape.flat[np.abs(shape).argmax()]
        last_block = line.places[-1][1] + 1 - line.reach
        return shape, _slowest_kappa(shape[:, last_block:], 2 * line.reach + 1)

    def eigenvalue(self, poles: list[complex]) -> Mode | None:
        """The largest. Round-off splits a repeated pole on the circle into several beside it, which do not count."""
        reliable = (z for z in sorted(poles, key=abs, reverse=True) if self._is_reliable(2 * z - z / abs(z)))
        if (z := next(map(_upper, reliable), None)) is None:
            return None
        shape, kappa = self._shape(z * (1 + _SETTLED * min(abs(z) - 1, _NUDGE)))
        return Mode(z, kappa, shape)

    def generalised_eigenvalues(self, poles: list[complex]) -> list[Mode]:
        """Those that let errors grow, the fastest first."""
        # Consistency puts repeated poles at ±1, which Newton's method is slow to reach.
        points = [1 + 0j, -1 + 0j]
        for point in map(_upper, poles):
            if all(abs(point - known) > 10 * self.nearest for known in points):
                points.append(point)
        modes = [mode for point in points if (mode := self._growing_mode(point))]
        return sorted(modes, key=lambda mode: -round(mode.power or 0.0, 1))

    def _interior_size(self, z: complex, onward: np.ndarray) -> float:
        """The response of the scheme without ends, at the waves that come nearest to solving it."""
        line = self.line
        symbols = line.symbol(np.append(np.angle(line.slow_kappas(onward)), [0, np.pi]))
        inverses = np.linalg.inv(at_each(np.array([z]), symbols)[0])
        return float(np.linalg.norm(inverses[:, : line.variables, : line.variables], axis=(1, 2)).max())

    def _growing_mode(self, point: complex) -> Mode | None:
        """The power s is the slope of log ‖R‖ between two distances from the circle, less the interior scheme's."""
        distances = self.nearest * np.array([10.0, 1.0])
        for _ in range(_MOST_RETREATS):
            if self._is_reliable(point * (1 + distances[1])):
                break
            distances = 10 * distances
        z = point * (1 + distances)
        response = self.line.response(z)
        sizes = np.sqrt(np.abs(np.trace(self.line.whole_square(response), axis1=1, axis2=2)))
        interior = [self._interior_size(*each) for each in zip(z, response.onward, strict=True)]
        # An equation in u_tt has a double root, and so grows like n without any end.
        power = float(np.log10(sizes[1] / sizes[0]) - max(1, np.log10(interior[1] / interior[0])))
        if not (power > _LEAST_POWER and sizes[1] > _LEAST_EXCESS * interior[1]):
            return None
        shape, kappa = self._shape(z[1])
        return self._with_group_velocity(Mode(point, kappa, shape, power), response.onward, distances)

    def _with_group_velocity(self, mode: Mode, onward: np.ndarray, distances: np.ndarray) -> Mode:
        """A wave that travels inwards at v cells a step has |κ| = exp(−(|z| − 1)/v) just outside the circle.

        One that stands decays as the root of |z| − 1, or not at all.
        """
        further, nearer = map(self.line.slow_kappas, onward)
        # Beside a wave that stands still, such as a contact at rest, these roots are round-off and match no shape.
        is_matched = nearer.size and np.abs(nearer - mode.kappa).min() < 1 - SLOW
        if not (further.size and is_matched and abs(mode.kappa) > SLOW):
            return mode
        kappa = complex(nearer[np.abs(nearer - mode.kappa).argmin()])
        decay = -math.log(abs(kappa))
        expected = kappa * math.exp(decay * (1 - distances[0] / distances[1]))
        if np.abs(further - expected).min() < _MISFIT * abs(kappa - expected):
            return replace(mode, kappa=kappa / abs(kappa), cells_per_step=float(distances[1] / decay))
        return replace(mode, kappa=kappa)
