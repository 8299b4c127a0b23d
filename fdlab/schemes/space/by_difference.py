"""A `space` that is given by one difference for each derivative: summation by parts, compact, or typed."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace

from fdlab.expressions.algebra import are_identical
from fdlab.expressions.calculus import differentiate, gradient, is_linear
from fdlab.expressions.jumps import switch_of
from fdlab.expressions.tree import ZERO, Node, contains, fold, rebuild, total, walk
from fdlab.problems.derivatives import as_jet, derivative, jets_in, without_brackets
from fdlab.problems.equation import Equation
from fdlab.problems.symbols import AXES, POSITIONS, State, T, U, unknowns
from fdlab.schemes.scheme import TermName
from fdlab.schemes.space.difference import Difference
from fdlab.schemes.space.differences import Space
from fdlab.schemes.space.operators import DIFFERENCED, Differenced, LineOperator, SawtoothDamping, SplitFlux, Summing

_DERIVATIVE_OF: dict[TermName, int] = {"speed": 1, "flux": 1, "diffusion": 2}
_LEAST_COMPACT_DAMPING = 4


def _counts(equation: Equation) -> Iterator[int]:
    """How often each derivative and each bracket of the equation differentiates, along each axis."""
    for node in walk(*equation.rates):
        letters = node.value if node.op == "derivative" else jet.letters if (jet := as_jet(node)) else ""
        yield from filter(None, map(letters.count, AXES))


def _is_stirred(equation: Equation) -> bool:
    """Whether one unknown is carried by a smooth flow that varies along its own direction, and has no divergence."""
    speeds = [speed for speed in equation.speeds if speed is not None]
    if equation.time_order > 1 or len(speeds) < equation.dimensions or jets_in(*speeds):
        return False
    stretching = [differentiate(speed, position) for speed, position in zip(speeds, POSITIONS, strict=False)]
    is_smooth = not any(map(switch_of, walk(*speeds)))
    return is_smooth and any(each is not ZERO for each in stretching) and are_identical(total(stretching), ZERO)


def _in_skew_form(equation: Equation) -> State:
    """a·∇u as (a·∇u + ∇·(a u))/2, whose differences keep the energy."""
    pairs = ((speed, letter) for speed, letter in zip(equation.speeds, AXES, strict=False) if speed is not None)
    carried = total(speed * derivative(U, letter) + derivative(speed * U, letter) for speed, letter in pairs)
    return (equation.higher_order_terms[0] + equation.source[0] - carried / 2,)


@dataclass(frozen=True)
class ByDifference(Space):
    """Each difference acts along every axis. A third or higher derivative that has none is made of the lower ones."""

    differences: tuple[Difference, ...]
    # Whether it closes its ends by rows that sum by parts. Otherwise it is explicit, and reads ghost values.
    sums_by_parts: bool
    # The two sides of each difference, where it has a text.
    texts: tuple[tuple[Node, Node], ...] = field(default=(), compare=False)
    is_typed: bool = False

    is_by_differences = True

    @classmethod
    def diagonal_norm(cls, order: int) -> "ByDifference":
        return cls((Difference.central(1, order), Difference.central(2, order)), sums_by_parts=True)

    @property
    def bracket_order(self) -> None:
        """The equation is differenced as it was typed."""
        return None

    def as_explicit(self) -> "ByDifference":
        """It has the same leading error inside, and far less to work out at a single point."""
        return replace(self, differences=tuple(each.as_explicit() for each in self.differences), sums_by_parts=False)

    def _of(self, derivative: int) -> Difference | None:
        return next((each for each in self.differences if each.derivative == derivative), None)

    def _parts(self, count: int) -> list[Difference]:
        """The differences that make up a derivative; none if it cannot be made."""
        if own := self._of(count):
            return [own]
        lower = self._of(2) or self._of(1)
        if count < 3 or lower is None:
            return []
        rest = count - lower.derivative
        others = [lower] * rest if lower.derivative == 1 else self._parts(rest)
        return [lower, *others] if others else []

    def why_inapplicable(self, equation: Equation) -> str:
        lacking = [count for count in _counts(equation) if not self._parts(count)]
        return f"its 'space' lists no difference for u_{'x' * min(lacking)}" if lacking else ""

    def _used(self, equation: Equation) -> set[Difference]:
        return {part for count in _counts(equation) for part in self._parts(count)}

    def why_partly_unused(self, equation: Equation) -> str:
        used = self._used(equation)
        if self.sums_by_parts and equation.space_order() > 1:
            # A bracket such as (k*u_x)_x damps the sawtooth as the second difference does.
            used.update(self._parts(2))
        unused = [each.derivative for each in self.differences if each not in used and self.is_typed]
        return f"the equation has no u_{'x' * unused[0]}, so that difference would do nothing" if unused else ""

    def mentions(self, term: TermName) -> bool:
        return term not in _DERIVATIVE_OF or self._of(_DERIVATIVE_OF[term]) is not None

    def formulas(self) -> list[tuple[Node, Node]]:
        return list(self.texts)

    def rates(self, equation: Equation) -> State:
        variables = self.variables(equation)
        state = unknowns(len(variables))
        keeps_energy = self.sums_by_parts and not any(each.is_compact for each in self.differences)
        # An explicit second difference needs the first, to fix its norm.
        family = tuple(each for each in self.differences if each.derivative <= 2)
        if not keeps_energy:
            family = tuple(each for each in family if each in self._used(equation))
        varies = not (keeps_energy or equation.with_source((ZERO,) * equation.count).has_constant_coefficients)

        def summing(part: Difference) -> Summing:
            return Summing(part, family if part in family else (part,), varies)

        def marked(operator: LineOperator, axis: int, *operands: Node) -> Node:
            return Differenced(operator, axis, operands, state, T).node

        def differenced(value: Node, letters: str) -> Node:
            if self.sums_by_parts and letters.replace("t", "") == AXES:
                # In both orders, so that each side has the slope along it, which its flux may need.
                return (differenced(differenced(value, "x"), "y") + differenced(differenced(value, "y"), "x")) / 2
            for axis, letter in enumerate(AXES):
                for part in self._parts(letters.count(letter)):
                    if not self.sums_by_parts:
                        value = part.applied(value, axis)
                    elif keeps_energy and part.derivative == 1 and len(state) == 1 and _is_nonlinear_flux(value):
                        value = marked(SplitFlux(part, family), axis, value, U)
                    else:
                        value = marked(summing(part), axis, value)
            return value

        def damping(bracket: Node, letters: str) -> Node:
            if letters not in tuple(AXES) or not (operator := self._sawtooth_damping(summing)):
                return ZERO
            inside = without_brackets(bracket)
            if any(jet.space_order > 1 for jet in jets_in(inside)):
                return ZERO
            slopes = gradient(inside, lambda leaf: as_jet(leaf) is not None)
            return total(
                marked(operator, AXES.index(letters), fold(k, visit), state[variables.index_of(jet)])
                for leaf, k in slopes.items()
                if (jet := as_jet(leaf)) and jet.letters.replace("t", "") == letters
            )

        def visit(node: Node, args: list[Node]) -> Node:
            if jet := as_jet(node):
                is_stored = "t" not in jet.letters or jet.variable in variables.velocities
                return differenced(state[variables.index_of(jet)], jet.letters) if is_stored else ZERO
            if node.op == "derivative":
                return differenced(args[0], node.value) + damping(node.args[0], node.value)
            return rebuild(node, args)

        rates = _in_skew_form(equation) if keeps_energy and _is_stirred(equation) else equation.rates
        return self.of_first_order(equation, [fold(rate, visit) for rate in rates])

    def _sawtooth_damping(self, summing: Callable[[Difference], Summing]) -> SawtoothDamping | None:
        """As strong as the second difference's, and of no lower order than the first, inside or at an end."""
        first, second = self._of(1), self._of(2)
        if not (self.sums_by_parts and first and second and first.is_centred):
            return None
        width = max(first.order // 2 + 1, _LEAST_COMPACT_DAMPING * first.is_compact)
        return SawtoothDamping(summing(first), width, -second.on_sawtooth / 4**width)


def _is_nonlinear_flux(tree: Node) -> bool:
    """Whether it is a function of u alone, and no linear one."""
    is_plain = not contains(tree, *POSITIONS) and not any(node.op == DIFFERENCED for node in walk(tree))
    return is_plain and not is_linear(tree, lambda leaf: leaf is U)
