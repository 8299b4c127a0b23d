"""Equations that take the place of the scheme's at the points nearest an end, where ghost values would not do."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

from fdlab.errors import InputError
from fdlab.expressions.calculus import differentiate
from fdlab.expressions.notation.reading import Sides
from fdlab.expressions.principal_part import principal_part
from fdlab.expressions.tree import (
    ZERO,
    Node,
    field,
    maximum,
    number,
    push_shifts,
    samples,
    substitute,
    total,
)
from fdlab.problems.boundary import INWARD, BoundaryCondition
from fdlab.problems.derivatives import Jet, jets_in
from fdlab.problems.equation import Equation
from fdlab.problems.laws.law import at_state
from fdlab.problems.problem import Problem
from fdlab.problems.symbols import AXES, DT, POSITIONS, SPACINGS, SPEED, T, U, unknowns
from fdlab.problems.terms import in_primitive_variables
from fdlab.schemes.catalogue import applied_to, named_scheme
from fdlab.schemes.catalogue_texts import ABSORBING_END, LINE
from fdlab.schemes.scheme import Scheme
from fdlab.schemes.space.centred import centred, difference_weights, weighted_sum
from fdlab.schemes.stencil import weight_row
from fdlab.schemes.step import Region, Row, Step, is_computed
from fdlab.schemes.time.filter import FilteredScheme
from fdlab.schemes.typed.binding import end_residuals
from fdlab.schemes.typed.formula import COURANT, Language, mirror
from fdlab.schemes.typed.update import why_no_speed
from fdlab.solver.boundary.default_rules import is_dynamic, stored_conditions
from fdlab.solver.boundary.evolving_ends import why_no_evolving_end
from fdlab.solver.boundary.flux_rows import flux_rows
from fdlab.solver.boundary.reflection import moves_in_wall, reflection_at
from fdlab.solver.boundary.staggered_rows import StaggeredSide
from fdlab.solver.boundary.summation.rows import summation_rows
from fdlab.solver.boundary.wave_conditions import splits_into_waves


def _row(end: BoundaryCondition, variable: int, residual: Node, depth: int = 0) -> Row:
    return Row(Region(end.side, depth, end.where), field("u", 1, variable), residual)


def _has_second_neutral_root(step: Step) -> bool:
    """Whether a solution that changes sign at every step lasts as dt → 0, as it does with leapfrog: ρ(−1) = 0."""
    weights = [(sampled.level, weight) for (sampled, _), weight in weight_row(step.stages[-1].residuals[0]).items()]
    alternating = total((-1) ** level * weight for level, weight in weights)
    on_new_level = total(weight for level, weight in weights if level == 1)
    return principal_part(alternating, DT).power > principal_part(on_new_level, DT).power


def _from_formulas(problem: Problem, end: BoundaryCondition, formulas: tuple[Sides, ...], points: int) -> Iterator[Row]:
    for variable, tree in end_residuals(formulas, problem.equation, end.axis):
        yield from (_row(end, variable, tree, depth) for depth in range(points))


def _typed_rows(problem: Problem, end: BoundaryCondition, scheme: Scheme, step: Step) -> Iterator[Row]:
    key = f"{end.key}.update"
    if not scheme.takes_end_formulas or step.is_staggered:
        raise InputError(
            "an 'update' end needs a scheme that is a formula, with no staggering. Use a 'condition'.", key
        )
    equation = in_primitive_variables(problem.equation)
    if any(why_no_speed(left - right, equation) for left, right in end.formulas):
        raise InputError("this equation has no single speed 'a'. Write the formula with f().", key)
    try:
        rows = list(_from_formulas(replace(problem, equation=equation), end, end.formulas, 1))
    except InputError as error:
        raise InputError(str(error), key) from None
    read = [each for row in rows for each in samples(row.residual) if is_computed(each[0])]
    if any(sampled.level < 1 - step.depth for sampled, _ in read):
        raise InputError("the formula has more time levels than the scheme. Use n and n+1 only.", key)
    if any(INWARD[end.side] * offset[end.axis] < 0 for _, offset in read):
        letter = "j" if problem.grid.dimensions == 1 else "ij"[end.axis]
        inside = f"{letter}{INWARD[end.side]:+d}"
        raise InputError(
            f"the formula reads a point outside the domain. {letter} is the end node: use {letter}, {inside}, ...", key
        )
    if problem.equation.inverses and not step.is_primitive:
        levels = [unknowns(equation.count, level) for level in range(1 - step.depth, 2)]
        roots = {u: root for each in levels for u, root in zip(each, problem.equation.primitive(each), strict=True)}
        rows = [row._replace(residual=substitute(row.residual, roots)) for row in rows]
    yield from rows


def _evolving_rows(problem: Problem, end: BoundaryCondition, scheme: Scheme, step: Step) -> Iterator[Row]:
    """A condition with u_t, by the trapezoidal rule in time and one-sided differences in space."""
    axis, inward = end.axis, INWARD[end.side]
    first = Fraction(problem.grid.axes[axis].centers, 2)

    def on_level(tree: Node, level: int) -> Node:
        return at_state([tree], unknowns(problem.equation.count, level))[0]

    for tree in stored_conditions(problem, end, step):
        jets = jets_in(tree)
        if not is_dynamic(jets):
            continue
        if step.is_staggered or step.stage_variables:
            raise InputError(why_no_evolving_end(problem.equation, scheme, step), end.key)
        values = {T: T + DT / 2, POSITIONS[axis]: number(problem.edge(end.side))}
        for jet in jets:
            order = jet.letters.count(AXES[axis])
            points = tuple(first + k for k in range(order + 2))
            along = centred(Jet(jet.variable, AXES[1 - axis] * jet.letters.count(AXES[1 - axis])).node)
            old, new = (
                weighted_sum(
                    difference_weights(points, order),
                    [on_level(along, level).along(axis, inward * k) for k in range(len(points))],
                )
                / (inward * SPACINGS[axis]) ** order
                for level in (0, 1)
            )
            values[jet.node] = (new - old) / DT if "t" in jet.letters else (new + old) / 2
        evolving = next(jet.variable for jet in jets if "t" in jet.letters)
        yield _row(end, evolving, substitute(tree, values))


def _one_sided_on_a_side(equation: Equation, end: BoundaryCondition) -> Node:
    """Donor cell, with Beam and Warming's correction across the side wherever the flow leaves."""
    (donor_cell,) = applied_to(named_scheme("upwind"), equation).step(equation).trees
    inward, speed = INWARD[end.side], equation.speeds[end.axis]
    assert speed is not None
    leaving = maximum(-inward * speed * DT / SPACINGS[end.axis], ZERO)
    nearest = [U.along(end.axis, inward * k) for k in range(3)]
    return donor_cell + leaving * (1 - leaving) / 2 * weighted_sum(difference_weights((0, 1, 2), 2), nearest)


def _outflow_rows(problem: Problem, end: BoundaryCondition, scheme: Scheme, step: Step) -> Iterator[Row]:
    equation, points = problem.equation, step.reach(end.axis)[end.is_far]
    if equation.time_order == 2:
        ((left, right),) = Language().read_equations(ABSORBING_END)
        box = left - right if end.is_far else substitute(mirror(left - right), {SPEED: -SPEED, COURANT: -COURANT})
        yield from _from_formulas(problem, end, ((box, ZERO),), points)
        return
    if step.depth != 2 or step.is_implicit or equation.has_higher_order_terms:
        return
    # Extrapolation feeds the second root of a leapfrog scheme; a damped one-sided scheme does not.
    if not equation.has_linear_flux or equation.speeds[end.axis] is None:
        if _has_second_neutral_root(step):
            remedy = ", or 'closure: characteristic'" if splits_into_waves(problem, end, step) else ""
            raise InputError(
                f"'{scheme.name}' has no stable outflow end for this equation. Use a two-level scheme{remedy}.", end.key
            )
    elif equation.dimensions == 2:
        yield from (_row(end, 0, _one_sided_on_a_side(equation, end), depth) for depth in range(points))
    else:
        ((left, right),) = Language().read_equations(LINE["beam_warming"])
        yield from _from_formulas(problem, end, ((left - right if end.is_far else mirror(left - right), ZERO),), points)


def _damped_rows(problem: Problem, end: BoundaryCondition, step: Step) -> Iterator[Row]:
    """Near the end each equation gains uⁿ⁺¹ − 2uⁿ + uⁿ⁻¹, which damps the second root. Leapfrog then steps as Euler."""
    has_nodes = problem.grid.axes[end.axis].has_end_nodes
    points = step.reach(end.axis)[end.is_far] + (has_nodes and splits_into_waves(problem, end, step))
    residuals = {own: tree for stage in step.stages for own, tree in zip(stage.solves, stage.residuals, strict=True)}
    for variable in map(step.variables.row_of, range(problem.equation.count)):
        old, now, new = (field("u", level, variable) for level in (-1, 0, 1))
        weight = principal_part(differentiate(push_shifts(residuals[new]), new), DT).as_tree(DT)
        damped = residuals[new] + weight * (new - 2 * now + old)
        yield from (_row(end, variable, damped, depth) for depth in range(points))


def _feeds_second_root(problem: Problem, end: BoundaryCondition, step: Step) -> bool:
    """An end that takes energy from the solution gives it to the one that changes sign at every step."""
    if step.depth != 2 or step.differences or reflection_at(problem, end):
        return False
    equation, jets = problem.equation, jets_in(*end.conditions)
    if step.variables.velocities:
        absorbs = end.is_outflow or is_dynamic(jets)
    elif splits_into_waves(problem, end, step):
        absorbs = equation.is_system
    else:
        absorbs = equation.has_diffusion and not is_dynamic(jets) and any(jet.letters for jet in jets)
    return absorbs and _has_second_neutral_root(step)


def has_characteristic_closure(problem: Problem, end: BoundaryCondition, step: Step) -> bool:
    """Whether that differs from the default one at this end. Differences that sum by parts have their own."""
    step = step.unfiltered or step
    return not step.differences and bool(
        moves_in_wall(problem, end)
        or reflection_at(problem, end)
        or splits_into_waves(problem, end, step)
        or _feeds_second_root(problem, end, step)
        or StaggeredSide(problem, end, step).coupling
    )


def with_boundary_rows(problem: Problem, scheme: Scheme, step: Step) -> Step:
    """With the rows that the boundary conditions stand for, and then the scheme's own on the sides that there are."""
    if isinstance(scheme, FilteredScheme) and step.unfiltered:
        return scheme.filtered(with_boundary_rows(problem, scheme.inner, step.unfiltered))
    rows: list[Row] = []
    for end in problem.ends:
        if end.inflow:
            continue
        if end.formulas:
            rows += _typed_rows(problem, end, scheme, step)
        elif end.is_characteristic and _feeds_second_root(problem, end, step):
            rows += _damped_rows(problem, end, step)
        elif step.variables.velocities or step.differences:
            # A derivative in time is then a stored field, and ghost values can meet a condition on it.
            continue
        elif end.conditions:
            rows += [*_evolving_rows(problem, end, scheme, step), *StaggeredSide(problem, end, step).rows()]
        elif end.is_outflow:
            rows += _outflow_rows(problem, end, scheme, step)
    if rows and not scheme.has_fixed_step:
        raise InputError(
            "an integrator that picks its own steps takes no condition with u_t. Use another stepper.", "boundary"
        )
    if step.differences:
        rows += summation_rows(problem, step, scheme.is_leapfrog)
    sides = {end.side for end in problem.ends}
    rows = [row._replace(residual=push_shifts(row.residual)) for row in rows]
    rows += () if step.differences else flux_rows(problem, scheme, step)
    rows += [row for row in step.boundary_rows if row.region.side in sides]
    stages = (
        replace(stage, boundary_rows=tuple(row for row in rows if row.solves in stage.solves)) for stage in step.stages
    )
    return replace(step, stages=tuple(stages))
