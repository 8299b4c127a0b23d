"""Refuse means over cells that the scheme would not read, and warn where a side's condition cannot see them."""

from collections.abc import Iterator

from fdlab.errors import Caution, InputError
from fdlab.problems.averaging import sampled
from fdlab.problems.derivatives import jets_in
from fdlab.problems.jump_places import coefficient_jumps
from fdlab.problems.layers import jumps_in
from fdlab.problems.problem import Problem
from fdlab.schemes.scheme import Scheme


def check_sampling(problem: Problem, scheme: Scheme) -> Iterator[Caution]:
    if not problem.takes_means:
        return
    if scheme.is_by_differences:
        raise InputError(
            "this 'space' reads coefficients at the grid's points, and the means belong between them. Use central2, "
            "or 'sampling: point'.",
            "grid.sampling",
        )
    if any(jumps_in(left - right) for left, right in scheme.formulas()):
        raise InputError(
            "the formula reads a coefficient that jumps at points of its own, so no mean would reach it. Use a "
            "built-in scheme, or 'sampling: point'.",
            "grid.sampling",
        )
    if reason := scheme.why_inapplicable(sampled(problem).equation):
        raise InputError(f"with means over cells, {reason}. Use 'sampling: point'.", "grid.sampling")
    jumps = [jump for jump in coefficient_jumps(problem) if jump.role == "conductivity"]
    for end in problem.ends:
        axis, edge = problem.grid.axes[end.axis], problem.edge(end.side)
        second_point = axis.dx * (1 + axis.centers / 2) * (1 - 1e-9)
        is_near = any(jump.axis == end.axis and abs(jump.position - edge) < second_point for jump in jumps)
        # A given flux needs no slope, and between centers the value on the side is extrapolated.
        reads_across = (axis.centers and jets_in(*end.inflow)) if end.inflow else end.conditions or end.slope
        if is_near and reads_across:
            yield Caution(
                "ends",
                f"a layer at the {end.name} end is too thin for this grid, so the condition there gives the wrong "
                "flux. Refine the grid, or give it as {flux: ...} on nodes.",
            )
