"""Turn typed text into a checked tree.

Python's `ast` supplies the grammar. It sees only numbers, operators and placeholder names,
and only the node types handled here are accepted, so typed text can never run.
"""

import ast
import math
import re
from bisect import bisect_right
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from dataclasses import field as dataclass_field
from functools import reduce

from fdlab import limits, names
from fdlab.errors import InputError
from fdlab.expressions.evaluate import CONSTANTS, UNARY_FUNCTIONS, evaluate
from fdlab.expressions.tokens import Token, fault_at, missing_product, tokenize
from fdlab.expressions.tree import ONE, ZERO, Node, field, number, symbol

_BINARY = {ast.Add: "add", ast.Sub: "sub", ast.Mult: "mul", ast.Div: "div", ast.Pow: "pow"}
_COMPARE = {ast.Lt: "lt", ast.LtE: "le", ast.Gt: "gt", ast.GtE: "ge", ast.Eq: "eq", ast.NotEq: "ne"}
_ANY_NUMBER = range(2, 100)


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
_FUNCTION_ALIASES = {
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
    parameters: Mapping[str, float] = dataclass_field(default_factory=dict)
    functions: Mapping[str, Function] = dataclass_field(default_factory=dict)
    grid_values: bool = False

    @classmethod
    def of_names_in(cls, text: str) -> "Vocabulary":
        """Takes every name as a symbol, for a formula that is only to be typeset."""
        found = (token.text for token in tokenize(text) if token.kind == "name")
        return cls(tuple(name for name in found if not names.find(name, FUNCTIONS)))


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
        raise fault_at(text, position, "an update is one equation with one '=', as in u[n+1,j] = u[n,j] - ...")
    left, right = tokens[: signs[0]], tokens[signs[0] + 1 :]
    return _Reader(text, left, vocabulary).read(), _Reader(text, right, vocabulary).read()


def parse_number(text: str, parameters: Mapping[str, float] | None = None) -> float:
    value = float(evaluate(parse(text, Vocabulary(parameters=parameters or {}))))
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
            self.source += ("name" if token.kind == "name" else token.text) + " "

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
            case ast.Subscript(ast.Name() as name, indices) if self.is_grid_value(name):
                return self.grid_value(node, indices.elts if isinstance(indices, ast.Tuple) else [indices])
            case ast.Call(ast.Name() as name, args, []) if self.is_grid_value(name):
                return self.grid_value(node, args)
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

    def known_values(self) -> dict[str, Node]:
        return {
            **{name: Node(name) for name in CONSTANTS},
            **{name: number(value) for name, value in self.vocabulary.parameters.items()},
            **{name: symbol(name) for name in self.vocabulary.symbols},
        }

    def name(self, node: ast.Name) -> Node:
        typed, known = self.token_at(node.col_offset).text, self.known_values()
        # T, A or D in capitals is more likely another quantity than a slip of the shift key.
        forgiven = names.find(typed, known) if len(typed) > 1 or typed in "XU" else None
        if typed in known or forgiven:
            return known[typed if typed in known else str(forgiven)]
        if names.find(typed, FUNCTIONS):
            raise self.fault(node, f"'{typed}' is a function. Write {typed}(...).")
        if self.is_grid_value(node):
            raise self.fault(node, "u needs its level and point here. Write u[n,j].")
        for cut in range(1, len(typed)):
            if typed[:cut] in known and typed[cut:] in known:
                raise missing_product(self.text, self.token_at(node.col_offset).position + cut)
        remedy = f"{names.suggest(typed, known)} Numbers of your own go under 'parameters'."
        raise self.fault(node, f"'{names.shorten(typed)}' is not known here. {remedy}")

    def function(self, node: ast.Name, count: int) -> Function:
        token, known = self.token_at(node.col_offset), {**FUNCTIONS, **self.vocabulary.functions}
        if token.text not in known and token.text in self.known_values():
            raise missing_product(self.text, self.tokens[self.tokens.index(token) + 1].position)
        found = names.find(token.text, known, _FUNCTION_ALIASES)
        if found is None:
            raise self.fault(node, f"no function '{names.shorten(token.text)}'. {names.suggest(token.text, known)}")
        arities = known[found].arities
        if count not in arities:
            wanted = "2 or more" if arities is _ANY_NUMBER else " or ".join(map(str, arities))
            raise self.fault(node, f"{found}() has {count} arguments. Give it {wanted}.")
        return known[found]

    def is_grid_value(self, node: ast.Name) -> bool:
        return self.vocabulary.grid_values and self.token_at(node.col_offset).text in ("u", "U")

    def grid_value(self, node: ast.expr, indices: list[ast.expr]) -> Node:
        offsets = dict(map(self.index, indices))
        if len(indices) != 2 or len(offsets) != 2:
            raise self.fault(node, "u takes a time level and a grid point. Write u[n,j] or u[n+1,j-1].")
        if abs(offsets["j"]) > limits.STENCIL_REACH.most:
            raise self.fault(node, f"{limits.STENCIL_REACH.exceeded(abs(offsets['j']))}. Narrow the stencil.")
        return field("u", offsets["n"]).at(offsets["j"])

    def index(self, node: ast.expr) -> tuple[str, int]:
        letter, offset = node, 0.0
        match node:
            case ast.BinOp(left, ast.Add() | ast.Sub() as op, ast.Constant(value=float(value))):
                letter, offset = left, value if isinstance(op, ast.Add) else -value
        typed = self.token_at(letter.col_offset).text.lower() if isinstance(letter, ast.Name) else ""
        if typed not in ("n", "j", "i") or not offset.is_integer():
            raise self.fault(node, "an index is n or j, plus or minus a whole number. Write u[n+1,j-1].")
        return "n" if typed == "n" else "j", int(offset)
