"""What each side's entry in `boundary` means for the equation."""

from dataclasses import dataclass, replace
from typing import Any

from fdlab.errors import InputError
from fdlab.experiment.cases.flux_checks import enters_everywhere, flux_conditions, fluxes_at, vanishes
from fdlab.experiment.cases.side_arguments import without_arguments
from fdlab.experiment.cases.side_parts import as_region, lies_elsewhere, shared_out, switched_parts
from fdlab.experiment.sections.boundary import EXACT, Boundary, Form, SideForm, is_exact
from fdlab.experiment.sections.fields import read_text
from fdlab.experiment.sections.initial import as_data, per_variable
from fdlab.experiment.sections.pde import equation_texts
from fdlab.expressions.calculus import differentiate, is_linear
from fdlab.expressions.evaluate import fold_constants
from fdlab.expressions.notation.reading import own_equations
from fdlab.expressions.tree import ONE, ZERO, Node, substitute
from fdlab.problems.boundary import INWARD, BoundaryCondition
from fdlab.problems.data import Data
from fdlab.problems.derivatives import Jet, has_derivative, jets_in, with_unknowns, without_brackets
from fdlab.problems.entering_waves import EnteringWaves
from fdlab.problems.problem import Problem
from fdlab.problems.radial import has_singular_coefficient
from fdlab.problems.symbols import AXES, POSITIONS, State
from fdlab.problems.typed_equation import jet_vocabulary, real_residuals
from fdlab.schemes.typed.formula import Language


@dataclass(frozen=True)
class BoundaryReader:
    # Without its ends so far.
    problem: Problem
    language: Language
    side: int
    is_manufactured: bool

    @property
    def _letter(self) -> str:
        return AXES[self.side // 2]

    def _on_side(self, tree: Node) -> Node:
        return substitute(tree, {POSITIONS[self.side // 2]: self.problem.edge(self.side)})

    def _data(self, trees: State) -> Data:
        magnitude = self.problem.grid.magnitude if self.problem.grid.dimensions == 2 else 0.0
        return Data(tuple(map(self._on_side, trees)), magnitude)

    def _for_each(self, value: Any, may_repeat: bool) -> tuple[Any, ...]:
        variables = self.problem.equation.names
        repeated = [value] * len(variables) if may_repeat and not isinstance(value, dict | list) else value
        return per_variable(repeated, variables, lambda item: item)

    def read(self, form: SideForm | None) -> list[BoundaryCondition]:
        """One for each part of the side."""
        if form is None:
            return [self._as_needed() if self.is_manufactured else BoundaryCondition(self.side, "outflow")]
        if form.parts is None:
            ends = self._conditions(form)
            return ends if ends[0].is_whole else shared_out(self.problem, self.side, [(ONE, ends)])
        if self.problem.grid.dimensions == 1:
            raise InputError("the end of a line is one point, and has no parts. Give one condition.")
        if any(part.kind == "periodic" for part in form.parts):
            raise InputError("a side is periodic as a whole. Give this part another condition.")
        if any(part.where is None for part in form.parts[:-1]):
            raise InputError("a part with no 'where' takes all that is left. Put it last.")
        parts = []
        for part in form.parts:
            region = as_region(self.problem, part.where or ONE)
            # One form may serve every side, and a part may then lie on another.
            if isinstance(form, Boundary) and lies_elsewhere(self.problem, self.side, region):
                continue
            parts.append((fold_constants(self._on_side(region)), self._conditions(part)))
        return shared_out(self.problem, self.side, parts)

    def _conditions(self, form: Form) -> list[BoundaryCondition]:
        if form.condition is None:
            return [self._shorthand(form)]
        trees = self._residuals(equation_texts(form.condition))
        trees = tuple(map(self._met_by_solution, trees)) if self.is_manufactured else trees
        parts = switched_parts(self.problem, self.side, tuple(fold_constants(self._on_side(tree)) for tree in trees))
        return [replace(self._from_conditions(own), where=region) for region, own in parts]

    def _shorthand(self, form: Form) -> BoundaryCondition:
        equation, side = self.problem.equation, self.side
        if form.update:
            return BoundaryCondition(side, "update", formulas=form.update)
        if form.dirichlet is not None:
            if form.dirichlet == EXACT:
                return BoundaryCondition(side, "exact")
            trees = as_data(self._for_each(form.dirichlet, equation.is_typed), self.language).expressions
            return BoundaryCondition(side, "dirichlet", self._data(trees))
        if form.neumann is not None:
            return self._neumann(form.neumann)
        if form.flux is not None or form.kind == "insulated":
            return self._flux(0 if form.flux is None else form.flux)
        return BoundaryCondition(side, "wall" if form.kind == "wall" else "outflow")

    def _neumann(self, value: Any) -> BoundaryCondition:
        equation = self.problem.equation
        if equation.is_system and not equation.has_higher_order_terms:
            raise InputError("a system of first order takes no Neumann end. Use outflow, wall or dirichlet.")
        if not is_exact(value):
            pairs = zip(equation.names, self._for_each(value, True), strict=True)
            return self._from_conditions(
                self._residuals([f"{name}_{self._letter} = {read_text(item)}" for name, item in pairs])
            )
        slopes = (Jet(variable, self._letter).node for variable in range(equation.count))
        return self._from_conditions(tuple(map(self._met_by_solution, slopes)))

    def _as_needed(self) -> BoundaryCondition:
        """As many conditions as the equation needs: u first, then its derivatives."""
        equation, waves = self.problem.equation, EnteringWaves(self.problem, self.side)
        needed = waves.count
        orders = [equation.space_order(self.side // 2, variable) for variable in range(equation.count)]
        if needed in (0, equation.count) and max(orders) <= 2 and (not needed or min(orders)):
            return BoundaryCondition(self.side, "exact" if needed else "outflow")
        return self._from_conditions(tuple(self._met_by_solution(jet.node) for jet in waves.simplest_conditions()))

    def _of_solution(self, tree: Node) -> Node:
        if self.problem.exact is None:
            raise InputError("this needs the exact solution as a formula. Give it as 'exact' or 'manufactured'.")
        return with_unknowns(tree, self.problem.exact.expressions)

    def _met_by_solution(self, tree: Node) -> Node:
        return tree - self._of_solution(tree)

    def _axis(self, flux: Any) -> BoundaryCondition:
        given = () if is_exact(flux) else self._trees([f"{read_text(item)} = 0" for item in self._for_each(flux, True)])
        if any(fold_constants(self._on_side(tree)) is not ZERO for tree in given):
            raise InputError("a coefficient is infinite on this side, so no flux can pass it. Write 'wall'.")
        return BoundaryCondition(self.side, "wall")

    def _flux(self, value: Any) -> BoundaryCondition:
        problem, side = self.problem, self.side
        if has_singular_coefficient(problem, side):
            return self._axis(value)
        found = fluxes_at(problem, side)
        if is_exact(value):
            given = tuple(INWARD[side] * self._of_solution(own_flux.total) for own_flux in found)
        else:
            given = self._trees([f"{read_text(item)} = 0" for item in self._for_each(value, True)])
        inflow = tuple(fold_constants(self._on_side(tree)) for tree in given)
        if len(inflow) != len(found) or any(map(has_derivative, inflow)):
            raise InputError("a flux is one expression in t, the position and the unknowns, with no derivative.")
        trees = flux_conditions(found, inflow, side)
        if any(map(has_derivative, trees)) or enters_everywhere(problem, side, found[0].total):
            return replace(self._from_conditions(trees), inflow=inflow)
        # Transport alone obeys a condition only while it enters. Where it stands still, any side is closed.
        is_idle = all(vanishes(problem, side, tree, found[0].total) for tree in (*inflow, found[0].total))
        return BoundaryCondition(side, "outflow" if is_idle else "condition", inflow=inflow)

    def _trees(self, texts: list[str]) -> State:
        equation = self.problem.equation
        vocabulary = jet_vocabulary(equation.names, self.language.values, equation.dimensions, equation.is_complex)
        bare = [without_arguments(text, self.problem, self.side, self.language.values) for text in texts]
        texts = own_equations(bare, vocabulary)
        return tuple(without_brackets(part) for text in texts for part in real_residuals(text, vocabulary))

    def _residuals(self, texts: list[str]) -> State:
        equation, trees = self.problem.equation, self._trees(texts)
        for tree in trees:
            jets = jets_in(tree)
            if not jets:
                raise InputError(f"this condition has no unknown in it. Write it as in {equation.names[0]} = 0.")
            for jet in jets:
                spelled = f"{equation.variables[jet.variable]}_{jet.letters}"
                if jet.letters.count("t") > 1:
                    raise InputError(
                        f"fdlab takes one derivative in time in a condition, and {spelled} has more. Use the equation "
                        "to replace it: for u_tt = 4*u_xx, write 4*u_xx in place of u_tt."
                    )
                if jet.space_order > (most := max(equation.space_order(), 2)):
                    raise InputError(
                        f"a condition of this equation takes derivatives in space up to order {most}, and {spelled} "
                        "is higher. Use the equation to replace it, or give another condition."
                    )
        return trees

    def _from_conditions(self, trees: State) -> BoundaryCondition:
        """Conditions that only give each variable's value, or each one's slope, are a Dirichlet or a Neumann end."""
        equation, given = self.problem.equation, {}
        trees = tuple(fold_constants(self._on_side(tree)) for tree in trees)
        for tree in trees:
            jets = jets_in(tree)
            if not jets:
                raise InputError("this condition says nothing about the unknowns on this side. Check its coefficients.")
            letters = {letter for jet in jets for letter in jet.letters}
            if letters and letters.isdisjoint((self._letter, "t")):
                raise InputError(
                    f"this has derivatives along the side alone. Add one across it, _{self._letter}, or integrate "
                    "it and give the value."
                )
            if len(jets) == 1 and is_linear(tree, lambda leaf: bool(jets_in(leaf))):
                given[jets[0]] = fold_constants(
                    -substitute(tree, {jets[0].node: ZERO}) / differentiate(tree, jets[0].node)
                )
        variables = range(equation.count)
        if len(trees) == equation.count and all(Jet(k) in given for k in variables):
            return BoundaryCondition(self.side, "dirichlet", self._data(tuple(given[Jet(k)] for k in variables)))
        has_slopes = len(trees) == equation.count and all(Jet(k, self._letter) in given for k in variables)
        if has_slopes and not equation.to_conserved:
            return BoundaryCondition(
                self.side, "neumann", self._data(tuple(given[Jet(k, self._letter)] for k in variables))
            )
        return BoundaryCondition(self.side, "condition", conditions=trees)
