"""Work out what the letters of a typed update stand for: mesh ratios, or coefficients of its equation."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from itertools import combinations
from typing import Any, NamedTuple

import sympy

from fdlab.analysis.accuracy.modified_equation import RefinementPath
from fdlab.analysis.symbolic.algebra import as_tree, dt, dx, dy, named, parameter
from fdlab.analysis.symbolic.derivatives import CoefficientTable, TableEntry, table_of
from fdlab.analysis.symbolic.solved_equation import SolvedEquation, expand, solve
from fdlab.expressions.tree import ZERO, Node, contains, fold, number, rebuild, substitute, symbol
from fdlab.limits import SPACE_ORDER
from fdlab.problems.frozen_state import FrozenState
from fdlab.problems.symbols import AXES, DT, DX, SPACINGS
from fdlab.schemes.typed.formula import FLUX_CALLS
from fdlab.schemes.typed.update import UpdateScheme

BUILT_IN = ("lam", "nu", "d", "a", "b", "nu_x", "nu_y", "d_x", "d_y", "a_x", "a_y")
# So many letters at most lose their usual meaning, or their given value, at once.
_MOST_OPENED = 2
_TRIAL_VALUE = 0.3


class ResolvedFormula(NamedTuple):
    """A formula in which every letter has a meaning."""

    scheme: UpdateScheme
    solved: SolvedEquation
    # Each letter that was read, as an expression. A coefficient that keeps its name stands for itself.
    meanings: dict[str, Any]


def with_parameters(scheme: UpdateScheme, meanings: Mapping[str, Node]) -> UpdateScheme:
    values = {symbol(name): tree for name, tree in meanings.items()}
    return replace(scheme, equations=tuple((substitute(p, values), substitute(q, values)) for p, q in scheme.equations))


def pinned(scheme: UpdateScheme, dimensions: int) -> UpdateScheme:
    """With the built-in symbols written out in letters, so that it means the same on every equation."""
    speeds = [parameter("a")] if dimensions == 1 else [parameter("a_x"), parameter("a_y")]
    meanings = {"lam": DT / DX, "b": parameter("b")}
    for suffix, speed, spacing in zip(("", "_x", "_y"), (speeds[0], *speeds), (DX, *SPACINGS), strict=False):
        meanings |= {f"a{suffix}": speed, f"nu{suffix}": speed * DT / spacing}
        meanings[f"d{suffix}"] = parameter("b") * DT / spacing**2

    def visit(node: Node, args: list[Node]) -> Node:
        if node.op in FLUX_CALLS:
            return speeds[FLUX_CALLS.index(node.op)] * args[0]
        return ZERO if node.op == "S" else rebuild(node, args)

    plain = replace(scheme, equations=tuple((fold(p, visit), fold(q, visit)) for p, q in scheme.equations))
    return with_parameters(plain, meanings)


def _monomials(table: CoefficientTable) -> Iterator[tuple[TableEntry, Any]]:
    for entry, coefficient in sorted(table.items(), key=lambda item: (sum(item[0].counts), item[0].counts[1])):
        for term in sympy.Add.make_args(sympy.expand(coefficient)):
            yield entry, term


def _usual_coefficient(entry: TableEntry, in_time: int, frozen: FrozenState, is_shared: bool) -> Any:
    """That of a derivative in the textbook's equations, so that a ratio reads as a·dt/dx or b·dt/dx²."""
    count, is_pure = sum(entry.counts), not all(entry.counts)
    if frozen.equation.count > 1 or not is_pure or (count, in_time) not in ((1, 1), (2, 1), (2, 2)):
        return sympy.Integer(1)
    if (count, in_time) == (2, 1):
        return named("b")
    has_own_speed = frozen.equation.dimensions == 2 and in_time == 1 and not is_shared
    return named(f"a_{AXES[bool(entry.counts[1])]}" if has_own_speed else "a") ** in_time


def _ratios(scheme: UpdateScheme, frozen: FrozenState, names: Collection[str], is_matched: bool) -> dict[str, Any]:
    """A letter is a mesh ratio if it stands alone where a derivative needs a factor dt/dx^k."""
    expansion = expand(scheme, frozen, RefinementPath(1), SPACE_ORDER.most - 1)
    if expansion is None:
        return {}
    terms = [*_monomials(table_of(expansion, expansion.solved()))]
    found = {}
    for name in names:
        own = [(entry, term) for entry, term in terms if term.has(named(name))]
        for entry, term in own:
            if sum(entry.counts) > sum(own[0][0].counts):
                break
            powers = term.as_powers_dict()
            in_time, power = -powers.get(dt, 0), powers.get(named(name), 0)
            spacing = dx ** entry.counts[0] * dy ** entry.counts[1]
            if in_time > 0 and power in (1, 2) and (term * dt**in_time / spacing / named(name) ** power).is_number:
                is_shared = len({bool(each.counts[1]) for each, _ in own if sum(each.counts) == sum(entry.counts)}) > 1
                usual = _usual_coefficient(entry, in_time, frozen, is_shared)
                factor = named(f"factor of {name}") if is_matched else usual
                found[name] = (factor * dt**in_time / spacing) ** (1 / sympy.Integer(power))
                break
    return found


def _matched(solved: CoefficientTable, target: CoefficientTable, unknown: set[Any]) -> dict[Any, Any] | None:
    """The values of some letters with which a formula solves the given equation."""
    values: dict[Any, Any] = {}
    for entry, coefficient in solved.items():
        left = (coefficient.free_symbols & unknown) - values.keys()
        if len(left) == 1:
            (sought,), value = left, sympy.Dummy(real=True)
            roots = sympy.solve(coefficient.subs(values).subs(sought, value) - target.get(entry, 0), value)
            if roots and roots[-1] != 0:
                values[sought] = roots[-1]
    return values if values.keys() == unknown else None


def _read(
    scheme: UpdateScheme, frozen: FrozenState, names: Collection[str], target: CoefficientTable | None
) -> ResolvedFormula | None:
    """`names` have no meaning yet. On a given equation they stand apart from its letters until they are matched."""
    own = {name: f"{name} as typed" for name in names}
    opened = with_parameters(scheme, {name: parameter(each) for name, each in own.items()})
    if target is None:
        opened = pinned(opened, frozen.equation.dimensions)
    ratios = _ratios(opened, frozen, own.values(), target is not None) if names else {}
    meanings = {name: ratios.get(each, named(name if target is None else each)) for name, each in own.items()}

    def read_as(meanings: dict[str, Any]) -> UpdateScheme:
        read = with_parameters(scheme, {name: as_tree(value) for name, value in meanings.items()})
        return pinned(read, frozen.equation.dimensions) if target is None else read

    solved = solve(read_as(meanings), frozen)
    if solved is None:
        return None
    new = {each for value in meanings.values() for each in value.free_symbols} - {dt, dx, dy}
    if not new <= {each for coefficient in solved.table.values() for each in coefficient.free_symbols}:
        return None
    if target is not None:
        values = _matched(solved.table, target, new)
        if values is None:
            return None
        meanings = {name: value.subs(values) for name, value in meanings.items()}
    return ResolvedFormula(read_as(meanings), solved, meanings)


def resolve_parameters(
    scheme: UpdateScheme,
    frozen: FrozenState,
    free: Collection[str],
    given: Mapping[str, float],
    target: CoefficientTable | None = None,
) -> ResolvedFormula | None:
    """The reading that departs least from the usual one, and gives an equation. `target` is the one that is wanted.

    A built-in letter is read otherwise, and a given value is taken for a ratio's, only if nothing else will do.
    """
    others = [name for name in (*given, *BUILT_IN) if contains(scheme.typed, symbol(name)) and name not in free]
    for count in range(_MOST_OPENED + 1):
        for opened in combinations(dict.fromkeys(others), count):
            values = {name: number(value) for name, value in given.items() if name not in opened}
            if reading := _read(with_parameters(scheme, values), frozen, [*free, *opened], target):
                return reading
    return None


def needing_values(
    scheme: UpdateScheme, frozen: FrozenState, free: Collection[str], given: Mapping[str, float]
) -> list[str]:
    """The fewest free letters that must be given values for the others to be read."""
    for count in range(1, min(len(free), _MOST_OPENED + 1)):
        for chosen in combinations(reversed([*free]), count):
            rest = [name for name in free if name not in chosen]
            values = {name: number(given.get(name, _TRIAL_VALUE)) for name in (*given, *chosen)}
            if _read(with_parameters(scheme, values), frozen, rest, None):
                return [*chosen]
    return [*free]
