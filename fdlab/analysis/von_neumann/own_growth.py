"""Growth that an equation has of its own, and what is left of a scheme's growth when that is allowed for."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, lru_cache

import numpy as np

from fdlab.analysis.growth_bounds import FROM_LOWER_TERMS, OVERSTATEMENT
from fdlab.analysis.von_neumann.amplification import angle_grid, eigenvalues, peaks, radius
from fdlab.expressions.evaluate import Values
from fdlab.expressions.tree import Node, substitute, symbol
from fdlab.problems.equation import Equation
from fdlab.problems.symbols import POSITIONS, State
from fdlab.schemes.stencil import Stencil

# Where a step this much longer would be harmful, growth sets in sharply, and counts from its very start.
SOMEWHAT_LONGER = 1.2
# A real part below this share of an eigenvalue is round-off, which a double eigenvalue magnifies.
_ROUND_OFF = 1e-7
_ANGLES = np.concatenate([[0], np.geomspace(1e-5, np.pi, 160)])
_DIRECTIONS = 8
# A difference takes a wave for a longer one, down to 2/π of its wavenumber.
_SEEN_AS = (0.5, 0.75, 1.0)
# An equation is ill-posed if waves this much shorter than the grid's grow faster still.
_FAR_SHORTER = 1e4
_ZOOMS = 4
_HELD = {position: symbol(f"{position.value.name}, held") for position in POSITIONS}


@lru_cache(maxsize=128)
def with_held_coefficients(equation: Equation) -> Equation:
    """With x and y as constants, so that (k u_x)_x is k u_xx. Only its slopes are meant to be read."""

    def held(trees: State) -> State:
        return tuple(substitute(tree, _HELD) for tree in trees)

    return replace(
        equation, transport=tuple(map(held, equation.transport)), higher_order_terms=held(equation.higher_order_terms)
    )


class OwnGrowth:
    """Of an equation that is frozen at the place, time and state in `given`."""

    def __init__(self, equation: Equation, given: Values, spacings: Sequence[float]) -> None:
        self.equation, self.spacings = with_held_coefficients(equation), spacings
        self.given: dict[Node, float] = {
            **given,
            **{held: given[name] for name, held in _HELD.items() if name in given},
        }

    def _eigenvalues(self, *angles: np.ndarray) -> np.ndarray:
        wavenumbers = [1j * angle / dx for angle, dx in zip(angles, self.spacings, strict=False)]
        return np.nan_to_num(eigenvalues(self.equation.symbol(wavenumbers, self.given)), posinf=0)

    def rates(self, *angles: np.ndarray) -> np.ndarray:
        """How fast the equation makes each wave grow."""
        found = self._eigenvalues(*angles)
        rates = found.real.max(axis=0)
        return np.where(np.abs(rates) > _ROUND_OFF * np.abs(found).max(axis=0), rates, 0.0)

    @cached_property
    def fastest(self) -> float:
        """The greatest rate among the grid's waves. It is 0 for an ill-posed equation, which excuses nothing."""
        turns = np.arange(_DIRECTIONS if len(self.spacings) == 2 else 1)[:, None] * np.pi / _DIRECTIONS
        angles = np.append(_ANGLES, _FAR_SHORTER)
        rates = self.rates(angles * np.cos(turns), angles * np.sin(turns)).max(axis=0)
        fastest = max(float(rates[:-1].max()), 0.0)
        return 0.0 if rates[-1] > math.sqrt(_FAR_SHORTER) * fastest else fastest

    @cached_property
    def stiffness(self) -> float:
        """The rate at which the terms with no derivative act."""
        return float(np.abs(self._eigenvalues(np.zeros(1), np.zeros(1))).max())

    def allowance(self, dt: float, theta_x: np.ndarray, theta_y: np.ndarray) -> np.ndarray | float:
        """The log of the |g| that the equation explains. It is 0 for waves that the equation clearly damps.

        For the others it is twice what backward Euler makes of the fastest rate, which bounds any sound method.
        """
        if not self.fastest:
            return 0.0
        nearby = np.max([self.rates(share * theta_x, share * theta_y) for share in _SEEN_AS], axis=0)
        rates = np.clip(OVERSTATEMENT * self.fastest + nearby, 0, OVERSTATEMENT * self.fastest)
        return rates * dt / max(1 - self.fastest * dt, _ROUND_OFF)


def grows_too_much(stencil: Stencil, longer: Stencil, own: OwnGrowth, dt: float, end_time: float) -> bool:
    """For float weights at the step dt, and at a SOMEWHAT_LONGER one."""

    harmful, harmful_if_longer = (FROM_LOWER_TERMS.per_step(step, end_time) for step in (dt, SOMEWHAT_LONGER * dt))
    is_stiff = own.stiffness * end_time > math.log(FROM_LOWER_TERMS.factor)

    def excess(theta_x: np.ndarray, theta_y: np.ndarray) -> np.ndarray:
        growth = np.log(radius(stencil, theta_x, theta_y))
        if growth.max() < 0:
            return growth
        allowance = own.allowance(dt, theta_x, theta_y)
        growth = growth - allowance
        if not (is_stiff or own.fastest):
            return growth - harmful
        further = np.log(radius(longer, theta_x, theta_y)) - SOMEWHAT_LONGER * allowance
        return np.maximum(growth - harmful, np.minimum(growth, further - harmful_if_longer))

    with np.errstate(all="ignore"):
        return bool(peaks(excess, angle_grid(stencil.axes), _ZOOMS)[:, 0].max() > _ROUND_OFF**2)
