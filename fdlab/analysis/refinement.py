"""The limit dx → 0, at a fixed mesh ratio dt/dxᵖ of the highest terms. All terms of lower order drop out in it.

It is taken by shrinking the cells until those terms are lost in round-off, so each arithmetic has its own size.
`principal_part` takes that limit exactly, but for one tree alone. Roots and eigenvalues depend on how the sizes of many
weights compare, and on terms that cancel between them, so they cannot be had from each weight's leading term.
"""

from decimal import Decimal
from typing import TypeVar

from fdlab.problems.equation import Equation

FloatOrDecimal = TypeVar("FloatOrDecimal", float, Decimal)

# In decimals.
VANISHING = Decimal("1e-80")
# In floats, which must still hold dx⁴.
VANISHING_FLOAT = 1e-20
SHORT_WAVE = 1 / VANISHING_FLOAT
# In floats, where a position on the grid must still differ from its neighbour: in an end's rules, and in a coefficient.
VANISHING_AT_BOUNDARY, VANISHING_IN_COEFFICIENT = 2.0**-30, 1e-7


def mesh_exponents(equation: Equation) -> set[float]:
    """For each term with a derivative in space, the p for which dt/dxᵖ is its mesh ratio."""
    terms = ((jet, order) for order, row in zip(equation.time_orders, equation.jacobian, strict=True) for jet in row)
    return {jet.space_order / (order - jet.letters.count("t")) for jet, order in terms if jet.space_order}


def refined_step(equation: Equation, dt: FloatOrDecimal, share: FloatOrDecimal) -> FloatOrDecimal:
    """The step that goes with cells of this share of their size."""
    return dt * share ** type(share)(max(mesh_exponents(equation), default=1))
