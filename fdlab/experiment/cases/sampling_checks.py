"""Refuse means over cells that the scheme would not read, and warn where a side's condition cannot see them."""

from collections.abc import Iterator

from fdlab.errors import Caution, InputError
from fdlab.problems.averaging import sampled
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
        dx, edge = problem.grid.spacings[end.axis], problem.edge(end.side)
        is_near = any(jump.axis == end.axis and abs(jump.position - edge) < dx * (1 - 1e-9) for jump in jumps)
        if is_near and (end.conditions or end.slope):
            yield Caution(
                "ends",
                f"a layer at the {end.name} end is thinner than a cell, so a condition on the slope there gives the "
                "wrong flux. Give that as {flux: ...}, or refine the grid.",
            )
