"""Write out what operators do: derivatives in an equation, and differences in a scheme."""

from dataclasses import dataclass, replace
from functools import reduce

from fdlab import limits
from fdlab.errors import InputError
from fdlab.expressions.notation.cursor import Doubts
from fdlab.expressions.notation.scope import Scope
from fdlab.expressions.notation.terms import Index, NotationTerm, changed, is_operator, joined, numeral, parts

# The weight of each neighbour, and the multiple of the step that divides their sum, if any.
DIFFERENCES: dict[str, tuple[dict[int, int], int]] = {
    "delta2": ({1: 1, 0: -2, -1: 1}, 0),
    "Delta+": ({1: 1, 0: -1}, 0),
    "Delta-": ({0: 1, -1: -1}, 0),
    "D+": ({1: 1, 0: -1}, 1),
    "D-": ({0: 1, -1: -1}, 1),
    "D0": ({1: 1, -1: -1}, 2),
}
# These are taken at the point j, so they cannot move with a difference.
_LOCAL_SYMBOLS = ("a", "b", "nu", "d", "a_x", "a_y", "nu_x", "nu_y", "d_x", "d_y")


def _sum(terms: list[NotationTerm]) -> NotationTerm:
    return reduce(lambda left, right: joined("+", left, right), terms)


def _times(factor: NotationTerm, term: NotationTerm) -> NotationTerm:
    return term if factor.op == "number" and factor.text == "1" else joined("*", factor, term)


def _factors(term: NotationTerm, power: int = 1) -> set[tuple[str, int]]:
    """The names that multiply (1) or divide (-1) a product."""
    match term.op, term.args:
        case "name", _:
            return {(term.text, power)}
        case "*" | "/", (left, right):
            return _factors(left, power) | _factors(right, -power if term.op == "/" else power)
        case "neg" | "^", (base, *_):
            return _factors(base, power)
    return set()


def check_scaling(equation: NotationTerm, scope: Scope, doubts: Doubts) -> None:
    """Some books divide δ² by Δx², and some do not divide D₊ by Δx. The steps beside an operator give them away."""
    steps_in_time = {"dt", *filter(scope.is_step_letter, ("k", "tau"))}
    divisors = {name for part in parts(equation) for name, power in _factors(part) if power < 0}
    is_rate = bool(divisors & steps_in_time)

    def check(term: NotationTerm, beside: set[tuple[str, int]]) -> None:
        beside = beside | _factors(term)
        for arg in term.args:
            check(arg, beside | _factors(term.args[0]) if term.op == "apply" else beside)
        if term.op != "operator" or term.text not in DIFFERENCES:
            return
        wants_division = (is_rate or ("dt", 1) in beside) and not beside & {("dx", -1), ("dy", -1)}
        if not DIFFERENCES[term.text][1] and wants_division:
            raise doubts.at(term, "fdlab does not divide δ² or Δ₊ by the step, as some books do. Write the division.")
        if DIFFERENCES[term.text][1] and not (wants_division or beside & {("dx", 1), ("dy", 1)}):
            raise doubts.at(term, "fdlab divides D₊, D₋ and D₀ by the step. Write Δ₊ or Δ₋ for a plain difference.")

    check(equation, set())


@dataclass(frozen=True)
class Operators:
    scope: Scope
    doubts: Doubts
    axes: str
    # Inside a divergence, the component of a gradient that is being written.
    component: str = ""

    def written_out(self, term: NotationTerm) -> NotationTerm:
        if is_operator(term):
            operator = next(part for part in parts(term) if part.op == "operator")
            raise self.doubts.at(operator, "this operator acts on nothing. Put a value after it.")
        if term.op == "apply":
            return self.applied(*term.args)
        inner = replace(self, component="") if term.op in ("call", "^") else self
        args = tuple(map(inner.written_out, term.args))
        return self.derivative(args[0], term.text, term) if term.op == "derivative" else term._replace(args=args)

    def applied(self, operator: NotationTerm, operand: NotationTerm) -> NotationTerm:
        result = self._applied(operator, operand)
        if sum(1 for _ in parts(result)) > limits.EXPRESSION_LENGTH.most // 4:
            raise InputError(f"{limits.EXPRESSION_LENGTH.exceeded()}, once its operators are written out. Use stages.")
        return result

    def _applied(self, operator: NotationTerm, operand: NotationTerm) -> NotationTerm:
        if not is_operator(operator):
            return _times(self.written_out(operator), self.written_out(operand))
        match operator.op, operator.args:
            case "operator", _:
                return self.act(operator, operand)
            case (("+" | "-" | "neg"), args):
                return operator._replace(args=tuple(self.applied(arg, operand) for arg in args))
            case (("*" | "apply"), (outer, inner)):
                return self.applied(outer, joined("apply", inner, operand))
            case "/", (above, below) if not is_operator(below):
                return joined("/", self.applied(above, operand), self.written_out(below))
            case "^", (base, power) if power.op == "number" and power.text in ("1", "2", "3", "4"):
                for _ in range(int(power.text)):
                    operand = self.applied(base, operand)
                return operand
        raise self.doubts.at(operator, "fdlab cannot divide by an operator, or take this power of one. Multiply out.")

    def act(self, operator: NotationTerm, operand: NotationTerm) -> NotationTerm:
        name = operator.text
        if name == "identity":
            return self.written_out(operand)
        if name in DIFFERENCES:
            return self.difference(operator, self.written_out(operand))
        if name == "divergence":
            if len(self.axes) > 1 and not any(part.text == "gradient" for part in parts(operand)):
                raise self.doubts.at(operator, "fdlab has no vectors. Write this as (...)_x + (...)_y.")
            components = {axis: replace(self, component=axis).written_out(operand) for axis in self.axes}
            return _sum([self.derivative(each, axis, operator) for axis, each in components.items()])
        if name == "gradient" and len(self.axes) > 1 and not self.component:
            raise self.doubts.at(operator, "fdlab has no vectors. Write this with u_x and u_y.")
        letters = {
            "gradient": [self.component or "x"],
            "laplacian": [2 * axis for axis in self.axes],
            "biharmonic": [2 * first + 2 * second for first in self.axes for second in self.axes],
        }
        operand = self.written_out(operand)
        return _sum([self.derivative(operand, each, operator) for each in letters.get(name, [name[1:]])])

    def derivative(self, operand: NotationTerm, letters: str, typed: NotationTerm) -> NotationTerm:
        if not self.scope.vocabulary.derivatives:
            remedy = "Write a difference in its place." if self.scope.has_steps else "Work it out, and type the result."
            raise self.doubts.at(typed, f"a derivative has no meaning here. {remedy}")
        if operand.op == "derivative":
            return self.derivative(operand.args[0], operand.text + letters, typed)
        if operand.op == "name" and f"{operand.text}_{letters}" in self.scope.values:
            operand = operand._replace(op="bracketed name")
        return NotationTerm("derivative", (operand,), letters, typed.position)

    def difference(self, operator: NotationTerm, operand: NotationTerm) -> NotationTerm:
        weights, steps = DIFFERENCES[operator.text]
        axis = operator.indices[0].letter
        if not axis and len(self.axes) > 1:
            raise self.doubts.at(operator, "this difference has no direction. Write it as in \\delta_x^2 or D_{+y}.")
        if not any(part.op == "value" for part in parts(operand)):
            raise self.doubts.at(operator, "this difference acts on no grid value. Put one after it, as in u_j^n.")
        axis = axis or "x"
        if axis not in self.axes:
            raise self.doubts.at(operator, "this difference is along y, but the values have one index in space.")
        first, *others = (self.moved(operand, axis, points) for points in weights)
        for term, weight in zip(others, list(weights.values())[1:], strict=True):
            first = joined("+" if weight > 0 else "-", first, _times(numeral(abs(weight)), term))
        return joined("/", first, _times(numeral(steps), NotationTerm("name", text=f"d{axis}"))) if steps else first

    def moved(self, term: NotationTerm, axis: str, points: int) -> NotationTerm:
        letters = "ij" if len(self.axes) > 1 else "j"
        along = letters[self.axes.index(axis)]

        def move(leaf: NotationTerm) -> NotationTerm:
            if leaf.op == "name" and (leaf.text in ("x", "y") or self.scope.is_function_of_position(leaf.text)):
                leaf = leaf._replace(op="value", indices=tuple(map(Index, letters)))
            elif leaf.op == "name" and leaf.text in _LOCAL_SYMBOLS and leaf.text in self.scope.vocabulary.symbols:
                raise self.doubts.at(leaf, f"'{leaf.text}' may vary, and a difference cannot move it. Put it in front.")
            indices = (
                each._replace(offset=each.offset + points) if each.letter == along else each for each in leaf.indices
            )
            return leaf._replace(indices=tuple(indices))

        return changed(term, move)
