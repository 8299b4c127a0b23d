"""The one stepper: it runs a step's stages in turn."""

from collections.abc import Sequence

import numpy as np

from fdlab.errors import InputError
from fdlab.expressions.evaluate import Array
from fdlab.expressions.tree import Node
from fdlab.problems.symbols import unknowns
from fdlab.solver.boundary.bound_closure import BoundClosure
from fdlab.solver.boundary.stage_data import StageData
from fdlab.solver.discretisation import ClosedStage, Discretisation
from fdlab.solver.kernels.compiled import source_of
from fdlab.solver.kernels.costs import (
    MOST_POINTS_IN_COMPILED_LOOP,
    can_compile,
    seconds_compiled,
    seconds_in_numpy,
    should_compile,
)
from fdlab.solver.kernels.kernel import TIME, operations_in
from fdlab.solver.linear.factoring import Singular
from fdlab.solver.outcome import StepFailed
from fdlab.solver.stages.newton import NewtonStage
from fdlab.solver.stages.solving import ExplicitStage, LinearImplicitStage, StageSolver, has_steady_matrix
from fdlab.solver.state_monitor import StateMonitor
from fdlab.solver.workspace import Workspace

# A rough cost in seconds, which only has to rank the paths.
_SECONDS_PER_STAGE = 3e-6
_NO_OFFSETS = np.zeros(0)


class Stepper:
    """Levels go in and out as [variable, *shape], in the stored variables."""

    # The most steps between two looks at the solution.
    batch = 32
    # The ends' data may be asked for ahead of time, up to here.
    end = 0.0
    # How the work was done, for the record.
    path = "step"
    # Set by `inspect`: the largest value, the cells that the fastest wave crosses in unit time, and positivity.
    peak = 0.0
    max_speed_over_dx = 0.0
    is_physical = True

    def __init__(self, discretisation: Discretisation, steps: float = 1, compile_setting: str = "never") -> None:
        self.discretisation, self.closure = discretisation, discretisation.closure
        self.workspace = workspace = Workspace(discretisation)
        self._level_closures: dict[int, BoundClosure] = {}
        self.monitor = StateMonitor(workspace) if workspace.watches_speeds else None
        self.stages = [*map(self._set_up, discretisation.closed_stages())]
        self.set_up_more()
        if self.monitor:
            self.monitor.prepare()
            self.batch = 1
        compiles = can_compile(discretisation.equation) and should_compile(
            compile_setting, steps * self.gain_by_compiling(), self._sources
        )
        if compiles:
            self.path = "compiled"
            # The compiled time loop needs a monitor even where there is only the size to watch.
            if self.monitor is None and self._is_outright and workspace.layout.width <= MOST_POINTS_IN_COMPILED_LOOP:
                self.monitor = StateMonitor(workspace)
                self.monitor.prepare()
        workspace.allocate()
        for solver, _ in self.stages:
            solver.assignment.build(compiles)
            solver.bind()
        if self.monitor:
            self.monitor.build(compiles)

    @property
    def _is_outright(self) -> bool:
        return all(isinstance(solver, ExplicitStage) for solver, _ in self.stages)

    def _kernels(self) -> list[tuple[Sequence[Node], int]]:
        """The trees of each one that runs in every step, and how many of them are watched."""
        kernels: list[tuple[Sequence[Node], int]] = [(each.assignment.trees_to_compile, 0) for each, _ in self.stages]
        if self.monitor and self.workspace.watches_speeds:
            kernels.append((self.monitor.trees, len(self.monitor.watched)))
        return kernels

    def _sources(self) -> dict[str, int]:
        is_line = self.discretisation.grid.dimensions == 1
        kernels = self._kernels()
        return {source_of(tuple(trees), is_line, watched).text: len(operations_in(trees)) for trees, watched in kernels}

    def seconds_compiled(self) -> float:
        """What a step's kernels would take."""
        return sum(seconds_compiled(trees, self.workspace.layout.width) for trees, _ in self._kernels())

    def gain_by_compiling(self) -> float:
        """In seconds for each step."""
        if not can_compile(self.discretisation.equation):
            return 0.0
        plain = sum(solver.assignment.seconds_in_numpy() for solver, _ in self.stages)
        if self.monitor and self.workspace.watches_speeds:
            plain += seconds_in_numpy(self.monitor.trees, self.workspace.layout.width)
        if self._is_outright:
            plain += _SECONDS_PER_STAGE * len(self.stages)
        return plain - self.seconds_compiled()

    def set_up_more(self) -> None:
        """For a subclass that needs further rows in the workspace."""

    def _set_up(self, closed: ClosedStage) -> tuple[StageSolver, StageData | None]:
        """The cheapest way that solves a stage, and its boundary data."""
        values = closed.stage.values
        if self.monitor and values:
            values = self.monitor.shared_with(values)
        way: type[StageSolver] = ExplicitStage
        if values is None or closed.stage.boundary_rows:
            way = LinearImplicitStage if has_steady_matrix(closed) else NewtonStage
        return way(self.workspace, closed, values), StageData(self.workspace, closed) if closed.closure else None

    def load(self, levels: Sequence[Array], time: float, dt: float) -> None:
        """Start from the given levels, oldest first; the last is at `time`, and they are `dt` apart."""
        workspace = self.workspace
        workspace.set_step(dt)
        for age, level in enumerate(levels[::-1][: workspace.slots]):
            inside = workspace.layout.unpadded(workspace.level(-age))
            inside[...] = level
            self.close(-age, time - age * dt, dt)
            # A starting level need not carry all the values that a computed one is pinned to.
            for own, given in zip(*map(self.discretisation.own_values, (inside, level)), strict=True):
                own[...] = given
        workspace.scalars[TIME] = time

    def level_closure(self, level: int) -> BoundClosure:
        workspace = self.workspace
        slot = (workspace.ring_index + level) % workspace.slots
        if slot not in self._level_closures:
            rows = [workspace.row(each, workspace.ring_index) for each in unknowns(workspace.count, level)]
            self._level_closures[slot] = BoundClosure(self.closure, workspace.values, rows, range(workspace.count))
        return self._level_closures[slot]

    def close(self, level: int, time: float, dt: float) -> None:
        """Set the ghosts and the pinned points of a level."""
        closure = self.level_closure(level)
        closure(closure.offsets_at(time, dt), time)

    def levels(self) -> list[Array]:
        """The current level last, and before it as many as a step reads. They may be overwritten later."""
        workspace = self.workspace
        return [workspace.layout.unpadded(workspace.level(-age)) for age in reversed(range(workspace.slots))]

    def save(self) -> list[Array]:
        return [level.copy() for level in self.levels()[1:]]

    def advance(self, time: float, dt: float, count: int) -> None:
        workspace, scalars = self.workspace, self.workspace.scalars
        workspace.set_step(dt)
        plans = [
            (solver, ends, ends.for_steps(time, dt, count, self.end) if ends else ()) for solver, ends in self.stages
        ]
        try:
            for step in range(count):
                scalars[TIME] = now = time + step * dt
                for solver, ends, offsets in plans:
                    if ends is None:
                        solver(_NO_OFFSETS, now)
                    else:
                        solver(ends.completed(offsets[step]) if ends.additions else offsets[step], now + ends.time * dt)
                workspace.ring_index = (workspace.ring_index + 1) % workspace.slots
        except Singular:
            raise StepFailed("the equations for the new level are singular") from None
        scalars[TIME] = time + count * dt

    def inspect(self) -> None:
        monitor = self.monitor
        if monitor is None:
            current = self.workspace.layout.unpadded(self.workspace.level(0))
            self.peak = float(np.maximum(current.max(), -current.min()))
            return
        monitor.read()
        self.peak, self.is_physical = monitor.peak.item(), monitor.deficit.item() < 0
        rates = [
            speed / dx for speed, dx in zip(monitor.speeds.tolist(), self.discretisation.grid.spacings, strict=False)
        ]
        # Python's max drops a nan, and their sum does not.
        self.max_speed_over_dx = max(rates, default=0.0) + 0 * sum(rates)

    def check_solvable(self, dt: float) -> None:
        """Raises InputError if a linear stage's equations are singular."""
        self.workspace.set_step(dt)
        try:
            for solver, _ in self.stages:
                solver.check_solvable()
        except Singular:
            raise InputError(
                f"the equations of '{self.discretisation.scheme.name}' for the new level are singular on "
                f"{self.discretisation.grid.describe()} with dt = {dt:.6g}. Change the step, the grid "
                "or the ends, or check the terms at n+1.",
                "scheme",
            ) from None

    def seconds_per_step(self) -> float:
        """A rough figure, good to a factor of a few."""
        return sum(_SECONDS_PER_STAGE + solver.seconds() for solver, _ in self.stages)

    def own_steps(self) -> tuple[int, float] | None:
        """The number and the longest of its steps, for a stepper that picks its own."""
        return None
