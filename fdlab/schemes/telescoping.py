"""A stage's residual in conservation form: what is local, plus h[j+1/2] − h[j−1/2] along each axis.

Shifts of one term whose coefficients add up to 0 are a difference, since 1 − κ divides their symbol. So this is exact
algebra on the tree, and serves any formula or flux.
"""

import math
from collections.abc import Callable, Iterator
from functools import lru_cache
from itertools import product
from typing import NamedTuple, TypeAlias

from fdlab.expressions.algebra import Monomial, are_identical, factors
from fdlab.expressions.evaluate import fold_constants
from fdlab.expressions.tree import (
    ONE,
    ORIGIN,
    ZERO,
    Node,
    Offset,
    add_offsets,
    locate,
    map_samples,
    offset_along,
    push_shifts,
    replace_parts,
    samples,
    substitute,
    total,
    where,
)
from fdlab.problems.fields import Staggering
from fdlab.problems.fluxes import varies_along
from fdlab.problems.symbols import DT, POSITIONS, State, unknowns
from fdlab.schemes.step import Step, is_computed, is_computed_sample

# Each term that varies from point to point, with its coefficient, which does not.
_Sum: TypeAlias = dict[Node, Node]
_AXES = (0, 1)


class NotConservative(Exception):
    """Some term is no difference of fluxes."""


class Telescoped(NamedTuple):
    """residual = local + Σ (ahead − behind). Each flux carries the outside factor of the point itself."""

    local: Node
    # Along each axis: at j + 1/2, and at j − 1/2.
    ahead: State
    behind: State


def _moved(tree: Node, offset: Offset) -> Node:
    """x does not change along y, nor y along x. So equal terms are equal trees."""

    def move(sample: Node) -> Node:
        sampled, own = locate(sample)
        moved = add_offsets(own, offset)
        return sampled.node.at(*(0 if sampled.node is POSITIONS[1 - axis] else moved[axis] for axis in _AXES))

    return map_samples(tree, move)


def _points(term: Node, axis: int) -> set[int]:
    return {offset[axis] for sampled, offset in samples(term) if sampled.node is not POSITIONS[1 - axis]} or {0}


def _factors(tree: Node, power: int = 1) -> Iterator[tuple[Node, int]]:
    if tree.varies and tree.op in ("mul", "div"):
        yield from _factors(tree.args[0], power)
        yield from _factors(tree.args[1], power if tree.op == "mul" else -power)
    elif tree.varies and tree.op == "neg":
        yield -ONE, 1
        yield from _factors(tree.args[0], power)
    else:
        yield tree, power


def _product(found: list[tuple[Node, int]]) -> Node:
    above, below = (math.prod((part for part, power in found if power == sign), start=ONE) for sign in (1, -1))
    return above / below


def _add(terms: _Sum, tree: Node, coefficient: Node) -> None:
    """Only factors that are the same at every point are multiplied out."""
    found = [*_factors(tree)]
    coefficient *= _product([each for each in found if not each[0].varies])
    term = _product([each for each in found if each[0].varies])
    if term.op in ("add", "sub"):
        _add(terms, term.args[0], coefficient)
        _add(terms, term.args[1], coefficient if term.op == "add" else -coefficient)
    elif term.op == "where" and not term.args[0].varies:
        _add(terms, term.args[1], where(term.args[0], coefficient, ZERO))
        _add(terms, term.args[2], where(term.args[0], ZERO, coefficient))
    else:
        terms[term] = terms.get(term, ZERO) + coefficient


def _or_zero(coefficient: Node) -> Node:
    return ZERO if are_identical(coefficient, ZERO) else fold_constants(coefficient)


def _legs(start: Offset, stop: Offset) -> Iterator[tuple[int, Offset, float]]:
    """The faces between two points, by both ways round, as (axis, the point behind the face, its signed share)."""
    for axis, across in product(_AXES, (start, stop)):
        low, high = sorted((start[axis], stop[axis]))
        for index in range(low + 1, high + 1):
            yield axis, (across[0], index) if axis else (index, across[1]), math.copysign(0.5, stop[axis] - start[axis])


def _middles(doubled: list[int]) -> list[Offset]:
    """The grid points round a place, which is given in half cells."""
    along_x, along_y = (sorted({each // 2, -(-each // 2)}) for each in doubled)
    return [*product(along_x, along_y)]


def _without_modulus(node: Node) -> Node | None:
    is_modulus = node.op == "abs" or (node.op == "max" and are_identical(-node.args[0], node.args[1]))
    return node.args[0] if is_modulus else None


def _signature(tree: Node, axis: int) -> Monomial:
    """The factors that vary along an axis, whatever their sign, their level and their time."""

    def on_level_n(sample: Node) -> Node:
        return unknowns(locate(sample)[0].variable + 1)[-1] if is_computed_sample(sample) else sample

    plain = substitute(map_samples(tree, on_level_n), {DT: ZERO})
    unsigned = replace_parts(plain, _without_modulus)
    return frozenset((part, power) for part, power in factors(unsigned)[1] if varies_along(part, axis))


def _opened(term: Node, outside: State) -> tuple[Node, Node]:
    """A term as a coefficient at the point itself, times the rest. The equation must have that coefficient."""
    axes = [axis for axis in _AXES if _points(term, axis) != {0}]
    allowed = {axis: _signature(outside[axis], axis) for axis in axes}

    def is_coefficient(factor: Node) -> bool:
        is_own = all(offset == ORIGIN for _, offset in samples(factor))
        return is_own and all(dict(_signature(factor, axis)).keys() <= dict(allowed[axis]).keys() for axis in axes)

    found = [*_factors(term)]
    coefficient = _product([each for each in found if is_coefficient(each[0])])
    if coefficient is ONE or any(_signature(coefficient, axis) not in (allowed[axis], frozenset()) for axis in axes):
        raise NotConservative
    return coefficient, _product([each for each in found if not is_coefficient(each[0])])


def _telescoped(
    terms: _Sum, outside: State, axes: tuple[int, ...], staggering: Callable[[Node], Staggering]
) -> Telescoped:
    shifts: dict[Node, dict[Offset, Node]] = {}
    for term, coefficient in terms.items():
        along_x, along_y = (min(_points(term, axis)) for axis in _AXES)
        shifts.setdefault(_moved(term, (-along_x, -along_y)), {})[along_x, along_y] = coefficient
    local, faces, enclosed = ZERO, list[dict[Node, Node]]([{}, {}]), dict[Node, _Sum]()
    for term, coefficients in shifts.items():
        remainder = _or_zero(total(coefficients.values()))
        fields = [sampled.node for sampled, _ in samples(term) if is_computed(sampled)]
        if all(len(_points(term, axis)) == 1 for axis in _AXES):
            origins = _middles([-any(staggering(each)[axis] for each in fields) for axis in _AXES])
        elif remainder is ZERO:
            origins = _middles([min(each) + max(each) for each in zip(*coefficients, strict=True)])
        else:
            for offset, coefficient in coefficients.items():
                if not fields or all(len(_points(term, axis)) == 1 and not offset[axis] for axis in axes):
                    local += coefficient * _moved(term, offset)
                    continue
                factor, rest = _opened(_moved(term, offset), outside)
                _add(enclosed.setdefault(factor, {}), rest, coefficient)
            continue
        local += remainder * total(_moved(term, origin) for origin in origins) / len(origins)
        for origin, (offset, coefficient) in product(origins, coefficients.items()):
            for axis, face, share in _legs(origin, offset):
                at_face = _moved(term, face)
                faces[axis][at_face] = faces[axis].get(at_face, ZERO) + share / len(origins) * coefficient
    ahead = [total(_or_zero(coefficient) * term for term, coefficient in each.items()) for each in faces]
    behind = [_moved(flux, offset_along(axis, -1)) for axis, flux in enumerate(ahead)]
    for factor, inner in enclosed.items():
        still_outside = tuple(ONE if _signature(factor, axis) else outside[axis] for axis in _AXES)
        found = _telescoped(inner, still_outside, axes, staggering)
        local += factor * found.local
        for axis in _AXES:
            ahead[axis] += factor * found.ahead[axis]
            behind[axis] += factor * found.behind[axis]
    return Telescoped(local, tuple(ahead), tuple(behind))


@lru_cache(maxsize=256)
def telescoped(residual: Node, step: Step, outside: State = (ONE, ONE), axes: tuple[int, ...] = _AXES) -> Telescoped:
    """`outside` has the factor that may stand outside the flux along each axis. Raises NotConservative.

    A term that reads along none of the `axes` need be no difference of fluxes.
    """
    terms: _Sum = {}
    _add(terms, _moved(push_shifts(fold_constants(residual)), ORIGIN), ONE)
    return _telescoped(terms, outside, axes, step.staggering_of)
