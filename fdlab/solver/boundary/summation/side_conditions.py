"""Sort a side's conditions into those that pin a variable, and those that a penalty imposes."""

from functools import cached_property
from typing import NoReturn

from fdlab.errors import InputError
from fdlab.expressions.tree import ZERO, Node
from fdlab.problems.boundary import INWARD, BoundaryCondition
from fdlab.problems.derivatives import Jet, jets_in, total_derivative, with_unknowns, without_brackets
from fdlab.problems.fields import Fields
from fdlab.problems.problem import Problem
from fdlab.problems.symbols import AXES, State


class SideConditions:
    """Across a side with no second derivative, the conditions give the waves that enter, and a wall pins a velocity.

    Across any other, a condition on a value pins its variable, and the rest give the slopes of the other variables.
    """

    def __init__(self, problem: Problem, end: BoundaryCondition, variables: Fields) -> None:
        self.problem, self.equation, self.end, self.variables = problem, problem.equation, end, variables
        self.letter, self.inward = AXES[end.axis], INWARD[end.side]
        self.jets_across = [jet for row in self.equation.jacobian for jet in row if self.letter in jet.letters]
        # The stored variables that have a second derivative across the side.
        self.spreading = {variables.index_of(jet) for jet in self.jets_across if jet.letters.count(self.letter) == 2}

    def refuse(self, reason: str, remedy: str = "Use another condition, or another space.") -> NoReturn:
        raise InputError(f"a difference that sums by parts, or a compact one, {reason}. {remedy}", self.end.key)

    def in_stored_variables(self, tree: Node) -> Node:
        # A variable and its conserved one have the same parity.
        is_same = self.end.reflects or not self.equation.to_primitive
        return tree if is_same else without_brackets(with_unknowns(tree, self.equation.to_primitive))

    @cached_property
    def _trees(self) -> State:
        """In the primitive variables. Given values have none."""
        equation, end = self.equation, self.end
        if end.is_dirichlet or (end.is_outflow and not self.spreading):
            return ()
        if end.is_outflow and (speed := equation.speeds[end.axis]) and self.variables.velocities:
            return tuple(
                Jet(k, "t").node - self.inward * speed * Jet(k, self.letter).node for k in range(equation.count)
            )
        trees = end.as_conditions(equation)
        if trees is None:
            self.refuse("has no energy estimate for this kind of end", "Write its 'condition', or use another space.")
        if any(jet.letters.count("t") > (jet.variable in self.variables.velocities) for jet in jets_in(*trees)):
            self.refuse("takes no condition with that derivative in time")
        return trees

    @cached_property
    def pins(self) -> State:
        """The conditions that hold exactly, in the primitive variables."""
        if not (self.spreading or self.end.reflects):
            return ()
        values = tuple(tree for tree in self._trees if not any(jet.space_order for jet in jets_in(tree)))
        if any(len(jets := jets_in(tree)) > 1 or jets[0].letters for tree in values):
            self.refuse("has no energy estimate for a condition that ties several values together")
        return values

    @cached_property
    def pinned(self) -> list[int]:
        """The stored variables whose end node is set."""
        unknowns = {jet.variable for jet in jets_in(*self.pins)}
        are_all_given = self.end.is_dirichlet and bool(self.spreading)
        return [index for index, each in enumerate(self.variables) if are_all_given or each.unknown in unknowns]

    @cached_property
    def penalised(self) -> State:
        """The other conditions, in the stored variables."""
        trees = [self.in_stored_variables(tree) for tree in self._trees if tree not in self.pins]
        moving = {self.variables[index].unknown for index in self.free_slopes if self.variables[index].is_velocity}
        on_moving = (
            tree for tree in trees if all(jet.variable in moving and "t" not in jet.letters for jet in jets_in(tree))
        )
        return *trees, *(total_derivative(tree, "t") for tree in on_moving)

    @property
    def free_slopes(self) -> list[int]:
        """The stored variables whose slope the penalised conditions give."""
        return sorted(self.spreading - set(self.pinned))

    def check(self) -> None:
        """Raises InputError where no energy estimate is known."""
        equation, end, jets = self.equation, self.end, jets_in(*self.penalised)
        if end.is_singular:
            self.refuse("has no row where a coefficient is infinite, as on an axis", "Use central2 or central4.")
        if end.inflow and not (end.conditions or end.data):
            self.refuse("takes a flux only where it diffuses or enters", "Write 'outflow', or use another space.")
        if any(jet.space_order > 2 for jet in self.jets_across):
            self.refuse("has no rows at an end for a third or higher derivative", "Use central4, or a periodic grid.")
        if self.spreading:
            if len(self.penalised) != len(self.free_slopes) or any(jet.space_order > 1 for jet in jets):
                self.refuse(
                    "needs a value or a slope for each unknown that has a second derivative, and no other slope"
                )
            return
        has_other_terms = any(tree is not ZERO for tree in equation.unrecognised_transport)
        if self.jets_across and (
            has_other_terms or equation.time_order > 1 or any(jet.space_order > 1 for jet in self.jets_across)
        ):
            self.refuse("needs waves or diffusion across a side, and these terms are neither", "Use another space.")
        if any(jet.letters for jet in jets):
            self.refuse("takes no slope where the equation is of first order", "Give a value, or write 'outflow'.")
