"""Turn typed text into a checked tree.

Python's `ast` supplies the grammar. It sees only numbers, operators and placeholder names,
and only the node types handled here are accepted, so typed text can never run.
"""

import ast
import math
import re
from bisect import bisect_right
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from dataclasses import field as dataclass_field
from functools import reduce
from typing import Any, TypeAlias

from fdlab import limits, names
from fdlab.errors import InputError
from fdlab.expressions.complex_parts import COMPLEX_FUNCTIONS, IMAGINARY_UNIT
from fdlab.expressions.evaluate import CONSTANTS, UNARY_FUNCTIONS, evaluate
from fdlab.expressions.tokens import Token, fault_at, missing_product, tokenize
from fdlab.expressions.tree import ONE, ZERO, Node, field, named, number, substitute, symbol, walk

_BINARY = {ast.Add: "add", ast.Sub: "sub", ast.Mult: "mul", ast.Div: "div", ast.Pow: "pow"}
_COMPARE = {ast.Lt: "lt", ast.LtE: "le", ast.Gt: "gt", ast.GtE: "ge", ast.Eq: "eq", ast.NotEq: "ne"}
_ANY_NUMBER = range(2, 100)
SUM = "sum"
STEPS = {"dt": "the time step", "dx": "the cell size", "dy": "the cell size along y"}
# A parameter is a number, or an expression in x, y, t and the steps.
Parameters: TypeAlias = Mapping[str, float | Node]


@dataclass(frozen=True)
class Function:
    arities: range | tuple[int, ...]
    build: Callable[..., Node]


def operation(op: str, *arities: int) -> Function:
    return Function(arities, lambda *args: Node(op, args))


def _chained(op: str, args: list[Node] | tuple[Node, ...]) -> Node:
    return reduce(lambda first, second: Node(op, (first, second)), args)


FUNCTIONS: dict[str, Function] = {
    **{name: operation(name, 1) for name in UNARY_FUNCTIONS},
    **{name: operation(name, 2) for name in ("mod", "atan2", "pow")},
    "min": Function(_ANY_NUMBER, lambda *args: _chained("min", args)),
    "max": Function(_ANY_NUMBER, lambda *args: _chained("max", args)),
    "where": operation("where", 3),
    "sech": Function((1,), lambda z: ONE / Node("cosh", (z,))),
    "heaviside": Function((1, 2), lambda z, at_zero=ONE / 2: Node("where", (Node("eq", (z, ZERO)), at_zero, z > 0))),
}
FUNCTION_ALIASES = {
    **{f"arc{name[1:]}": name for name in FUNCTIONS if name[0] == "a" and name != "abs"},
    "ln": "log",
    "minimum": "min",
    "maximum": "max",
    "fabs": "abs",
    "sgn": "sign",
    "power": "pow",
}


@dataclass(frozen=True)
class Vocabulary:
    """What a formula may mention besides the usual functions and constants."""

    symbols: tuple[str, ...] = ()
    parameters: Parameters = dataclass_field(default_factory=dict)
    functions: Mapping[str, Function] = dataclass_field(default_factory=dict)
    # Whether names take indices, as in u[n+1,j].
    grid_values: bool = False
    # Whether a suffix differentiates, as in u_xx and (k*u_x)_x.
    derivatives: bool = False
    # Whether i is the imaginary unit.
    is_complex: bool = False
    # Names that stand for a given tree, such as the unknowns of an equation.
    meanings: Mapping[str, Node] = dataclass_field(default_factory=dict)

    @classmethod
    def of_names_in(cls, text: str) -> "Vocabulary":
        """Takes every name as a symbol, for a formula that is only to be typeset."""
        found = (token.text for token in tokenize(text) if token.kind == "name")
        functions = (*FUNCTIONS, *COMPLEX_FUNCTIONS, SUM)
        symbols = tuple(name for name in found if not names.find(name, functions))
        return cls(symbols, derivatives=True, is_complex=True)

    @property
    def spacings(self) -> set[str]:
        """dx and dy, where they are the numbers of one grid and not symbols."""
        return {name for name in STEPS if name in self.parameters and name not in self.symbols}

    def forgiven(self, typed: str, known: Collection[str]) -> str | None:
        """In capitals, T, A or Dx is more likely another quantity than a slip of the shift key."""
        choices = [name for name in known if name not in self.spacings]
        return names.find(typed, choices) if len(typed) > 1 or typed in "XU" else None


def why_not_known(name: str, known: Collection[str]) -> str:
    if name in STEPS:
        return f"'{name}' is {STEPS[name]}, which has no value here. Write a number in its place."
    remedy = f"{names.suggest(name, known)} Numbers of your own go under 'parameters'."
    return f"'{names.shorten(name)}' is not known here. {remedy}"


def parse(text: str, vocabulary: Vocabulary) -> Node:
    tokens = tokenize(text)
    for token in tokens:
        if token.text == "=":
            raise fault_at(text, token.position, "give the right-hand side alone, or '==' to compare.")
    return _Reader(text, tokens, vocabulary).read()


def parse_equation(text: str, vocabulary: Vocabulary) -> tuple[Node, Node]:
    """The two sides of an equation."""
    tokens = tokenize(text)
    signs = [index for index, token in enumerate(tokens) if token.text == "="]
    if len(signs) != 1:
        position = tokens[signs[1]].position if signs else 0
        example = "u[n+1,j] = u[n,j] - ..." if vocabulary.grid_values else "u_t = u_xx."
        example += " Put a ';' between two equations." if signs else ""
        raise fault_at(text, position, f"an equation has one '=', as in {example}")
    left, right = tokens[: signs[0]], tokens[signs[0] + 1 :]
    return _Reader(text, left, vocabulary).read(), _Reader(text, right, vocabulary).read()


def parse_number(text: str, parameters: Parameters | None = None) -> float:
    return finite_number(text, parse(text, Vocabulary(parameters=parameters or {})))


def finite_number(text: str, tree: Node) -> float:
    value = float(evaluate(tree))
    if not math.isfinite(value):
        raise InputError(f"'{names.shorten(text)}' comes to {value}. Give a finite number, below 1e308.")
    return value


class _Reader:
    def __init__(self, text: str, tokens: list[Token], vocabulary: Vocabulary) -> None:
        self.text, self.tokens, self.vocabulary = text, tokens, vocabulary
        self.columns: list[int] = []
        self.source = ""
        for token in tokens:
            self.columns.append(len(self.source))
            self.source += {"name": "name", "suffix": ".name"}.get(token.kind, token.text) + " "
        # The counters of the sums that are being read.
        self.counters: dict[str, Node] = {}
        self.terms = 0

    def read(self) -> Node:
        if not self.tokens:
            raise fault_at(self.text, len(self.text), "an expression is missing. Type a number or a formula.")
        try:
            return self.convert(ast.parse(self.source, mode="eval").body, 0)
        except SyntaxError as error:
            token = self.token_at(error.offset - 1 if error.offset else len(self.source))
            remedy = "Write abs(z) for |z|." if "|" in self.text else "Check for a missing value or operator."
            raise fault_at(self.text, token.position, f"the formula breaks off here. {remedy}") from None
        except (RecursionError, MemoryError):
            raise InputError(f"{limits.EXPRESSION_DEPTH.exceeded()}. Simplify it.") from None

    def token_at(self, column: int) -> Token:
        return self.tokens[max(bisect_right(self.columns, column) - 1, 0)]

    def fault(self, node: ast.expr, message: str) -> InputError:
        return fault_at(self.text, self.token_at(node.col_offset).position, message)

    def convert(self, node: ast.expr, depth: int) -> Node:
        if depth > limits.EXPRESSION_DEPTH.most:
            raise RecursionError

        def each(*children: ast.expr) -> tuple[Node, ...]:
            return tuple(self.convert(child, depth + 1) for child in children)

        match node:
            case ast.Constant(value=float(value)):
                return number(value)
            case ast.Name():
                return self.name(node)
            case ast.BinOp(left, op, right) if type(op) in _BINARY:
                return Node(_BINARY[type(op)], each(left, right))
            case ast.UnaryOp(ast.UAdd(), operand):
                return each(operand)[0]
            case ast.UnaryOp(op, operand):
                return Node("not" if isinstance(op, ast.Not) else "neg", each(operand))
            case ast.BoolOp(op, values):
                return _chained("and" if isinstance(op, ast.And) else "or", each(*values))
            case ast.Compare(left, ops, others):
                terms = each(left, *others)
                return _chained("and", [Node(_COMPARE[type(op)], terms[i : i + 2]) for i, op in enumerate(ops)])
            case ast.IfExp(test, body, orelse):
                return Node("where", each(test, body, orelse))
            case ast.Attribute(inner) if self.vocabulary.derivatives:
                return Node("derivative", each(inner), self.token_at((node.end_col_offset or 0) - 1).text)
            case ast.Subscript(ast.Name() as name, indices) if self.vocabulary.grid_values:
                return self.grid_value(name, indices.elts if isinstance(indices, ast.Tuple) else [indices])
            case ast.Call(ast.Name() as name, args, []) if self.is_grid_value(name):
                return self.grid_value(name, args)
            case ast.Call(ast.Name() as name, args, []) if self.typed(name).lower() == SUM:
                return self.series(node, args, depth)
            case ast.Call(ast.Name() as name, args, []):
                return self.function(name, len(args)).build(*each(*args))
            case ast.Tuple([_, second, *_]):
                decimal_comma = re.search(r"\d,\d", self.text)
                raise self.fault(
                    second,
                    "a comma is not a decimal point. Write 0.9 for a number, or [1, 2] for a list."
                    if decimal_comma
                    else "one value is wanted here. Put a list in square brackets: [1, 2].",
                )
        indexing = " Write a grid value as u[n+1,j]." * self.vocabulary.grid_values
        raise self.fault(node, f"this is not part of the formula language. Group terms with ( and ).{indexing}")

    def typed(self, node: ast.expr) -> str:
        return self.token_at(node.col_offset).text

    def known_values(self) -> dict[str, Node]:
        vocabulary = self.vocabulary
        return {
            **{name: Node(name) for name in CONSTANTS},
            **({"i": IMAGINARY_UNIT} if vocabulary.is_complex else {}),
            **{name: number(value) for name, value in vocabulary.parameters.items()},
            **{name: named(name) for name in vocabulary.symbols},
            **vocabulary.meanings,
            **self.counters,
        }

    def name(self, node: ast.Name) -> Node:
        typed, known = self.typed(node), self.known_values()
        stem, _, suffix = typed.rpartition("_")
        if typed in known:
            return self.value_of(node, typed)
        if self.vocabulary.derivatives and stem in known and re.fullmatch("[xyt]+", suffix):
            return Node("derivative", (self.value_of(node, stem),), suffix)
        if forgiven := self.vocabulary.forgiven(typed, known):
            return self.value_of(node, forgiven)
        if names.find(typed, FUNCTIONS):
            raise self.fault(node, f"'{typed}' is a function. Write {typed}(...).")
        if self.is_grid_value(node):
            raise self.fault(node, "u needs its level and point here. Write u[n,j].")
        for cut in range(1, len(typed)):
            if typed[:cut] in known and typed[cut:] in known and typed not in STEPS:
                raise missing_product(self.text, self.token_at(node.col_offset).position + cut)
        raise self.fault(node, why_not_known(typed, known))

    def value_of(self, node: ast.Name, name: str) -> Node:
        """A parameter may depend only on what the formula itself may."""
        value = self.known_values()[name]
        if value is self.vocabulary.parameters.get(name):
            for letter in ("x", "y", "t", "dt", "dx", "dy"):
                if letter not in self.vocabulary.symbols and named(letter) in walk(value):
                    remedy = "Give it a number, or use another parameter."
                    raise self.fault(node, f"'{name}' depends on {letter}, which has no value here. {remedy}")
        return value

    def function(self, node: ast.Name, count: int) -> Function:
        token, known = self.token_at(node.col_offset), {**FUNCTIONS, **self.vocabulary.functions}
        if self.vocabulary.is_complex:
            known |= {name: operation(name, 1) for name in COMPLEX_FUNCTIONS}
        if token.text not in known and token.text in self.known_values():
            raise missing_product(self.text, self.tokens[self.tokens.index(token) + 1].position)
        found = names.find(token.text, known, FUNCTION_ALIASES)
        if found is None:
            raise self.fault(node, f"no function '{names.shorten(token.text)}'. {names.suggest(token.text, known)}")
        arities = known[found].arities
        if count not in arities:
            wanted = "2 or more" if arities is _ANY_NUMBER else " or ".join(map(str, arities))
            raise self.fault(node, f"{found}() has {count} arguments. Give it {wanted}.")
        return known[found]

    def constant(self, node: ast.expr) -> float | None:
        tree = self.convert(node, 1)
        if any(each.op in ("symbol", "field", "i", "derivative", *self.vocabulary.functions) for each in walk(tree)):
            return None
        value = float(evaluate(tree))
        return value if math.isfinite(value) else None

    def series(self, node: ast.expr, args: list[ast.expr], depth: int) -> Node:
        example = "as in sum(sin(k*x)/k, k, 1, 50)"
        if len(args) != 4 or not isinstance(args[1], ast.Name):
            raise self.fault(node, f"sum() takes a term, a counter, and its first and last values, {example}.")
        counter, first, last = self.typed(args[1]), self.constant(args[2]), self.constant(args[3])
        if first is None or last is None or not (first.is_integer() and last.is_integer()):
            raise self.fault(args[2], f"a sum runs between two whole numbers, {example}.")
        if counter in self.counters or counter in self.vocabulary.symbols or counter in self.vocabulary.meanings:
            raise self.fault(args[1], f"'{counter}' already has a meaning here. Count with another letter.")
        self.terms += max(int(last - first) + 1, 0)
        if self.terms > limits.SERIES_TERMS.most:
            raise self.fault(node, f"{limits.SERIES_TERMS.exceeded(self.terms)}. Sum fewer.")
        terms = []
        for value in range(int(first), int(last) + 1):
            self.counters[counter] = number(value)
            terms.append(self.convert(args[0], depth + 1))
        self.counters.pop(counter, None)
        return _chained("add", terms or [ZERO])

    def is_grid_value(self, node: ast.Name) -> bool:
        return self.vocabulary.grid_values and self.typed(node) in ("u", "U")

    def grid_value(self, node: ast.Name, indices: list[ast.expr]) -> Node:
        name, offsets = self.typed(node), dict(map(self.index, indices))
        space = [letter for letter in "ij" if letter in offsets]
        if len(offsets) != len(indices) or not space:
            raise self.fault(node, f"{name} takes a time level and a grid point. Write {name}[n,j] or {name}[n+1,j-1].")
        offset: list[Any] = [offsets[letter] for letter in space]
        if not all((2 * each).is_integer() for each in offset):
            raise self.fault(node, "a point lies a whole number of cells from j, or a half. Write j+1 or j+1/2.")
        if (reach := max(map(abs, offset))) > limits.STENCIL_REACH.most:
            raise self.fault(node, f"{limits.STENCIL_REACH.exceeded(reach)}. Narrow the stencil.")
        level, letters = offsets.get("n", 0.0), "j" if len(space) == 1 else "ij"
        if name == "y" and name not in self.known_values():
            raise self.fault(node, "y is a coordinate, and the grid is a line. Call this value by another letter.")
        if name in ("x", "y") or name in self.vocabulary.parameters:
            moved = {named(axis): field(axis, indices=letters).at(*offset) for axis in "xy"}
            return substitute(self.value_of(node, name), {**moved, symbol("t"): symbol("t") + level * symbol("dt")})
        return field(name, level, indices="n" + letters if "n" in offsets else letters).at(*offset)

    def index(self, node: ast.expr) -> tuple[str, float]:
        letter = node
        offset: float | None = 0.0
        while isinstance(letter, ast.BinOp) and isinstance(letter.op, ast.Add | ast.Sub) and offset is not None:
            step = None if self.typed(letter.right).lower() in ("n", "j") else self.constant(letter.right)
            offset = None if step is None else offset + (step if isinstance(letter.op, ast.Add) else -step)
            letter = letter.left
        typed = self.typed(letter).lower() if isinstance(letter, ast.Name) else ""
        if typed not in ("n", "j", "i") or offset is None:
            raise self.fault(node, "an index is n or j, plus or minus a number. Write u[n+1,j-1].")
        return typed, offset
