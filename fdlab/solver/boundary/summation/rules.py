"""The pinned nodes of a side whose differences sum by parts."""

from collections.abc import Sequence

from fdlab.exact.solution import Exact
from fdlab.problems.boundary import BoundaryCondition
from fdlab.problems.grid import Grid
from fdlab.problems.problem import Problem
from fdlab.problems.symbols import State
from fdlab.schemes.step import Step
from fdlab.solver.boundary.boundary_data import BoundaryData
from fdlab.solver.boundary.default_rules import GhostRules, Reach, SideRules
from fdlab.solver.boundary.ghost_rule import GhostRule
from fdlab.solver.boundary.summation.side_conditions import SideConditions
from fdlab.solver.layout import Layout


class SummationRules(SideRules):
    """No difference reads a ghost. Where a side gives values, its ghosts bring them to the penalty."""

    def __init__(
        self,
        problem: Problem,
        end: BoundaryCondition,
        step: Step,
        grids: Sequence[Grid],
        layout: Layout,
        exact: Exact | None,
    ) -> None:
        self.sorted = SideConditions(problem, end, step.variables)
        self.has_typed_pins = bool(self.sorted.pins) and not end.reflects
        if self.has_typed_pins:
            end = BoundaryCondition(end.side, "condition", conditions=self.sorted.pins)
        super().__init__(problem, end, step, grids, layout, Reach(0, 0, 0), exact)

    def _condition_trees(self) -> State | None:
        return super()._condition_trees() if self.has_typed_pins else None

    def _rules_of(self, variable: int) -> GhostRules:
        given = self._given(variable, BoundaryData.value) if self.end.is_dirichlet else None
        rules = self._for_ghosts(variable, lambda *_: given or GhostRule({(variable, 0): 1.0}))
        if variable in self.sorted.pinned:
            rules[variable, 0] = given or GhostRule()
        return rules
