"""A tableau typed with rounded coefficients is judged as the method that it rounds.

As typed, it misses its order conditions in the last digit. That would make it of first order, and unstable for
the longest waves, though no run shows either.
"""

from collections.abc import Iterator
from decimal import Decimal
from fractions import Fraction
from functools import cache, lru_cache
from typing import NamedTuple, TypeAlias

import numpy as np

from fdlab.analysis.von_neumann.scheme_parts import parts_of, with_parts
from fdlab.expressions.evaluate import Array
from fdlab.schemes.scheme import Scheme
from fdlab.schemes.time.filter import TimeFilter
from fdlab.schemes.time.runge_kutta import Tableau

_HIGHEST_ORDER = 8
# A coefficient with fewer digits than this is meant as it is. One with more is as good as floats get.
_FEWEST_DIGITS, _MOST_DIGITS = 3, 14
# A rounded coefficient may look so much shorter than the others, through zeros at either end.
_LOST_DIGITS = 3
# How far a coefficient may move, in units of its last digit. A long one may have been cut off, or worked out roughly.
_SHORT_SLACK, _LONG_SLACK, _LONG_DIGITS = 0.9, 5.0, 6
_ROUND_OFF = 3e-15
_NEWTON_STEPS = 12
_COMPLEX_STEP = 1e-30
_SIMPLE_DENOMINATOR = 100

# A rooted tree is the sorted tuple of the trees on its root.
Tree: TypeAlias = tuple["Tree", ...]


class _Rounding(NamedTuple):
    meant: Tableau
    order: int
    decimals: int


def _grown(tree: Tree) -> Iterator[Tree]:
    """With one more leaf, at each place."""
    yield tuple(sorted((*tree, ())))
    for index, branch in enumerate(tree):
        for longer in _grown(branch):
            yield tuple(sorted((*tree[:index], longer, *tree[index + 1 :])))


@cache
def _trees(order: int) -> list[Tree]:
    return [()] if order == 1 else sorted({longer for tree in _trees(order - 1) for longer in _grown(tree)})


def _defects(rows: np.ndarray, order: int) -> np.ndarray:
    """Butcher's conditions up to this order, as [..., condition], for the rows of a followed by b."""

    @cache
    def weigh(tree: Tree) -> tuple[np.ndarray, int, int]:
        """Each row's elementary weight, the tree's size, and its density."""
        product, size, density = np.ones_like(rows[..., 0, :]), 1, 1
        for weights, branch_size, branch_density in map(weigh, tree):
            product = product * weights[..., :-1]
            size += branch_size
            density *= branch_density
        return (rows @ product[..., None])[..., 0], size, density * size

    weighed = (weigh(tree) for size in range(1, order + 1) for tree in _trees(size))
    return np.stack([weights[..., -1] - 1 / density for weights, _, density in weighed], axis=-1)


def _holds(rows: Array, order: int) -> bool:
    return bool(np.abs(_defects(rows, order)).max() <= _ROUND_OFF * max(np.abs(rows).max(), 1) ** 2)


def _nearest(rows: Array, order: int, slack: Array) -> Array | None:
    """The method of this order whose coefficients are each within their `slack` of these."""
    simple = np.vectorize(lambda value: float(Fraction(value).limit_denominator(_SIMPLE_DENOMINATOR)))(rows)
    found = np.where(np.abs(simple - rows) < slack, simple, rows)
    if _holds(found, order):
        return found
    found, is_free = rows.copy(), slack > 0
    nudges = np.diag(slack.ravel())[is_free.ravel()].reshape(-1, *rows.shape) * 1j * _COMPLEX_STEP
    # Conditions that follow from others do so only to the typed digits, which must not count as rank.
    negligible = min(100 * slack.max(), 1e-3) * slack[is_free].min() / slack.max()
    for _ in range(_NEWTON_STEPS):
        slopes = _defects(found + nudges, order).imag.T / _COMPLEX_STEP
        found[is_free] -= slack[is_free] * np.linalg.lstsq(slopes, _defects(found, order), rcond=negligible)[0]
        if (np.abs(found - rows) > slack).any():
            return None
        if _holds(found, order):
            return found
    return None


@lru_cache(maxsize=64)
def _rounding(tableau: Tableau) -> _Rounding | None:
    rows = np.vstack([tableau.matrix, tableau.b])
    typed = [Decimal(repr(float(value))).normalize().as_tuple() for value in rows.ravel()]
    digits = np.array([len(each.digits) if len(each.digits) <= _MOST_DIGITS else 0 for each in typed])
    is_rounded = digits >= max(digits.max() - _LOST_DIGITS, _FEWEST_DIGITS)
    if not is_rounded.any():
        return None
    places = np.array([-int(each.exponent) for each in typed])
    units = np.where(is_rounded, 10.0**-places, 0.0).reshape(rows.shape)
    slack = (_LONG_SLACK if digits.max() >= _LONG_DIGITS else _SHORT_SLACK) * units
    decimals = int(np.median(places[is_rounded]))
    found = None
    for order in range(1, _HIGHEST_ORDER + 1):
        if _holds(rows, order):
            continue
        meant = _nearest(rows, order, slack)
        if meant is None:
            break
        found = _Rounding(Tableau.read(meant[:-1].tolist(), meant[-1].tolist()), order, decimals)
    return found


def as_meant(scheme: Scheme) -> Scheme:
    """With a rounded tableau replaced by the method that it rounds, and a time filter in the form that is analysed."""
    scheme = with_parts(scheme, TimeFilter, TimeFilter.for_analysis)
    return with_parts(scheme, Tableau, lambda tableau: found.meant if (found := _rounding(tableau)) else tableau)


def rounding_note(scheme: Scheme) -> str:
    """A sentence that says so, if `as_meant` changes a tableau; otherwise empty."""
    for part in parts_of(scheme):
        if isinstance(part, Tableau) and (found := _rounding(part)):
            return (
                f"The tableau's coefficients are rounded to {found.decimals} decimals, so it is judged as the "
                f"method of order {found.order} that they round. Errors may stop falling near 1e-{found.decimals}."
            )
    return ""
