"""The full analysis of one scheme: numbers for the summary, findings in words, and curves."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from decimal import Decimal
from typing import Any

import numpy as np
import sympy

from fdlab.analysis import algebra, curves
from fdlab.analysis.error_terms import describe_errors
from fdlab.analysis.findings import Findings
from fdlab.analysis.frozen import FrozenScheme, Point, freeze
from fdlab.analysis.ranges import Range, find_ranges
from fdlab.analysis.truncation import Setting, order_of
from fdlab.analysis.von_neumann import Judgement, growth, is_monotone, judge
from fdlab.errors import InputError
from fdlab.expressions.calculus import is_linear
from fdlab.expressions.precise import as_fraction
from fdlab.expressions.symbolic import as_text
from fdlab.expressions.tree import ZERO
from fdlab.problems.equations.advection import Advection, Wave
from fdlab.problems.equations.base import Equation
from fdlab.problems.equations.conservation import Conservation
from fdlab.problems.symbols import U
from fdlab.schemes.formula import FormulaScheme
from fdlab.schemes.limiters import LimitedScheme
from fdlab.schemes.lines import LinesScheme, has_fixed_step
from fdlab.schemes.scheme import Scheme, is_unknown
from fdlab.schemes.tableaux import TABLEAUX

MODELS: dict[str, Equation] = {"advection": Advection(), "wave": Wave(), "heat": Advection(ZERO, 1.0)}
_WITH_DIFFUSION = Advection(diffusion=1.0)
_BURGERS = Conservation(U**2 / 2)
_DEFAULT_CFL, _DEFAULT_DIFFUSION_NUMBER = 0.9, 0.4
_WIDEST_REGION_FORMULA = 2


def guess_model(scheme: Scheme) -> str:
    """The first equation that the scheme is consistent with."""
    for name, equation in MODELS.items():
        exponent = 2.0 if name == "heat" else 1.0
        if not scheme.misfit(equation) and order_of(scheme, equation, Setting(0.37, exponent)) > 0:
            return name
    if isinstance(scheme, FormulaScheme) and scheme.mentions("diffusion") and not scheme.mentions("speed"):
        return "heat"
    # A scheme for a second-order equation cannot tell a steady rise from rest.
    weights = freeze(scheme, MODELS["advection"]).float_weights(Point.in_the_limit(0.37, 0))
    blind = scheme.levels == 3 and abs(sum(level * weight for (level, _), weight in weights.items())) < 1e-12
    return "wave" if blind else "advection"


class Study:
    """`courants` are the CFL numbers to look at, the first of them closely; the diffusion number is held fixed."""

    def __init__(
        self, scheme: Scheme, model: str | None, courants: Sequence[float], diffusion_number: float | None
    ) -> None:
        if not has_fixed_step(scheme):
            raise InputError(f"'{scheme.name}' picks its own steps, so it has no CFL limit. Try the stepper rk4.")
        self.scheme, self.model = scheme, model or guess_model(scheme)
        self.moves = self.model != "heat"
        can_diffuse = not isinstance(scheme, FormulaScheme) or scheme.mentions("diffusion")
        self.can_diffuse = can_diffuse and self.model == "advection"
        if reason := scheme.misfit(MODELS[self.model]):
            raise InputError(f"cannot analyse '{scheme.name}' for this equation: {reason}. Leave out --pde.")
        if diffusion_number and self.moves and not self.can_diffuse:
            raise InputError(
                f"'{scheme.name}' has no diffusion term. Leave out --diffusion-number, or try ftcs or crank_nicolson."
            )
        if courants and not self.moves:
            raise InputError(f"'{scheme.name}' is analysed for the heat equation. Give --diffusion-number, not --cfl.")
        self.diffusion_number = diffusion_number or 0.0
        self.numbers = list(courants) or [_DEFAULT_CFL if self.moves else diffusion_number or _DEFAULT_DIFFUSION_NUMBER]
        self.symbol = "ν" if self.moves else "d"
        self.frozen = freeze(scheme, _WITH_DIFFUSION if self.moves and diffusion_number else MODELS[self.model])
        self.stencil = algebra.symbolic_stencil(self.frozen, self.point(abs(self.numbers[0])))
        self.findings = Findings()
        self.arrays: dict[str, np.ndarray] = {}
        self.record: dict[str, Any] = {"scheme": scheme.name, "pde": self.model}
        self.record |= {"cfl": self.numbers[0] if self.moves else None}
        self.record |= {"diffusion_number": self.diffusion_number if self.moves else self.numbers[0]}
        self._linearisation()
        self._amplification()
        self._stability()
        self.record |= describe_errors(self.stencil, self.frozen, self.numbers[0], self.diffusion_number, self.findings)
        self._monotonicity()
        if self.can_diffuse:
            self._region()
        self._curves()
        self.record["findings"] = self.findings.items

    def point(self, number: Decimal | float) -> Point:
        return Point.in_the_limit(number, self.diffusion_number) if self.moves else Point.in_the_limit(0, number)

    def _linearisation(self) -> None:
        scheme = self.scheme
        self.record["linearised"] = not is_linear(scheme.residuals(self.frozen.equation)[0], is_unknown)
        if isinstance(scheme, LimitedScheme):
            self.record["tvd"] = curves.is_tvd(scheme.limiter)
            inside = (
                "lies in Sweby's region, so the scheme is TVD for |ν| ≤ 1"
                if self.record["tvd"]
                else "leaves Sweby's region, so the scheme is not TVD"
            )
            self.findings.add("Limiter", f"φ(r) {inside}.")
            self.findings.add(
                "Linearisation",
                "The scheme is nonlinear. What follows is for smooth data, with φ replaced by its tangent at r = 1.",
            )
        elif self.record["linearised"]:
            self.findings.add(
                "Linearisation",
                "The scheme is nonlinear. What follows is for its linearisation about a constant state.",
            )
        elif self.model == "advection" and not scheme.misfit(_BURGERS):
            self.findings.add(
                "Linearisation", "For a nonlinear flux, what follows is for the linearisation f(u) = a u."
            )

    def _amplification(self) -> None:
        scheme, stencil, add = self.scheme, self.stencil, self.findings.add
        if scheme.levels == 3:
            polynomial, roots = algebra.characteristic_polynomial(stencil)
            self.record |= {"characteristic_polynomial": as_text(polynomial), "roots": [*map(as_text, roots)]}
            add("Characteristic polynomial", "", [(polynomial, 0)])
            add("Roots", "", [("g_1", roots[0]), ("g_2", roots[1])])
            return
        factor = algebra.level_symbol(stencil, 0, -1) / algebra.level_symbol(stencil, 1)
        shown = [("g", factor)]
        if isinstance(scheme, LinesScheme) and scheme.tableau:
            euler = algebra.symbolic_stencil(self._euler_step(scheme), self.point(abs(self.numbers[0])))
            z = sympy.Symbol("z")
            series = sum(
                sympy.Rational(*as_fraction(each).as_integer_ratio()) * z**k
                for k, each in enumerate(scheme.tableau.stability_polynomial())
            )
            shown = [
                ("g", series),
                ("z", algebra.level_symbol(euler, 0, -1) / algebra.level_symbol(euler, 1) - 1),
            ]
        squared = algebra.squared_amplification(stencil)
        self.record |= {"amplification": as_text(factor), "amplification_squared": as_text(squared)}
        add("Amplification factor", "", [*shown, (sympy.Pow(sympy.Abs(sympy.Symbol("g")), 2), squared)])

    def _euler_step(self, scheme: LinesScheme) -> FrozenScheme:
        return freeze(replace(scheme, tableau=TABLEAUX["euler"]), self.frozen.equation)

    def _signed_ranges(self, test: Callable[[Point], Judgement]) -> dict[int, list[Range]]:
        """The ranges of |ν| for each sign of the speed."""

        def scan(sign: int) -> list[Range]:
            return [*find_ranges(lambda number: test(self.point(number.copy_sign(sign))), self.frozen.smallest_number)]

        ranges = {1: scan(1)}
        if self.moves:
            ranges[-1] = ranges[1] if self._is_symmetric() else scan(-1)
        return ranges

    def _is_symmetric(self) -> bool:
        for number in (0.37, 1.61, 4.3):
            ahead, back = (self.frozen.float_weights(self.point(sign * number)) for sign in (1, -1))
            if any(abs(weight - back.get((level, -k), 0)) > 1e-13 for (level, k), weight in ahead.items()):
                return False
        return True

    def _in_words(self, ranges: dict[int, list[Range]]) -> str:
        if ranges[1] == ranges.get(-1):
            return " or ".join(each.describe("|ν|") for each in ranges[1])
        signed = [*(each.negated() for each in ranges.get(-1, [])[::-1]), *ranges[1]]
        return " or ".join(each.describe(self.symbol) for each in signed)

    def _stability(self) -> None:
        ranges = self._signed_ranges(lambda point: judge(self.frozen, point) or Judgement(False))
        sign = -1 if self.numbers[0] < 0 else 1
        wide = [each for each in ranges[sign] if each.low < each.high]
        verdict = "unstable" if not wide else "unconditional" if wide[0][:2] == (0, math.inf) else "conditional"
        self.limit, included = None, None
        if verdict == "conditional":
            top = wide[0].high < math.inf
            self.limit, included = (wide[0].high, wide[0].high_included) if top else (wide[0].low, wide[0].low_included)
        largest = growth(self.frozen.float_weights(self.point(self.numbers[0])))
        signed = [each if side > 0 else each.negated() for side, found in ranges.items() for each in found]
        self.record |= {
            "verdict": verdict,
            "cfl_limit": self.limit if self.moves else None,
            "diffusion_limit": None if self.moves else self.limit,
            "limit_included": included,
            "stable_ranges": [each._asdict() for each in sorted(signed)],
            "growth": largest,
        }
        everywhere = f"every {'CFL' if self.moves else 'diffusion'} number"
        side = "" if ranges[1] == ranges.get(-1, ranges[1]) else f" when a {'>' if sign > 0 else '<'} 0"
        text = {
            "unstable": f"Unstable at {'almost ' * bool(ranges[sign])}{everywhere}{side}.",
            "unconditional": f"Unconditionally stable{side}.",
            "conditional": f"Conditionally stable{side}.",
        }[verdict]
        if signed and (side or verdict != "unconditional"):
            text += f" It is stable for {self._in_words(ranges)}."
        if self.limit:
            reason = ": a double root on the unit circle grows linearly" * (self.scheme.levels == 3)
            text += f" The limit, {self.limit:.6f}, is " + ("itself stable." if included else f"not stable{reason}.")
        fixed = f" and d = {self.diffusion_number:g}" * bool(self.diffusion_number and self.moves)
        self.findings.add(
            "Stability",
            f"{text} At {self.symbol} = {self.numbers[0]:g}{fixed}, the largest |g| is {largest:.7g}.",
        )

    def _monotonicity(self) -> None:
        if self.record["linearised"]:
            self.record["monotone_ranges"] = None
            return
        ranges = self._signed_ranges(lambda point: Judgement(is_monotone(self.frozen, point)))
        self.record["monotone_ranges"] = [each._asdict() for each in ranges[1]]
        if not any(ranges.values()):
            text = "Never monotone: it can make new maxima and minima."
        elif all(found and found[0][:2] == (0, math.inf) for found in ranges.values()):
            text = "Always monotone."
        else:
            only = "only " * all(each.low == each.high for found in ranges.values() for each in found)
            text = f"Monotone {only}for {self._in_words(ranges)}."
        self.findings.add("Monotonicity", text)

    def _region(self) -> None:
        frozen = freeze(self.scheme, _WITH_DIFFUSION)
        most_courant = 1.4 * max(self.limit or 0, 1.0, abs(self.numbers[0]))
        self.arrays |= curves.stable_region(frozen, most_courant, max(1.0, 1.4 * self.diffusion_number))
        if max(abs(offset) for _, offset in frozen.trees) > _WIDEST_REGION_FORMULA:
            self.findings.add("With diffusion", "The figure shows the stable region in the plane of ν and d.")
            return
        found = algebra.region_conditions(algebra.symbolic_stencil(frozen, Point.in_the_limit(0.37, 0.21)))
        trials = [
            (Decimal(nu) / 97, Decimal(d) / 193)
            for nu in (*range(3, 130, 9), 200, 900)
            for d in (*range(1, 120, 9), 300, 4000)
        ]
        truth = [(judge(frozen, Point.in_the_limit(*trial)) or Judgement(False)).stable for trial in trials]
        holds = {condition: np.array([algebra.holds_at(condition, *trial) for trial in trials]) for condition in found}

        def together(conditions: list[Any]) -> list[bool]:
            return np.all([np.ones(len(trials), bool), *(holds[each] for each in conditions)], axis=0).tolist()

        for condition in found[:]:
            if together([other for other in found if other != condition]) == together(found):
                found.remove(condition)
        is_exact = together(found) == truth
        inequalities = [algebra.as_inequality(each, physical) for physical in (False, True) for each in found]
        self.record |= {
            "stable_region": [*map(as_text, inequalities[len(found) :])],
            "stable_region_is_exact": is_exact,
        }
        if not found or not any(truth):
            text = "Stable for every ν and d." if all(truth) else "See the figure." if any(truth) else "Never stable."
            inequalities = []
        else:
            text = f"For a > 0, {'stable just when' if is_exact else 'stability needs (see the figure for the rest)'}:"
        self.findings.add("With diffusion", text, inequalities)

    def _curves(self) -> None:
        numbers, scheme = sorted(set(self.numbers)), self.scheme
        if len(numbers) == 1:
            scale = math.copysign(1.0 if self.moves else 0.5, numbers[0])
            numbers = sorted({*numbers, *(scale * share for share in (0.25, 0.5, 0.75, 1.0))})
        self.arrays |= curves.mode_curves(self.frozen, numbers, [self.point(number) for number in numbers])
        reach = 1.5 * max(self.limit or 0, abs(self.numbers[0]), 1.0 if self.moves else 0.5)
        scanned = np.linspace(-reach * self.moves, reach, 120 + self.moves * 2)[1 - self.moves :]
        self.arrays |= curves.growth_curve(self.frozen, scanned, [self.point(number) for number in scanned])
        if isinstance(scheme, LimitedScheme):
            ratios = np.linspace(-0.5, 3.5, 401)
            self.arrays |= {"ratio": ratios, "limiter": curves.limiter_values(scheme.limiter, ratios)}
        if isinstance(scheme, LinesScheme) and scheme.tableau:
            shown = [self.numbers[0], *([math.copysign(self.limit, self.numbers[0])] if self.limit else [])]
            self.arrays |= {
                "stepper_polynomial": scheme.tableau.stability_polynomial(),
                "eigenvalue_numbers": np.array(shown),
                "eigenvalues": np.array(
                    [curves.space_eigenvalues(self._euler_step(scheme), self.point(each)) for each in shown]
                ),
            }
