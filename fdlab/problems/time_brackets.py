"""Brackets that are differentiated in time, such as (h*u)_t or (b(u))_t. What they hold is conserved."""

from typing import NamedTuple

from fdlab.expressions.algebra import factors, separated
from fdlab.expressions.calculus import differentiate, is_linear
from fdlab.expressions.evaluate import Inverse, inverse
from fdlab.expressions.tree import ZERO, Node, contains, substitute, symbol, total, walk
from fdlab.problems.derivatives import Jet, as_jet, derivative, jets_in, split_terms, with_unknowns, without_brackets
from fdlab.problems.symbols import POSITIONS, State, T, unknowns

# The state round which a function is inverted, until the data are known.
_USUAL_STATE = 1.0


class InTime(NamedTuple):
    """Residuals with no bracket in time, in the conserved variables."""

    residuals: State
    # Empty where those are the unknowns themselves.
    to_conserved: State = ()
    to_primitive: State = ()
    # Whether a nonlinear bracket had to be expanded by the chain rule, which holds for smooth solutions alone.
    is_expanded: bool = False


def _is_jet(node: Node) -> bool:
    return as_jet(node) is not None


def _letters(factor: Node) -> str:
    jet = as_jet(factor)
    return jet.letters if jet else factor.value if factor.op == "derivative" else ""


def _brackets_in(*trees: Node) -> list[Node]:
    return [node for node in walk(*trees) if node.op == "derivative" and "t" in node.value]


def _with_coefficients_outside(residual: Node) -> Node:
    """(c·b(u))_t is c·(b(u))_t + c_t·b(u) for a c in x, y and t, across a shock too."""

    def by_product_rule(inside: Node) -> Node:
        parts = separated(inside, _is_jet).items()
        return total(c * derivative(part, "t") + derivative(c, "t") * part for part, c in parts)

    varying = (each for each in _brackets_in(residual) if each.value == "t" and contains(each, *POSITIONS, T))
    return substitute(residual, {each: by_product_rule(each.args[0]) for each in varying})


class _SolvedForBracket(NamedTuple):
    """lead·(conserved)_t + others."""

    lead: Node
    conserved: Node
    others: Node


def _as_row(residual: Node) -> _SolvedForBracket | None:
    terms = split_terms(residual)
    in_time = {factor: terms.pop(factor) for factor in list(terms) if "t" in _letters(factor)}
    if not in_time or any(_letters(factor) != "t" for factor in in_time):
        return None
    lead = next(iter(in_time.values()))
    size, powers = factors(lead)
    if any(factors(each)[1] != powers for each in in_time.values()):
        return None
    insides = (each.args[0] if each.op == "derivative" else Jet(jets_in(each)[0].variable).node for each in in_time)
    conserved = total(factors(c)[0] / size * inside for c, inside in zip(in_time.values(), insides, strict=True))
    return _SolvedForBracket(lead, conserved, total(coefficient * factor for factor, coefficient in terms.items()))


def _by_elimination(conserved: State) -> State | None:
    """The unknowns from the conserved variables, if each of those is linear in one further unknown."""
    stand_ins = [symbol(f"conserved {index}") for index in range(len(conserved))]
    state, known = unknowns(len(conserved)), dict[Node, Node]()
    for tree, value, u in zip(conserved, stand_ins, state, strict=True):
        tree = substitute(tree, known)
        if {jet.node for jet in jets_in(tree)} != {u} or not is_linear(tree, _is_jet):
            return None
        known[u] = (value - substitute(tree, {u: ZERO})) / differentiate(tree, u)
    return tuple(substitute(tree, dict(zip(stand_ins, state, strict=True))) for tree in known.values())


def _one_by_one(conserved: State) -> State | None:
    """The same, if each is a function of its own unknown alone."""
    found = []
    for tree, u in zip(conserved, unknowns(len(conserved)), strict=True):
        if {node for node in walk(tree) if node.op in ("symbol", "field")} != {u}:
            return None
        if is_linear(tree, _is_jet):
            found.append((u - substitute(tree, {u: ZERO})) / differentiate(tree, u))
        else:
            found.append(inverse(Inverse(tree, differentiate(tree, u), u, _USUAL_STATE, _USUAL_STATE), u))
    return tuple(found)


def _expanded(residual: Node) -> Node:
    return substitute(residual, {node: without_brackets(node) for node in _brackets_in(residual)})


def in_conserved_variables(residuals: State) -> InTime:
    residuals = tuple(map(_with_coefficients_outside, residuals))
    brackets = _brackets_in(*residuals)
    rows = [row for residual in residuals if (row := _as_row(residual))]
    conserved, primitive = tuple(row.conserved for row in rows), None
    if brackets and len(rows) == len(residuals) and not any(contains(tree, *POSITIONS, T) for tree in conserved):
        primitive = _by_elimination(conserved) or _one_by_one(conserved)
    is_linear_sum = all(is_linear(each.args[0], _is_jet) for each in brackets)
    if not primitive or (is_linear_sum and any(len(jets_in(tree)) > 1 for tree in conserved)):
        return InTime(tuple(map(_expanded, residuals)), is_expanded=not is_linear_sum)
    changed = (
        with_unknowns(row.lead, primitive) * Jet(index, "t").node + with_unknowns(row.others, primitive)
        for index, row in enumerate(rows)
    )
    return InTime(tuple(map(_expanded, changed)), conserved, primitive)
