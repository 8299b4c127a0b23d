"""MUSCL: limited slopes in each cell, and a Riemann flux between the values at its faces."""

from dataclasses import dataclass, replace

from fdlab.expressions.tree import ZERO, Node, substitute
from fdlab.problems.equation import Equation
from fdlab.problems.symbols import DT, SPACINGS, State, T, difference, plus, scaled, shifted
from fdlab.schemes.scheme import Scheme, untreated_terms, with_own_coefficients
from fdlab.schemes.space.differences import Space
from fdlab.schemes.space.flux_form import NumericalFlux, face_flux, on_face, one_stage, other_rates
from fdlab.schemes.space.limiters import Limiter
from fdlab.schemes.step import Step
from fdlab.schemes.time.integrators import rates_at

# With no limiter, the slope is the centred one.
UNLIMITED = Limiter.read("(1 + r)/2").linearised()


@dataclass(frozen=True)
class Muscl(Space):
    limit: Limiter
    flux: NumericalFlux

    @property
    def limiter(self) -> Node | None:
        return None if self.limit == UNLIMITED else self.limit.function

    def why_inapplicable(self, equation: Equation) -> str:
        return self.flux.why_inapplicable(equation) or untreated_terms(equation)

    def linearised(self) -> "Muscl":
        return replace(self, limit=self.limit.linearised())

    def formulas(self) -> list[tuple[Node, Node]]:
        return [self.limit.formula, *self.flux.formulas()]

    def faces(self, equation: Equation, axis: int) -> tuple[State, State]:
        """A cell's conserved values at j − 1/2 and j + 1/2. The primitive variables are the ones reconstructed."""
        law = equation.laws[axis]
        fluid = bool(law.positive)
        # The root of b(u) costs an iteration, and b need not be defined a round-off beyond the data.
        variables = replace(equation, to_conserved=(), to_primitive=()) if equation.inverses else equation
        values = law.primitive(equation.state) if fluid else variables.primitive(equation.state)
        ahead = difference(shifted(values, axis, 1), values)
        behind = shifted(ahead, axis, -1)
        near = difference(values, scaled(0.5, tuple(map(self.limit, ahead, behind))))
        far = plus(values, scaled(0.5, tuple(map(self.limit, behind, ahead))))
        conserved = law.conserved if fluid else variables.conserved
        return conserved(near), conserved(far)

    def fluxes(self, equation: Equation, change: State) -> list[State]:
        """The flux at j + 1/2 along each axis, after `change` is added to a cell's face values."""
        found = []
        for axis in equation.axes:
            near, far = (plus(face, change) for face in self.faces(equation, axis))
            found.append(face_flux(self.flux, equation, axis, far, shifted(near, axis, 1)))
        return found

    def rates(self, equation: Equation) -> State:
        return self.from_fluxes(equation, self.fluxes(equation, (ZERO,) * equation.count), other_rates(equation))


@dataclass(frozen=True)
class HancockScheme(Scheme):
    """Each cell first takes half a step on its own face values, with no Riemann problem."""

    space: Muscl

    @property
    def limiter(self) -> Node | None:
        return self.space.limiter

    def why_inapplicable(self, equation: Equation) -> str:
        return self.space.why_inapplicable(equation)

    def linearised(self) -> "HancockScheme":
        return replace(self, space=self.space.linearised())

    def formulas(self) -> list[tuple[Node, Node]]:
        return self.space.formulas()

    def ghost_degree(self, width: int) -> int:
        return 1

    def build_step(self, equation: Equation) -> Step:
        others = inside = other_rates(equation)
        for axis in equation.axes:
            near, far = self.space.faces(equation, axis)
            entering = shifted(_own_flux(equation, axis, shifted(near, axis, 1)), axis, -1)
            outflow = difference(_own_flux(equation, axis, far), entering)
            inside = difference(inside, scaled(1 / SPACINGS[axis], outflow))
        change = tuple(with_own_coefficients(equation, tree) for tree in scaled(DT / 2, inside))
        state, now = equation.state, {T: T + DT / 2}
        values = plus(state, scaled(DT, rates_at(others, plus(state, change), 0.5)))
        stand_ins = tuple(Node("field", value=q.value._replace(name="half step")) for q in state)
        for axis, flux in zip(equation.axes, self.space.fluxes(equation, stand_ins), strict=True):
            outflow = difference(flux, shifted(flux, axis, -1))
            later = tuple(substitute(with_own_coefficients(equation, tree), now) for tree in outflow)
            evolved = tuple(substitute(tree, dict(zip(stand_ins, change, strict=True))) for tree in later)
            values = difference(values, scaled(DT / SPACINGS[axis], evolved))
        return one_stage(equation, values)


def _own_flux(equation: Equation, axis: int, state: State) -> State:
    """The equation's flux of a state at j + 1/2."""
    return on_face(lambda own, _: equation.laws[axis].flux(own), axis, state, state)
