"""Make a chosen function the exact solution, by adding the source that it needs."""

from dataclasses import replace

from fdlab.expressions.tree import substitute
from fdlab.problems.data import Data
from fdlab.problems.derivatives import total_derivative, with_unknowns
from fdlab.problems.equation import Equation
from fdlab.problems.grid import Grid
from fdlab.problems.problem import Problem
from fdlab.problems.symbols import T


def manufactured_problem(equation: Equation, grid: Grid, solution: Data) -> Problem:
    """Without its ends."""
    conserved = equation.conserved(solution.expressions)
    parts = zip(conserved, equation.time_orders, equation.rates, equation.source, strict=True)
    source = tuple(
        own + (total_derivative(q, "t" * order) - with_unknowns(rate, conserved)) for q, order, rate, own in parts
    )

    def at_start(data: Data) -> Data:
        return replace(data, expressions=tuple(substitute(tree, {T: 0.0}) for tree in data.expressions))

    text = (
        equation.text
        if equation.has_source and not equation.is_typed
        else tuple(f"{line} + S" for line in equation.text)
    )
    forced = replace(equation.with_source(source), text=tuple(line.replace("= 0 + S", "= S") for line in text))
    velocity = at_start(solution.slope(T)) if equation.time_order == 2 else None
    return Problem(forced, grid, at_start(solution), velocity=velocity, exact=solution)
