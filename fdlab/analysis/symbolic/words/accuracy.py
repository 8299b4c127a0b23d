"""Put a scheme's consistency, order and modified equation into numbers and words."""

from typing import Any

import sympy

from fdlab.analysis.symbolic.algebra import b, dt, dx, dy, tidy
from fdlab.analysis.symbolic.derivatives import CoefficientTable, TableEntry, added, own_table, table_of
from fdlab.analysis.symbolic.error_terms import (
    USUAL_HIGHEST,
    Errors,
    first_look,
    in_numbers,
    is_consistent,
    solved_table,
)
from fdlab.analysis.symbolic.model import shown_noise
from fdlab.analysis.symbolic.model_problem import ModelProblem
from fdlab.analysis.symbolic.words.equations import Names, without
from fdlab.analysis.symbolic.words.findings import Findings, number_in_words, number_symbol
from fdlab.expressions.symbolic import as_text

# A coefficient that is smaller than this, at dx = 1, has vanished.
_VANISHES = 1e-12


def _tidied(problem: ModelProblem, table: CoefficientTable) -> CoefficientTable:
    """In the ratio's symbol where that is a textbook's way, and otherwise in dt."""
    model = problem.model
    noise = shown_noise(model.rates) or problem.step.noise
    is_usual = model.ratio.kind == "cfl" or (model.equation.dimensions == 1 and not problem.has_fixed_weights)
    uses_symbol = model.ratio.name.isidentifier() and is_usual and not model.has_lower_terms
    return {
        entry: tidy(in_numbers(problem, entry, value) if uses_symbol else value, noise)
        for entry, value in table.items()
    }


def describe_errors(problem: ModelProblem, findings: Findings) -> dict[str, Any]:
    record: dict[str, Any] = {"consistent": False, "order": 0, "order_time": None, "order_space": None}
    record |= {"modified_equation": {}}
    if not is_consistent(problem):
        return record | _inconsistency(problem, findings)
    errors, model = Errors(problem), problem.model
    diffuses = bool(model.held) or model.ratio.kind == "diffusion"
    record |= {
        "consistent": True,
        "order": errors.order(model.ratio.exponent),
        "order_time": errors.order_time,
        "order_space": errors.order_space,
        "order_at_fixed_diffusion_number": errors.order(2) if diffuses else None,
    }
    if not errors.terms:
        findings.add("Order", "The scheme has no truncation error.")
        return record
    record |= _describe_order(errors, record, findings)
    return record | _describe_truncation(errors, findings) | _describe_modified(errors, findings)


def _inconsistency(problem: ModelProblem, findings: Findings) -> dict[str, Any]:
    expansion, model = first_look(problem), problem.model
    if expansion is None:
        findings.add("Consistency", "Not consistent: the formula does not approximate this equation's time derivative.")
        return {}
    names, text = Names(model.equation, problem.step.variables), "Not consistent with its equation."
    solved = _tidied(problem, names.joined(solved_table(problem, expansion)))
    if growing := [term for term in expansion.solved() if term.size < 0]:
        reason = "It does not keep a constant" if any(not any(term.counts) for term in growing) else "It has no limit"
        findings.add("Consistency", f"{text} {reason}: its leading term is", names.equations(solved))
        return {}
    findings.add("Consistency", f"{text} It solves:", names.equations(solved, names.transport(solved)))
    if not model.is_scalar_line or model.equation.time_order == 2 or model.ratio.exponent > 2:
        return {}
    deeper = problem.expansion(USUAL_HIGHEST - model.ratio.exponent)
    modified = table_of(deeper, deeper.modification())
    return {"modified_equation": _by_derivative(problem, own_table(model.rates, [0]), modified, USUAL_HIGHEST)}


def _describe_order(errors: Errors, record: dict[str, Any], findings: Findings) -> dict[str, Any]:
    model = errors.model
    parts = [f"{record[f'order_{each}']} in {each}" for each in ("time", "space") if record[f"order_{each}"]]
    if record["order_time"] is None:
        parts.insert(0, f"above {errors.expansion.depth // model.ratio.exponent} in time")
    parts.append(f"{record['order']} at a fixed {number_in_words(model.ratio)}")
    if model.held:
        parts.append(f"{record['order_at_fixed_diffusion_number']} at a fixed diffusion number")
    spacings = (dx,) if model.equation.dimensions == 1 or model.is_square else (dx, dy)
    powers = sorted(errors.powers, reverse=True)
    sizes = dict.fromkeys(dt**in_time * spacing**in_space for in_time, in_space in powers for spacing in spacings)
    text = f"Order {', '.join(parts)}. The error is O({' + '.join(map(as_text, sizes)).replace('**', '^')})."
    if any(min(pair) < 0 for pair in powers):
        text += " One term grows unless dt and dx shrink in step."
    special = errors.special_values()
    exact = [value for value, is_exact in special.items() if is_exact]
    better = [value for value, is_exact in special.items() if not is_exact]
    for values, wording in ((exact, "It is exact"), (better, "It gains order")):
        if values:
            text += f" {wording} at {number_symbol(model)} = {', '.join(f'{value:.7g}' for value in values)}."
    findings.add("Order", text)
    return {"exact_at": exact, "gains_order_at": better}


def _describe_truncation(errors: Errors, findings: Findings) -> dict[str, Any]:
    problem = errors.problem
    names = Names(errors.model.equation, problem.step.variables)
    table = _tidied(problem, names.joined(errors.truncation()))
    findings.add("Truncation error", names.legend, names.errors(table))
    return {"truncation_error": {names.key(entry): as_text(value) for entry, value in names.in_order(table)}}


def _by_derivative(
    problem: ModelProblem, own: CoefficientTable, modification: CoefficientTable, highest: int
) -> dict[str, str]:
    """The right side of u_t + a u_x = ..., with a 0 for each higher derivative that it lacks."""
    usual = {TableEntry(0, 0, (count, 0)): sympy.Integer(0) for count in range(2, highest + 1)}
    right = added({entry: value for entry, value in own.items() if entry.counts != (1, 0)}, modification)
    return {str(entry.counts[0]): as_text(value) for entry, value in sorted(_tidied(problem, usual | right).items())}


def _describe_modified(errors: Errors, findings: Findings) -> dict[str, Any]:
    problem, equation = errors.problem, errors.model.equation
    names = Names.of_one_wave(equation) if errors.is_wave else Names(equation, problem.step.variables)
    own, modification = errors.own_terms(), errors.modification()
    whole = _tidied(problem, names.joined(added(own, modification)))
    moved = _tidied(problem, names.transport(names.joined(own)))
    text = "For the rightward wave. " if errors.is_wave else ""
    text += _character(problem, modification) if errors.is_plain else _about_terms(errors, modification)
    findings.add("Modified equation", text, names.equations(whole, moved))
    if errors.is_plain:
        return {"modified_equation": _by_derivative(problem, own, modification, errors.highest_derivative)}
    right = without(whole, moved)
    written = {names.key(entry): as_text(value) for entry, value in names.in_order(right) if value != 0}
    return {"modified_equation": written}


def _about_terms(errors: Errors, modification: CoefficientTable) -> str:
    text = "With the terms that lead in dt and in dx."
    if errors.model.equation.dimensions == 1:
        return text
    if any(all(entry.counts) for entry in modification):
        return f"{text} Those with derivatives along both axes are the cross terms, where any splitting error lies."
    return f"{text} It has no cross term: to this order, each axis adds its own error."


def _character(problem: ModelProblem, modification: CoefficientTable) -> str:
    """Whether the leading error, at the number asked for, smears or disperses."""
    model, natural = problem.model, abs(problem.natural)
    size = model.ratio.sizes[0]
    size = size.subs(dict.fromkeys(size.free_symbols, 1))
    values = {dt: natural / size, **({b: problem.diffusion_number / natural} if model.held else {})}
    errors = {}
    for entry, coefficient in sorted(modification.items()):
        value = coefficient.subs(values)
        errors[entry.counts[0]] = complex(value.subs(dict.fromkeys(value.free_symbols, 1)) / size).real
    floor = max(_VANISHES, problem.step.noise)
    count, value = next(((k, value) for k, value in errors.items() if abs(value) > floor), (0, 0.0))
    where = f"At {number_symbol(model)} = {abs(problem.numbers[0]):g}"
    if not count:
        return f"{where} these error terms all vanish."
    lags_or_grows = value * (-1) ** (count // 2) > 0
    if count % 2:
        if model.ratio.kind != "cfl":
            return f"{where} it mainly disperses: short waves travel at the wrong speed."
        is_leftward = model.equation.time_order == 1 and model.coefficient("x").is_positive
        wiggles = "lag, and wiggles trail" if lags_or_grows != bool(is_leftward) else "lead, and wiggles run ahead of"
        return f"{where} it mainly disperses: short waves {wiggles} a front."
    if lags_or_grows:
        is_damped = model.held or (model.ratio.exponent % 2 == 0 and not model.is_ill_posed)
        effect = "weakens the true diffusion" if is_damped else "makes waves grow"
        return f"{where} its leading error is an anti-diffusion, which {effect}."
    damping = "a diffusion" if count == 2 else "a damping of short waves"
    return f"{where} it mainly smears: its leading error is {damping}."
