"""What every scheme is: a name, and for each equation a step."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Literal, Self

from fdlab.expressions.tree import ZERO, Node, push_shifts, substitute
from fdlab.problems.equation import Equation
from fdlab.problems.symbols import SPEEDS
from fdlab.schemes.step import Step
from fdlab.schemes.time.integrators import Adaptive

TermName = Literal["speed", "flux", "step", "diffusion", "source"]
NOT_FOR_WAVES = "it is not a scheme for an equation in u_tt"
_HIGHEST_GHOST_DEGREE = 5


def speed_of(equation: Equation, axis: int) -> Node | None:
    """What `a` stands for. It is 0 where nothing is carried along."""
    is_still = equation.time_order == 1 and all(term is ZERO for term in equation.transport[axis])
    return ZERO if is_still else equation.speeds[axis]


def coefficients_of(equation: Equation) -> dict[Node, Node]:
    """The symbols that a scheme takes at its own point, with their trees."""
    found = {name: tree for law in equation.laws for name, tree in law.coefficients.items()}
    for axis in range(equation.dimensions):
        if (speed := speed_of(equation, axis)) is not None:
            found[SPEEDS[axis]] = speed
    return found


def with_own_coefficients(equation: Equation, tree: Node) -> Node:
    """Put in the speeds. Each is taken at the stencil's own point: shifting it would solve u_t + (a u)_x = 0."""
    coefficients = coefficients_of(equation)
    unshifted = push_shifts(tree) if any(each.varies for each in coefficients.values()) else tree
    return substitute(unshifted, coefficients)


def untreated_terms(equation: Equation) -> str:
    """Why a scheme that leans, or limits, does not fit if it has no numerical Hamiltonian. Empty if it does fit."""
    if all(tree is ZERO for tree in equation.unrecognised_transport):
        return ""
    if equation.hamiltonian:
        return "it has no way of its own to treat the terms that are nonlinear in the slope"
    return "some first-order terms have no waves that fdlab knows, so it could only difference them centrally"


class SchemePart:
    """What a scheme, its difference in space and its numerical flux can each be asked."""

    def formulas(self) -> list[tuple[Node, Node]]:
        """The equations that define the scheme, for typesetting."""
        return []

    def mentions(self, term: TermName) -> bool:
        """Whether it has a symbol for that term. Only a formula can lack one."""
        return True

    @property
    def limiter(self) -> Node | None:
        """φ(r), for a scheme that has one."""
        return None


@dataclass(frozen=True)
class Scheme(SchemePart, ABC):
    name: str

    @abstractmethod
    def build_step(self, equation: Equation) -> Step:
        """For an equation that it fits. A formula that is at fault raises InputError."""

    @abstractmethod
    def why_inapplicable(self, equation: Equation) -> str:
        """Why this scheme cannot be applied to the equation; empty if it can."""

    def why_partly_unused(self, equation: Equation) -> str:
        """Which of the user's settings would have no effect on this equation; empty if none."""
        return ""

    def step(self, equation: Equation) -> Step:
        return _step(self, equation)

    def as_read(self, equation: Equation) -> Equation:
        """The equation that its symbols refer to. A user's u is the unknown, where fdlab's own schemes store b(u)."""
        return equation

    def for_equation(self, equation: Equation) -> "Scheme":
        """A name may stand for another form on another equation, such as upwind for Godunov's scheme."""
        return self

    def form_note(self, equation: Equation) -> str:
        """Which form that is, where it is not the plain one."""
        return ""

    def inferences(self, equation: Equation, has_ends: bool) -> str:
        """What a user's formula leaves open, and fdlab has decided, in sentences."""
        return ""

    def formulas_on(self, equation: Equation) -> list[tuple[Node, Node]]:
        """The same, as they run on this equation."""
        return self.formulas()

    def linearised(self) -> "Scheme":
        """A scheme that acts as this one does on smooth data, but has a derivative at a constant state."""
        return self

    @property
    def bracket_order(self) -> int | None:
        """The order of the differences that it takes of a bracket such as (k*u_x)_x. None if a user's formula does."""
        return 2

    @property
    def is_centred(self) -> bool:
        """Whether fdlab differences a flux centrally for it, with no upwinding to damp the shortest waves."""
        return False

    @property
    def is_by_formula(self) -> bool:
        """Whether a formula gives its step or its flux, where otherwise one of fdlab's own fluxes does."""
        return bool(self.formulas()) and self.limiter is None and not self.is_by_differences

    @property
    def is_by_differences(self) -> bool:
        """Whether its `space` is one difference for each derivative, taken of values at the grid's own points."""
        return False

    @property
    def integrator(self) -> Adaptive | None:
        """The integrator that picks the steps, where one does."""
        return None

    @property
    def has_fixed_step(self) -> bool:
        return self.integrator is None

    @property
    def is_leapfrog(self) -> bool:
        """Whether it is the method of lines with that stepper."""
        return False

    @property
    def takes_end_formulas(self) -> bool:
        """Whether an `update` at an end can take the place of its last stage there."""
        return True

    @property
    def splits(self) -> bool:
        """Whether on a rectangle it can only run axis by axis, or does so by default."""
        return False

    def splits_on(self, equation: Equation) -> bool:
        return len(equation.axes) == 2 and self.splits

    def ghost_degree(self, width: int) -> int:
        """The degree of extrapolation that keeps the order. One order less than inside is enough."""
        return min(max(width - 1, 1), _HIGHEST_GHOST_DEGREE)


@dataclass(frozen=True)
class WrappedScheme(Scheme):
    """One that changes how another's step is taken in time, and keeps its differences in space."""

    inner: Scheme

    @property
    def limiter(self) -> Node | None:
        return self.inner.limiter

    @property
    def bracket_order(self) -> int | None:
        return self.inner.bracket_order

    @property
    def is_centred(self) -> bool:
        return self.inner.is_centred

    def formulas(self) -> list[tuple[Node, Node]]:
        return self.inner.formulas()

    def ghost_degree(self, width: int) -> int:
        return self.inner.ghost_degree(width)

    def linearised(self) -> Self:
        return replace(self, inner=self.inner.linearised())


@lru_cache(maxsize=256)
def _step(scheme: Scheme, equation: Equation) -> Step:
    read = scheme.as_read(equation)
    step = scheme.build_step(read)
    return step if read == equation else replace(step, is_primitive=True)
