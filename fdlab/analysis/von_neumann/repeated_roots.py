"""Repeated roots on the unit circle. A wave grows like the number of steps only if they share an eigenvector."""

from collections.abc import Callable

import numpy as np

from fdlab.analysis.von_neumann.amplification import amplification, angle_grid, peaks
from fdlab.expressions.evaluate import Values
from fdlab.problems.equation import Equation
from fdlab.problems.symbols import SPACINGS
from fdlab.schemes.stencil import Stencil

# Below this, two roots count as one. A gap is the square of a distance, and floats know it to about 1e-12.
SHARED = 1e-10
# No two roots can meet between the angles that were tried, if they are so far apart at all of them.
_WIDE = 0.1
_BALANCING_ROUNDS = 4
# Angles with no symmetry, along x and y.
_ANY_WAVE = (0.83, 0.47)


def _balance(matrices: np.ndarray) -> np.ndarray:
    """Factors for the entries that undo the variables' units, in which any two eigenvectors could look parallel."""
    order = matrices.shape[-1]
    sizes = np.abs(matrices).reshape(-1, order, order).mean(axis=0) * (1 - np.eye(order))
    units = np.ones(order)
    for index in [*range(order)] * _BALANCING_ROUNDS:
        row, column = sizes[index] @ units, sizes[:, index] @ (1 / units)
        if row and column:
            units[index] = np.sqrt(row / column)
    return units[None, :] / units[:, None]


def _gaps(matrices: np.ndarray, damping: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    """For each matrix, how far it is from having two undamped eigenvalues with one eigenvector."""
    values, vectors = np.linalg.eig(np.nan_to_num(matrices, posinf=0, neginf=0))
    first, second = np.triu_indices(matrices.shape[-1], 1)
    overlaps = np.abs((vectors[..., first].conj() * vectors[..., second]).sum(axis=-2))
    apart = np.abs(1 - overlaps**2) + np.abs(values[..., first] - values[..., second]) ** 2
    # Round-off splits a double root by 1e-8, but leaves its mean in place.
    return (apart + damping((values[..., first] + values[..., second]) / 2)).min(axis=-1)


def root_gap(stencil: Stencil) -> float:
    """For float weights. It is zero where some wave has a double root on the circle with one eigenvector."""
    if stencil.size * stencil.depth == 1:
        return 1.0
    grid = angle_grid(stencil.axes)
    matrices = amplification(stencil, *grid)
    balance = _balance(np.nan_to_num(matrices, posinf=0, neginf=0))

    def gaps(matrices: np.ndarray) -> np.ndarray:
        return _gaps(matrices * balance, lambda g: np.abs(1 - np.abs(g)))

    least = float(gaps(matrices).min())
    if not SHARED < least < _WIDE:
        return least
    return -float(peaks(lambda x, y: -gaps(amplification(stencil, x, y)), grid)[:, 0].max())


def has_own_double_roots(equation: Equation, given: Values) -> bool:
    """Whether the equation's own solutions may grow in proportion to t, as those of u_tt = u_xx do."""
    if equation.time_order == 2 or not equation.is_system:
        return equation.time_order == 2
    resolved = [1j * angle / given[dx] for angle, dx in zip(_ANY_WAVE, SPACINGS[: equation.dimensions], strict=False)]
    on_grid, at_rest = (
        equation.symbol([np.asarray(each) for each in wavenumbers], given)
        for wavenumbers in (resolved, [0.0] * equation.dimensions)
    )
    # In the units of the grid's waves a source may vanish, as that of u_t = v, v_t = u_xx − u does.
    for unbalanced, units in ((on_grid, on_grid), (at_rest, at_rest), (at_rest, on_grid)):
        matrix = np.nan_to_num(unbalanced * _balance(units))
        if matrix.any() and _gaps(matrix / np.abs(matrix).max(), lambda rate: np.abs(rate.real)) < SHARED:
            return True
    return False
