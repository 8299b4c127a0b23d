"""Read an equation as typed: find its unknowns, and solve it for their highest derivatives in time."""

import re
from collections.abc import Sequence
from dataclasses import replace

from fdlab import limits, names
from fdlab.errors import InputError
from fdlab.expressions.complex_parts import COMPLEX_FUNCTIONS, Parts, split_parts
from fdlab.expressions.evaluate import CONSTANTS, fold_constants
from fdlab.expressions.notation.reading import outline_equations, own_equations
from fdlab.expressions.parser import FUNCTIONS, SUM, Parameters, Vocabulary, parse_equation
from fdlab.expressions.tokens import tokenize
from fdlab.expressions.tree import ZERO, Node, contains, total
from fdlab.problems.derivatives import Jet, as_jet, jets_in, split_terms, with_unknowns, without_brackets
from fdlab.problems.equation import Equation
from fdlab.problems.symbols import AXES, State, unknowns
from fdlab.problems.terms import equation_from
from fdlab.problems.time_brackets import in_conserved_variables

_NOT_UNKNOWNS = ("x", "y", "t", "dt", "dx", "dy", "i", SUM, *CONSTANTS, *FUNCTIONS, *COMPLEX_FUNCTIONS)


def unknown_names(texts: Sequence[str], parameters: Parameters) -> tuple[str, ...]:
    """The names that carry _t or _tt, alone or in a bracket, in the order of their equations."""
    found: dict[str, None] = {}
    for text in outline_equations(texts, parameters):
        tokens, opened = tokenize(text), list[int]()
        start = 0
        for index, token in enumerate(tokens):
            if token.text == "(":
                opened.append(index)
            elif token.text == ")":
                start = opened.pop()
            elif token.kind == "suffix" and "t" in token.text:
                inside = (re.sub("_[xyt]+$", "", each.text) for each in tokens[start:index] if each.kind == "name")
                found |= dict.fromkeys(inside)
            elif token.text not in parameters and (match := re.fullmatch(r"(.+)_[xyt]*t[xyt]*", token.text)):
                found[match[1]] = None
    return tuple(name for name in found if name not in parameters and name not in _NOT_UNKNOWNS)


def uses_imaginary_unit(texts: Sequence[str], parameters: Parameters) -> bool:
    outline = outline_equations(texts, parameters)
    return "i" not in parameters and any(token.text == "i" for text in outline for token in tokenize(text))


def jet_vocabulary(
    unknown: Sequence[str], parameters: Parameters, dimensions: int, is_complex: bool, symbols: Sequence[str] = ()
) -> Vocabulary:
    """For an equation or an end condition."""
    meanings = dict(zip(unknown, unknowns(len(unknown)), strict=True))
    free = (*AXES[:dimensions], "t", *symbols)
    return Vocabulary(free, parameters, derivatives=True, is_complex=is_complex, meanings=meanings)


def real_residuals(text: str, vocabulary: Vocabulary) -> State:
    """left − right, in jets. For complex unknowns, its real and its imaginary part."""
    left, right = parse_equation(text, vocabulary)
    count = len(vocabulary.meanings)
    residual = with_unknowns(left - right, unknowns(count))
    if "y" not in vocabulary.symbols and any("y" in jet.letters for jet in jets_in(without_brackets(residual))):
        raise InputError("this has a derivative in y, but the grid is a line. Write domain: {x: [0, 1], y: [0, 1]}.")
    if not vocabulary.is_complex:
        return (fold_constants(residual),)

    def parts(leaf: Node) -> Parts:
        jet = as_jet(leaf)
        return Parts(*(Jet(2 * jet.variable + k, jet.letters).node for k in (0, 1))) if jet else Parts(leaf)

    return tuple(fold_constants(with_unknowns(part, unknowns(2 * count))) for part in split_parts(residual, parts))


def _solved(residuals: State, leads: State, spelled: Sequence[str]) -> State:
    """Gauss-Jordan elimination on the trees."""
    rows = []
    for residual in residuals:
        terms = split_terms(residual)
        coefficients = [fold_constants(terms.pop(lead, ZERO)) for lead in leads]
        if any(contains(factor, *leads) for factor in terms):
            raise InputError(
                f"the equation must be linear in {', '.join(spelled)}, with no derivative in space acting on it or "
                "multiplying it. Solve for it by hand."
            )
        rows.append([*coefficients, -total(coefficient * factor for factor, coefficient in terms.items())])
    for column, name in enumerate(spelled):
        pivot = next((row for row in rows[column:] if row[column] is not ZERO), None)
        if pivot is None:
            raise InputError(f"the equations cannot be solved for {name}. Give each unknown an equation of its own.")
        rows.remove(pivot)
        rows.insert(column, [fold_constants(entry / pivot[column]) for entry in pivot])
        for index, row in enumerate(rows):
            if index != column and row[column] is not ZERO:
                rows[index] = [fold_constants(p - row[column] * q) for p, q in zip(row, rows[column], strict=True)]
    return tuple(row[-1] for row in rows)


def _time_orders(residuals: State, variables: Sequence[str]) -> tuple[int, ...]:
    jets = jets_in(*map(without_brackets, residuals))
    orders = []
    for variable, name in enumerate(variables):
        own = [jet for jet in jets if jet.variable == variable]
        order = max((jet.letters.count("t") for jet in own), default=0)
        if not 1 <= order <= 2:
            raise InputError(f"the equation is of order {order} in time for {name}. Give it {name}_t or {name}_tt.")
        for jet in own:
            if jet.space_order > limits.SPACE_ORDER.most:
                raise InputError(f"{limits.SPACE_ORDER.exceeded(jet.space_order)}. Lower the order.")
            if jet.space_order and jet.letters.count("t") == order:
                raise InputError(
                    f"{name}_{jet.letters} keeps the equation from being solved for {name}_{'t' * order} point by "
                    "point, and fdlab takes only equations that can be. Remove that term."
                )
        orders.append(order)
    return tuple(orders)


def read_equation(
    texts: Sequence[str],
    parameters: Parameters,
    dimensions: int = 1,
    is_complex: bool = False,
    symbols: Sequence[str] = (),
) -> Equation:
    """One text for each unknown. `symbols` are letters that stay in the trees, as constants with no value."""
    unknown = unknown_names(texts, parameters)
    if not unknown:
        raise InputError("no name carries _t or _tt, so nothing evolves. Write it as in u_t = u_xx.")
    is_complex = is_complex or uses_imaginary_unit(texts, parameters)
    vocabulary = jet_vocabulary(unknown, parameters, dimensions, is_complex, symbols)
    texts = own_equations(texts, vocabulary)
    if len(unknown) != len(texts):
        raise InputError(
            f"there are {len(texts)} equation(s) for {len(unknown)} unknown(s): {names.shorten(', '.join(unknown))}. "
            "Give one equation for each name that carries _t or _tt; other names go under 'parameters'."
        )
    if len(unknown) > limits.VARIABLES.most:
        raise InputError(f"{limits.VARIABLES.exceeded(len(unknown))}. Use a smaller system.")
    residuals = tuple(part for text in texts for part in real_residuals(text, vocabulary))
    variables = [name for name in unknown for _ in range(2 if is_complex else 1)]
    orders = _time_orders(residuals, variables)
    in_time = in_conserved_variables(residuals)
    leads = tuple(Jet(variable, "t" * order).node for variable, order in enumerate(orders))
    spelled = [f"{name}_{'t' * order}" for name, order in zip(variables, orders, strict=True)]
    rates = _solved(in_time.residuals, leads, spelled)
    return replace(
        equation_from(rates, unknown, orders, dimensions),
        is_complex=is_complex,
        to_conserved=in_time.to_conserved,
        to_primitive=in_time.to_primitive,
        has_expanded_bracket=in_time.is_expanded,
        is_typed=True,
        text=tuple(texts),
        typed_residuals=tuple(left - right for left, right in (parse_equation(text, vocabulary) for text in texts)),
    )
