"""What every scheme is: a name, and a residual tree that is zero when a step has been taken.

The solver, the stability limit, the order and the modified equation all start from that residual.
"""

from dataclasses import dataclass

from fdlab.expressions.tree import Node, field, is_sample, locate, push_shifts, substitute
from fdlab.problems.laws.advection import LinearScalar
from fdlab.problems.laws.base import Equation, State, difference, shifted
from fdlab.problems.symbols import DIFFUSION, DT, DX, POSITION, SPEED, T, U, X

MESH_RATIO = DT / DX
_HIGHEST_GHOST_DEGREE = 5


def unknowns(equation: Equation, level: int = 0) -> State:
    """The conserved variables at point j and level n + `level`."""
    return tuple(field("u", level, variable) for variable in range(len(equation.variables)))


def is_unknown(node: Node) -> bool:
    return is_sample(node) and locate(node)[0].name == "u"


def source_term(equation: Equation, u: Node, x: Node = POSITION, t: Node = T) -> Node:
    return substitute(equation.source, {U: u, X: x, T: t})


def with_speed(equation: LinearScalar, tree: Node) -> Node:
    """Put in the speed. Every `a` is the speed at point j: shifting it would solve u_t + (a u)_x = 0."""
    unshifted = push_shifts(tree) if equation.speed_varies else tree
    return substitute(unshifted, {SPEED: substitute(equation.speed, {X: POSITION})})


def net_outflow(flux: State) -> State:
    """h[j+1/2] − h[j−1/2], from the flux at j + 1/2."""
    return difference(flux, shifted(flux, -1))


def conservative_step(equation: Equation, flux: State) -> State:
    """The residual of u ← u − lam (h[j+1/2] − h[j−1/2])."""
    parts = zip(unknowns(equation, 1), unknowns(equation), net_outflow(flux), strict=True)
    return tuple(new - (old - MESH_RATIO * outflow) for new, old, outflow in parts)


def with_diffusion_and_source(equation: Equation, residuals: State) -> State:
    """Add both terms by forward Euler. Only scalar equations have them."""
    u = unknowns(equation)[0]
    rate = source_term(equation, u)
    if equation.diffusion:
        rate = rate + DIFFUSION / DX**2 * (u.at(1) - 2 * u + u.at(-1))
    return (residuals[0] - DT * rate, *residuals[1:])


@dataclass(frozen=True)
class Scheme:
    name: str

    def residuals(self, equation: Equation) -> State:
        """One tree a variable, in the unknowns at levels 1, 0 and perhaps −1, and in a, b, dt, dx and t."""
        raise NotImplementedError

    def formulas(self) -> list[tuple[Node, Node]]:
        """The equations that define the scheme, for typesetting."""
        return []

    def linearised(self) -> "Scheme":
        """A scheme that acts as this one does on smooth data, but has a derivative at a constant state."""
        return self

    def misfit(self, equation: Equation) -> str:
        """Why this scheme cannot be applied to the equation; empty if it can."""
        return "it is not a scheme for the wave equation" if equation.time_derivatives == 2 else ""

    def ghost_degree(self, width: int) -> int:
        """The degree of extrapolation that keeps the order. One order less than inside is enough."""
        return min(max(width - 1, 1), _HIGHEST_GHOST_DEGREE)

    @property
    def levels(self) -> int:
        """How many time levels one step spans."""
        return 2
