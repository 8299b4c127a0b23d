"""Put a scheme's consistency, order and modified equation into numbers and words."""

from typing import Any

import sympy

from fdlab.analysis.accuracy.modified import Expansion, as_monomials, special_values
from fdlab.analysis.stability.frozen import FrozenScheme
from fdlab.analysis.study.algebra import Stencil, a, b, d, dx, nu, solved_terms, t, x
from fdlab.analysis.study.findings import Findings
from fdlab.expressions.symbolic import as_text
from fdlab.expressions.tree import ZERO
from fdlab.problems.laws.advection import LinearScalar

_USUAL_HIGHEST = 4


def _terms(coefficients: dict[int, Any], letter: str = "x") -> dict[str, Any]:
    """The coefficient of each derivative of u, by its name."""
    return {f"u_{letter * k}" if k else "u": sympy.Integer(0) + value for k, value in sorted(coefficients.items())}


def describe_errors(
    stencil: Stencil, frozen: FrozenScheme, number: float, diffusion_number: float, findings: Findings
) -> dict[str, Any]:
    equation = frozen.equation
    moves, diffuses = (
        isinstance(equation, LinearScalar) and equation.speed is not ZERO,
        bool(equation.diffusion),
    )
    expansion = Expansion(stencil, moves, diffuses, equation.time_derivatives, frozen.has_rounded_numbers)
    record: dict[str, Any] = {"consistent": False, "order": 0, "order_time": None, "order_space": None}
    record |= {"modified_equation": {}}
    if not expansion.has_time_derivative:
        findings.add("Consistency", "Not consistent: the formula does not approximate this equation's time derivative.")
        return record
    truncation = expansion.truncation()
    leftward = expansion.truncation(leftward=True) if expansion.order == 2 else {}
    powers = expansion.error_powers(truncation, leftward)
    orders = [min((i * exponent + j for i, j in powers), default=None) for exponent in (1, 2)]
    order = orders[0] if moves else orders[1]
    # Terms of size dt have left the weights, so they are looked for apart.
    solved = solved_terms(stencil, expansion.order)
    has_extra_term = any(
        value != 0 and not expansion.rounded for key, value in solved.items() if sum(key) < expansion.order
    )
    if has_extra_term or not any(each is None or each > 0 for each in orders[: 1 + diffuses]):
        return record | _inconsistency(expansion, solved, findings)
    record |= {
        "consistent": True,
        "order": order,
        "order_time": min((i for i, j in powers if j <= 0 < i), default=None),
        "order_space": min((j for i, j in powers if i <= 0 < j), default=None),
        "order_at_fixed_diffusion_number": orders[1] if diffuses else None,
    }
    if not truncation:
        findings.add("Order", "The scheme has no truncation error.")
        return record
    record |= _describe_order(expansion, truncation, powers, record, findings)
    modified = expansion.modified(max(_USUAL_HIGHEST, min(truncation) + 1 - expansion.order))
    del modified[1]
    record["modified_equation"] = {str(k): as_text(value) for k, value in modified.items()}
    wave = "For the rightward wave. " * (expansion.order == 2)
    findings.add(
        "Modified equation",
        wave + _character(modified, moves, number, diffusion_number, diffuses),
        [(_terms({1: 1}, "t") | _terms({1: stencil.coefficient * int(moves)}), _terms(modified))],
    )
    return record


def _inconsistency(expansion: Expansion, solved: dict[tuple[int, int], Any], findings: Findings) -> dict[str, Any]:
    text, time = "Not consistent with its equation.", _terms({expansion.order: 1}, "t")
    if expansion.order == 2:
        right = {"u" + "_" * any(key) + "t" * key[0] + "x" * key[1]: value for key, value in reversed(solved.items())}
        findings.add("Consistency", f"{text} It solves:", [(time, right)])
        return {}
    if not expansion.keeps_constants:
        leading = [(time, _terms({0: solved[0, 0]}))]
        findings.add("Consistency", f"{text} It does not keep a constant: its leading term is", leading)
        return {}
    modified = expansion.modified(_USUAL_HIGHEST) | {0: solved[0, 0]}
    in_the_limit = {k: value for k, value in modified.items() if value.subs(dx, 0) != 0}
    if 2 in in_the_limit:
        in_the_limit[2] = sympy.limit(in_the_limit[2], dx, 0)
    transport = sympy.factor(expansion.stencil.coefficient * int(expansion.moves) - in_the_limit.pop(1, 0))
    findings.add("Consistency", f"{text} It solves:", [(time | _terms({1: transport}), _terms(in_the_limit))])
    return {"modified_equation": {str(k): as_text(modified[k]) for k in sorted(modified) if k > 1 or modified[k] != 0}}


def _describe_order(
    expansion: Expansion,
    truncation: dict[int, Any],
    powers: set[tuple[int, int]],
    record: dict[str, Any],
    findings: Findings,
) -> dict[str, Any]:
    diffuses = record["order_at_fixed_diffusion_number"] is not None
    parts = [f"{record[f'order_{each}']} in {each}" for each in ("time", "space") if record[f"order_{each}"]]
    parts += [f"{record['order']} at a fixed CFL number"] * expansion.moves
    parts += [f"{record['order_at_fixed_diffusion_number']} at a fixed diffusion number"] * diffuses
    size = " + ".join(map(as_text, as_monomials(powers))).replace("**", "^")
    text = f"Order {', '.join(parts)}. The error is O({size})."
    if any(min(pair) < 0 for pair in powers):
        text += " One term grows unless dt and dx shrink in step."
    variable, symbol = (nu, "ν") if expansion.moves else (d, "d")
    # With both transport and diffusion, several terms lead.
    special = {} if diffuses and expansion.moves else special_values(truncation, variable)
    exact = [value for value, derivative in special.items() if derivative is None]
    better = [value for value in special if value not in exact]
    for values, wording in ((exact, "It is exact"), (better, "It gains order")):
        text += f" {wording} at {symbol} = {', '.join(f'{value:.7g}' for value in values)}." * bool(values)
    findings.add("Order", text)
    last = max(min(truncation), _USUAL_HIGHEST * diffuses)
    leading = {k: expansion.physical(term, k, expansion.order) for k, term in truncation.items() if k <= last}
    findings.add("Truncation error", "", [("tau", _terms(leading))])
    return {
        "truncation_error": {str(k): as_text(value) for k, value in leading.items()},
        "exact_at": exact,
        "gains_order_at": better,
    }


def _character(modified: dict[int, Any], moves: bool, number: float, diffusion_number: float, diffuses: bool) -> str:
    """Whether the leading error, at the CFL number asked for, smears or disperses."""
    size = abs(number)
    values = {a: 1, dx: 1, x: 1, t: 0, nu: size, d: size, b: diffusion_number / size if moves else 1}
    errors = {k: complex((value - b * int(k == 2 and diffuses)).subs(values)).real for k, value in modified.items()}
    count, value = next(((k, value) for k, value in errors.items() if abs(value) > 1e-12), (0, 0.0))
    where = f"At {'ν' if moves else 'd'} = {size:g}"
    if not count:
        return f"{where} these error terms all vanish."
    lags_or_grows = value * (-1) ** (count // 2) > 0
    if count % 2:
        wiggles = "lag, and wiggles trail" if lags_or_grows else "lead, and wiggles run ahead of"
        return f"{where} it mainly disperses: short waves {wiggles} a front."
    if lags_or_grows:
        effect = "weakens the true diffusion" if diffuses else "makes waves grow"
        return f"{where} its leading error is an anti-diffusion, which {effect}."
    damping = "a diffusion" if count == 2 else "a damping of short waves"
    return f"{where} it mainly smears: its leading error is {damping}."
