"""A smooth solution of any equation near a point, as a Taylor polynomial in decimals.

The data at one time are arbitrary, and the equation gives every derivative in time from them.
"""

import math
from collections.abc import Callable, Hashable, Iterator, Sequence
from decimal import Decimal
from functools import lru_cache
from itertools import product

from fdlab.expressions.calculus import differentiate
from fdlab.expressions.precise import as_decimal, evaluate_all
from fdlab.expressions.tree import ZERO, Node, substitute, symbol, walk
from fdlab.problems.derivatives import as_jet, without_brackets
from fdlab.problems.symbols import State, T, X, Y

# The powers of x, y and t in a term.
Powers = tuple[int, int, int]
CONSTANT: Powers = (0, 0, 0)
_LETTERS = "xyt"
_COORDINATES = {X: (1, 0, 0), Y: (0, 1, 0), T: (0, 0, 1)}
_NOTHING = Decimal(0)


@lru_cache(maxsize=256)
def _in_symbols(op: str, count: int, value: Hashable) -> Node:
    return Node(op, tuple(symbol(f"argument {index}") for index in range(count)), value)


@lru_cache(maxsize=4096)
def _partials(node: Node) -> tuple[tuple[Node, Node], ...]:
    """Each argument, with the node's derivative with respect to it."""
    general = _in_symbols(node.op, len(node.args), node.value)
    arguments = dict(zip(general.args, node.args, strict=True))
    slopes = ((argument, substitute(differentiate(general, name), arguments)) for name, argument in arguments.items())
    return tuple((argument, slope) for argument, slope in slopes if slope is not ZERO)


class LocalSolution:
    """Use it within `precision()`.

    `data` gives the coefficients that the equation leaves free, and `leaf` the values of x, y, t and any symbol.
    """

    def __init__(
        self,
        rates: State,
        time_orders: Sequence[int],
        data: Callable[[int, Powers], Decimal],
        leaf: Callable[[Node], Decimal],
    ) -> None:
        self.rates = tuple(map(without_brackets, rates))
        self.time_orders = time_orders
        self.data = data
        self.leaf = leaf
        self._nodes = [walk(rate) for rate in self.rates]
        self._series: dict[Node, dict[Powers, Decimal]] = {}
        self._unknowns: dict[tuple[int, Powers], Decimal] = {}
        self._constant: dict[Node, bool] = {}

    def coefficient(self, variable: int, powers: Powers) -> Decimal:
        if (variable, powers) not in self._unknowns:
            self._unknowns[variable, powers] = self._from_equation(variable, powers)
        return self._unknowns[variable, powers]

    def _from_equation(self, variable: int, powers: Powers) -> Decimal:
        order = self.time_orders[variable]
        if powers[2] < order:
            return self.data(variable, powers)
        earlier = (powers[0], powers[1], powers[2] - order)
        # Arguments first, or a long sum would recurse too deeply.
        for node in self._nodes[variable]:
            if earlier == CONSTANT or not self._is_constant(node):
                self._term(node, earlier)
        return self._term(self.rates[variable], earlier) / math.perm(powers[2], order)

    def _is_constant(self, node: Node) -> bool:
        if node not in self._constant:
            self._constant[node] = not node.varies and node is not T and all(map(self._is_constant, node.args))
        return self._constant[node]

    def _term(self, node: Node, powers: Powers) -> Decimal:
        series = self._series.setdefault(node, {})
        if powers not in series:
            series[powers] = self._work_out(node, powers)
        return series[powers]

    def _work_out(self, node: Node, powers: Powers) -> Decimal:
        if jet := as_jet(node):
            counts = [jet.letters.count(letter) for letter in _LETTERS]
            x, y, t = (power + count for power, count in zip(powers, counts, strict=True))
            return math.prod(map(math.perm, (x, y, t), counts)) * self.coefficient(jet.variable, (x, y, t))
        if powers == CONSTANT:
            return self._value(node)
        if not node.args:
            return Decimal(_COORDINATES.get(node) == powers)
        return self._by_chain_rule(node, powers)

    def _value(self, node: Node) -> Decimal:
        if node.op == "number":
            return as_decimal(node.value)
        if node.op in ("symbol", "field"):
            return self.leaf(node)
        general = _in_symbols(node.op, len(node.args), node.value)
        values = {name: self._term(arg, CONSTANT) for name, arg in zip(general.args, node.args, strict=True)}
        return evaluate_all((general,), values.__getitem__)[general]

    def _by_chain_rule(self, node: Node, powers: Powers) -> Decimal:
        """Compare coefficients in f′ = Σ (∂f/∂g)·g′, along a coordinate whose power is not 0."""
        along = max(range(3), key=lambda index: (powers[index] > 0, -powers[index]))
        found = _NOTHING
        for argument, slope in _partials(node):
            if self._is_constant(argument):
                continue
            for own, rest in [(powers, CONSTANT)] if self._is_constant(slope) else _splits(powers, along):
                # A branch that is not taken has slope 0, and may be undefined.
                if (factor := self._term(slope, rest)) and (term := self._term(argument, own)):
                    found += own[along] * term * factor
        return found / powers[along]

    def polynomials(self, degrees: Sequence[int], dimensions: int) -> list[dict[Powers, Decimal]]:
        """For each variable, the terms whose degree in space is at most `degrees[power of t]`."""
        found: list[dict[Powers, Decimal]] = [{} for _ in self.rates]
        for power, degree in enumerate(degrees):
            for x, y in _space_powers(degree, dimensions):
                for variable, terms in enumerate(found):
                    terms[x, y, power] = self.coefficient(variable, (x, y, power))
        return found


def _space_powers(degree: int, dimensions: int) -> Iterator[tuple[int, int]]:
    for total in range(degree + 1):
        for y in range(total + 1 if dimensions == 2 else 1):
            yield total - y, y


@lru_cache(maxsize=4096)
def _splits(powers: Powers, along: int) -> list[tuple[Powers, Powers]]:
    """The ways to share the powers between two factors, of which the first has some along that coordinate."""
    shares = product(*(range(index == along, power + 1) for index, power in enumerate(powers)))
    return [((x, y, t), (powers[0] - x, powers[1] - y, powers[2] - t)) for x, y, t in shares]
