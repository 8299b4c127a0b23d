"""Write out f(), S() and the shorthand symbols of a formula, once for each variable of the equation."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import TypeAlias

from fdlab.errors import InputError
from fdlab.expressions.complex_parts import IMAGINARY_UNIT, Parts, operate_on_parts
from fdlab.expressions.tree import (
    ONE,
    ZERO,
    GridFunction,
    Node,
    field,
    fold,
    is_sample,
    locate,
    substitute,
    symbol,
    total,
)
from fdlab.problems.derivatives import Jet, jets_in
from fdlab.problems.equation import Equation
from fdlab.problems.symbols import (
    AXES,
    DIFFUSION,
    DT,
    DX,
    HALF_POSITIONS,
    POSITIONS,
    SPACINGS,
    SPEED,
    SPEEDS,
    State,
    T,
    difference,
    unknowns,
)
from fdlab.schemes.scheme import coefficients_of
from fdlab.schemes.space.centred import centred
from fdlab.schemes.typed.formula import COURANT, DIFFUSION_NUMBER, FLUX_CALLS, MESH_RATIO
from fdlab.schemes.typed.quantities import is_reference, references

# One entry for each unknown that a formula acts on.
Vector: TypeAlias = tuple[Parts, ...]
# In the catalogue's formulas: the equation's remaining terms at a sample. The value says along which axes.
REST = "rest"


def position(axis: int, offset: float) -> Node:
    """The coordinate of the point so many cells along an axis."""
    whole = math.floor(offset)
    if offset - whole in (0, 0.5):
        return (POSITIONS if offset == whole else HALF_POSITIONS)[axis].along(axis, whole)
    return POSITIONS[axis] + offset * SPACINGS[axis]


@dataclass(frozen=True)
class ShorthandExpansion:
    equation: Equation
    # The real fields behind a typed value, at offset 0, and its time in steps after level n.
    fields: Callable[[GridFunction], State]
    time: Callable[[GridFunction], Node]
    # The axes that the formula's indices run along.
    axes: tuple[int, ...]
    # For a formula that names the variables one by one: the unknown that a typed value belongs to, if any.
    unknown_of: Callable[[GridFunction], int | None] | None = None
    # Whether `a` stays a symbol, as in a flux, which two neighbouring points share.
    keeps_speed: bool = False
    # Multiplies every speed and flux, to tell a flux at speed 1 from the unknown itself.
    disguise: Node = ONE

    def on_axes(self, offset: Sequence[float]) -> tuple[float, float]:
        """A typed offset on the grid's axes."""
        along = dict(zip(self.axes, offset, strict=False))
        return along.get(0, 0), along.get(1, 0)

    def _vector(self, state: State) -> Vector:
        if self.equation.is_complex:
            return tuple(Parts(*pair) for pair in zip(state[::2], state[1::2], strict=True))
        return tuple(map(Parts, state))

    def _state(self, vector: Vector) -> State:
        return tuple(part for each in vector for part in (each if self.equation.is_complex else each[:1]))

    def _variables(self, unknown: int) -> range:
        return range(2 * unknown, 2 * unknown + 2) if self.equation.is_complex else range(unknown, unknown + 1)

    def _diffusion(self, axis: int, unknown: int) -> Parts:
        own = Jet(self._variables(unknown)[0], 2 * AXES[axis])
        is_evolution = self.equation.time_orders[own.variable] == 1
        slopes = (self.equation.jacobian[k].get(own, ZERO) if is_evolution else ZERO for k in self._variables(unknown))
        return Parts(*map(centred, slopes))

    def _meanings(self, unknown: int, place: dict[Node, Node], time: Node) -> dict[Node, Parts]:
        """The shorthand symbols, at the position of the quantity that is being defined."""
        known = {} if self.keeps_speed else coefficients_of(self.equation)
        here = place | {T: time}
        meanings = {name: Parts(value) for name, value in here.items()}
        for axis in range(self.equation.dimensions):
            spacing = SPACINGS[axis]
            speed = self.disguise * substitute(known.get(SPEEDS[axis], SPEEDS[axis]), here)
            diffusion = Parts(*(substitute(part, here) for part in self._diffusion(axis, unknown)))
            own = {
                "a": Parts(speed),
                "nu": Parts(speed * (DT / spacing)),
                "d": Parts(*(part * DT / spacing**2 for part in diffusion)),
            }
            meanings |= {symbol(f"{name}_{AXES[axis]}"): value for name, value in own.items()}
            if axis == self.axes[0]:
                meanings |= {SPEED: own["a"], COURANT: own["nu"], DIFFUSION_NUMBER: own["d"], DIFFUSION: diffusion}
                meanings |= {DX: Parts(spacing), MESH_RATIO: Parts(DT / spacing)}
        return meanings

    def __call__(self, tree: Node, centre: Sequence[float] = (0, 0), unknown: int = 0, time: Node = T) -> State:
        """The formula's real residuals. `centre` is where, and `time` when, a bare x, t or coefficient is taken."""
        place = {POSITIONS[axis]: position(axis, offset) for axis, offset in enumerate(self.on_axes(centre))}
        acted_on = [unknown] if self.unknown_of else range(len(self.equation.names))
        meanings = [self._meanings(each, place, time) for each in acted_on]

        def visit(node: Node, args: list[Vector]) -> Vector:
            if node.op in (*FLUX_CALLS, "S", REST):
                return self._call(node, args, place)
            if args or node is IMAGINARY_UNIT:
                return tuple(operate_on_parts(node, [arg[k] for arg in args]) for k in range(len(meanings)))
            if not is_sample(node) or not locate(node)[0].indices:
                return tuple(each.get(node, Parts(node)) for each in meanings)
            sampled, typed = locate(node)
            offset = self.on_axes(typed)
            if not is_reference(sampled):
                axis = AXES.index(sampled.name)
                return (Parts(position(axis, offset[axis])),) * len(meanings)
            return self._vector(tuple(each.at(*map(math.floor, offset)) for each in self.fields(sampled)))

        return self._state(fold(tree, visit))

    def _where_sampled(self, typed: Node, place: dict[Node, Node]) -> dict[Node, Node]:
        """S(u[n+1,j-1]) takes x and t from its argument; a mean of several values, from their middle."""
        read = references(typed)
        if not read:
            return place
        middle = self.on_axes([fmean(offset[k] for _, offset in read) for k in (0, 1)])
        times = [self.time(sampled) for sampled, _ in read]
        time = times[0] if len(set(times)) == 1 else total(times) / len(times)
        return {POSITIONS[axis]: position(axis, offset) for axis, offset in enumerate(middle)} | {T: T + time * DT}

    def _call(self, node: Node, args: list[Vector], place: dict[Node, Node]) -> Vector:
        equation, there = self.equation, self._where_sampled(node.args[0], place)
        if len(args) > 1:
            given = [arg[0].real for arg in args[1:]]
            there |= dict(zip(POSITIONS, given[:-1], strict=False)) | {T: given[-1]}
        if node.op == REST:
            return self._rest(node, there)
        trees = equation.source
        if node.op in FLUX_CALLS:
            axis = self.axes[0] if len(self.axes) == 1 else FLUX_CALLS.index(node.op)
            trees = tuple(self.disguise * tree for tree in equation.laws[axis].flux(equation.state))
        state = self._state(args[0])
        if self.unknown_of:
            trees, state = self._one_by_name(node, trees, state)
        values = there | dict(zip(equation.state, state, strict=True)) | self._speeds_for(node.args[0], place, there)
        return self._vector(tuple(substitute(tree, values) for tree in trees))

    def _speeds_for(self, typed: Node, place: dict[Node, Node], there: dict[Node, Node]) -> dict[Node, Node]:
        """In f(), the speed is that at the stencil's own point, on the level of the argument."""
        if self.keeps_speed:
            return {}
        values = place | {T: there.get(T, T)}
        if is_sample(typed) and is_reference(locate(typed)[0]) and not self.unknown_of:
            values |= dict(zip(self.equation.state, self.fields(locate(typed)[0]), strict=True))
        return {name: substitute(tree, values) for name, tree in coefficients_of(self.equation).items()}

    def _one_by_name(self, node: Node, trees: State, own: State) -> tuple[State, State]:
        """S(v[n,j]) is the source of v, with the other variables on that level and point."""
        assert self.unknown_of is not None
        read = references(node.args[0])
        unknown = self.unknown_of(read[0][0]) if read else None
        if unknown is None or self.equation.to_conserved:
            raise InputError(
                f"the update names the variables one by one, so fdlab cannot tell which term {node.op}() stands for "
                "here. Write that term out."
            )
        variables = self._variables(unknown)
        picked = tuple(trees[k] for k in variables)
        state = list(self.equation.state)
        for variable in {jet.variable for jet in jets_in(*picked)} - set(variables):
            if not is_sample(own[0]) or locate(own[0])[0].name != "u":
                raise InputError(
                    f"{node.op}() reads several variables, so it takes one value such as u[n,j]. Write it out."
                )
            sampled, offset = locate(own[0])
            state[variable] = field("u", sampled.level, variable).at(*offset)
        state[variables.start : variables.stop] = own
        return picked, tuple(state)

    def _rest(self, node: Node, there: dict[Node, Node]) -> Vector:
        equation = self.equation
        trees = (
            equation.higher_order_terms if node.value is None else equation.higher_order_terms_along(set(node.value))
        )
        state = self.fields(locate(node.args[0])[0])
        change = difference(unknowns(equation.count, 1), unknowns(equation.count, -1))
        velocities = {Jet(variable, "t").node: value / (2 * DT) for variable, value in enumerate(change)}
        values = dict(zip(equation.state, state, strict=True)) | velocities | {T: there[T]}
        return self._vector(tuple(substitute(centred(tree), values) for tree in trees))
