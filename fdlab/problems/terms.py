"""Sort the terms of an equation."""

from dataclasses import replace
from functools import lru_cache

from fdlab.errors import InputError
from fdlab.expressions.calculus import differentiate
from fdlab.expressions.evaluate import Array, fold_constants, inverse
from fdlab.expressions.tree import ONE, TWO, ZERO, Node, fold, rebuild, sqrt, substitute, total
from fdlab.problems.derivatives import Jet, derivative, jets_in, split_terms, with_unknowns
from fdlab.problems.equation import Equation
from fdlab.problems.laws.recognition import no_first_order, recognise, take_first_order
from fdlab.problems.laws.transport import Transport
from fdlab.problems.symbols import AXES, State, plus


def _root(square: Node) -> Node:
    if square.op == "pow" and square.args[1] is TWO:
        return square.args[0] if square.args[0].op == "symbol" else abs(square.args[0])
    return square if square is ZERO else fold_constants(sqrt(abs(square)))


def _with_wave_speeds(equation: Equation) -> Equation:
    """For an equation in u_tt, the speed is the root of the coefficient of u_xx."""
    laws, speeds = [], []
    for axis in equation.axes:
        squares = [row.get(Jet(k, 2 * AXES[axis]), ZERO) for k, row in enumerate(equation.jacobian)]
        at_rest = {jet.node: ZERO for jet in jets_in(*squares) if jet.letters}
        own = [
            _root(fold_constants(substitute(square, at_rest))) if order == 2 else ZERO
            for square, order in zip(squares, equation.time_orders, strict=True)
        ]
        matrix = tuple(tuple(speed if i == k else ZERO for k in range(len(own))) for i, speed in enumerate(own))
        laws.append(Transport(matrix, axis))
        speeds.append(own[0] if len(set(own)) == 1 else None)
    return replace(equation, laws=tuple(laws), speeds=tuple(speeds))


def equation_from(
    rates: State, names: tuple[str, ...] = ("u",), time_orders: tuple[int, ...] | None = None, dimensions: int = 1
) -> Equation:
    """From each variable's highest derivative in time. Symbols such as `a` and `b` count as constants."""
    rows = []
    for rate in rates:
        terms = {factor: fold_constants(each) for factor, each in split_terms(fold_constants(rate)).items()}
        rows.append({factor: each for factor, each in terms.items() if each is not ZERO})
    orders, axes = time_orders or (1,) * len(rates), tuple(range(dimensions))
    source = tuple(row.pop(ONE, ZERO) for row in rows)
    nothing = no_first_order(len(rates))
    first_order = [take_first_order(rows, axis) if max(orders) == 1 else nothing for axis in axes]
    found = [recognise(terms, axis, dimensions, any(rows)) for axis, terms in enumerate(first_order)]
    rest = tuple(total(coefficient * factor for factor, coefficient in row.items()) for row in rows)
    for each in found:
        rest = plus(rest, each.left_over)
    equation = Equation(
        names,
        tuple(each.transport for each in found),
        tuple(each.law for each in found),
        rest,
        source,
        orders,
        tuple(each.speed for each in found),
        axes,
    )
    return _with_wave_speeds(equation) if equation.time_order == 2 else equation


def with_rates(equation: Equation, rates: State) -> Equation:
    sorted_terms = equation_from(rates, equation.names, equation.time_orders, equation.dimensions)
    kept = ("transport", "laws", "higher_order_terms", "source", "speeds")
    return replace(equation, **{name: getattr(sorted_terms, name) for name in kept})


def on_branch_of(equation: Equation, values: Array) -> Equation:
    """With each inverse on the branch that holds these primitive states, given as [variable, sample]."""
    fitted = {}
    for name, tree, own in zip(equation.variables, equation.to_primitive, values, strict=False):
        if tree in equation.inverses:
            fitted[tree.value] = of = replace(tree.value, low=float(own.min()), high=float(own.max()))
            if not of.branch.is_monotone:
                raise InputError(
                    f"the bracket with _t does not fix {name}: it is not finite and strictly monotone between "
                    f"{name} = {of.low:.6g} and {of.high:.6g}. Keep the data where it is.",
                    "pde",
                )

    def visit(node: Node, args: list[Node]) -> Node:
        return inverse(fitted[node.value], args[0]) if node.op == "inverse" else rebuild(node, args)

    rates, to_primitive = (
        tuple(fold(tree, visit) for tree in each) for each in (equation.rates, equation.to_primitive)
    )
    return replace(with_rates(equation, rates), to_primitive=to_primitive)


@lru_cache(maxsize=64)
def in_primitive_variables(equation: Equation) -> Equation:
    """Solved for the unknowns' own derivatives in time by the chain rule, where they are the roots of functions."""
    if not equation.inverses:
        return equation
    pairs = list(zip(equation.to_conserved, equation.state, strict=True))

    def visit(node: Node, args: list[Node]) -> Node:
        # The root of b(u) is u.
        if node.op == "inverse" and args[0] is equation.to_conserved[node.value.variable.value.variable]:
            return node.value.variable
        return derivative(args[0], node.value) if node.op == "derivative" else rebuild(node, args)

    rates = tuple(
        fold(with_unknowns(rate, equation.to_conserved), visit) / differentiate(conserved, u)
        for rate, (conserved, u) in zip(equation.rates, pairs, strict=True)
    )
    return replace(with_rates(equation, rates), to_conserved=(), to_primitive=())
