"""The full analysis of one scheme: numbers for the summary, findings in words, and curves."""

from typing import Any

import numpy as np
import sympy

from fdlab.analysis.study import algebra, curves, stability_words
from fdlab.analysis.study.accuracy_words import describe_errors
from fdlab.analysis.study.findings import Findings
from fdlab.analysis.study.subject import Subject
from fdlab.expressions.symbolic import as_rational, as_text
from fdlab.expressions.tree import contains
from fdlab.problems.symbols import POSITION, T
from fdlab.schemes.formula import FormulaScheme
from fdlab.schemes.limiters import LimitedScheme
from fdlab.schemes.lines import LinesScheme


def study(subject: Subject) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    """The scheme's record for the summary, and the arrays for its figures."""
    findings, number = Findings(), subject.numbers[0]
    stencil = algebra.symbolic_stencil(subject.frozen, subject.point(abs(number)))
    record: dict[str, Any] = {
        "scheme": subject.scheme.name,
        "pde": subject.model,
        "cfl": number if subject.moves else None,
        "diffusion_number": subject.diffusion_number if subject.moves else number,
    }
    record |= _describe_assumptions(subject, stencil, findings)
    record |= _describe_amplification(subject, stencil, findings)
    record |= stability_words.describe_stability(subject, findings)
    record |= describe_errors(stencil, subject.frozen, number, subject.diffusion_number, findings)
    record |= stability_words.describe_monotonicity(subject, findings)
    if subject.can_diffuse:
        record |= stability_words.describe_region(subject, findings)
    limit = record["cfl_limit"] or record["diffusion_limit"]
    return record | {"findings": findings.items}, curves.figure_arrays(subject, limit)


def _describe_assumptions(subject: Subject, stencil: algebra.Stencil, findings: Findings) -> dict[str, Any]:
    scheme, record = subject.scheme, {"linearised": subject.is_nonlinear}
    if stencil.coefficient == 1:
        name = "speed" if subject.moves else "diffusion"
        findings.add("Assumption", f"The formula has no symbol for the {name}, so what follows is for a {name} of 1.")
    if any(contains(tree, T, POSITION) for tree in subject.frozen.trees.values()):
        findings.add(
            "Assumption", "The weights depend on x or t. The numbers that follow are for x = 1 and t = 0 only."
        )
    if isinstance(scheme, LimitedScheme):
        record["tvd"] = curves.is_tvd(scheme.limiter)
        inside = "lies in Sweby's region, so the scheme is TVD for |ν| ≤ 1"
        findings.add("Limiter", f"φ(r) {inside}." if record["tvd"] else "φ(r) leaves Sweby's TVD region.")
        about = "smooth data, with φ replaced by its tangent at r = 1"
        findings.add("Linearisation", f"The scheme is nonlinear. What follows is for {about}.")
    elif subject.is_nonlinear:
        about = "its linearisation about a constant state"
        findings.add("Linearisation", f"The scheme is nonlinear. What follows is for {about}.")
    elif subject.model == "advection" and (not isinstance(scheme, FormulaScheme) or scheme.mentions("flux")):
        findings.add("Linearisation", "For a nonlinear flux, what follows is for the linearisation f(u) = a u.")
    return record


def _factor(stencil: algebra.Stencil) -> Any:
    return algebra.level_symbol(stencil, 0, -1) / algebra.level_symbol(stencil, 1)


def _describe_amplification(subject: Subject, stencil: algebra.Stencil, findings: Findings) -> dict[str, Any]:
    scheme = subject.scheme
    if scheme.levels == 3:
        polynomial, roots = algebra.characteristic_polynomial(stencil)
        findings.add("Characteristic polynomial", "", [(polynomial, 0)])
        findings.add("Roots", "", [("g_1", roots[0]), ("g_2", roots[1])])
        whole = sum(power * coefficient for power, coefficient in polynomial.items())
        return {"characteristic_polynomial": as_text(whole), "roots": [*map(as_text, roots)]}
    factor, squared = _factor(stencil), algebra.squared_amplification(stencil)
    shown = [("g", factor)]
    if isinstance(scheme, LinesScheme) and scheme.tableau:
        euler = algebra.symbolic_stencil(subject.euler_step(), subject.point(abs(subject.numbers[0])))
        powers = enumerate(scheme.tableau.stability_polynomial())
        shown = [
            ("g", sum(as_rational(each) * sympy.Symbol("z") ** k for k, each in powers)),
            ("z", _factor(euler) - 1),
        ]
    findings.add("Amplification factor", "", [*shown, (sympy.Abs(sympy.Symbol("g")) ** 2, squared)])
    return {"amplification": as_text(factor), "amplification_squared": as_text(squared)}
