"""The fields that a formula's typed values stand for, and its equations as residuals in them."""

from collections.abc import Collection, Sequence
from dataclasses import replace

from fdlab.errors import InputError
from fdlab.expressions.notation.reading import Sides
from fdlab.expressions.tree import (
    ONE,
    ORIGIN,
    GridFunction,
    Node,
    field,
    locate,
    map_samples,
    number,
    push_shifts,
    substitute,
    symbol,
)
from fdlab.problems.equation import Equation
from fdlab.problems.fields import Fields, Staggering
from fdlab.problems.symbols import DT, State, T
from fdlab.schemes.step import stage_field
from fdlab.schemes.typed.expansion import ShorthandExpansion
from fdlab.schemes.typed.quantities import Plan, TypedQuantity, is_reference, references


def _one_step_earlier(tree: Node, renamed: Collection[str]) -> Node:
    """A quantity with no level is told from its later self by a new name."""

    def earlier(sample: Node) -> Node:
        sampled, offset = locate(sample)
        if not is_reference(sampled):
            return sample
        if "n" in sampled.indices:
            return field(sampled.name, sampled.level - 1, 0, sampled.indices).at(*offset)
        return (
            field(f"earlier {sampled.name}", 0, 0, sampled.indices).at(*offset) if sampled.name in renamed else sample
        )

    return substitute(map_samples(tree, earlier), {T: T - DT})


def plan_for(equations: Sequence[Sides], names: Sequence[str]) -> Plan:
    """An unknown on half levels is stored half a step behind.

    So an equation for n + 3/2 is taken a step earlier, and so are the intermediate quantities that it reads.
    """
    plan = Plan(equations, names)
    if any(plan.stored_level(each) == 2 for each in plan.staggering):
        defined = plan.definitions()
        kept, moved = (plan.equations_for(defined, level) for level in (1, 2))
        shared = {defined[row].name for row in kept & moved}
        earlier = [(_one_step_earlier(p, shared), _one_step_earlier(q, shared)) for p, q in equations]
        rows = range(len(equations))
        unmoved = [equations[row] for row in rows if row in kept or row not in moved]
        plan = Plan([*unmoved, *(earlier[row] for row in rows if row in moved)], names)
    plan.check_levels()
    return plan


class Binding:
    """The fields that a formula's typed values stand for."""

    def __init__(self, plan: Plan, equation: Equation) -> None:
        self.plan, self.equation = plan, equation
        self.parts = 2 if equation.is_complex else 1
        self.axes = equation.axes[: plan.dimensions]

    def unknown_of(self, sampled: GridFunction) -> int | None:
        quantity = self.plan.quantity(sampled)
        is_unknown = quantity.level is not None and quantity.name in self.equation.names
        return self.equation.names.index(quantity.name) if is_unknown else None

    def fields_of(self, quantity: TypedQuantity) -> State:
        level, count = self.plan.stored_level(quantity), self.parts if self.plan.by_name else self.equation.count
        if level is None:
            return tuple(stage_field(self.plan.spelled(quantity), k) for k in range(count))
        first = self.parts * self.equation.names.index(quantity.name) if self.plan.by_name else 0
        return tuple(field("u", level, first + k) for k in range(count))

    def time_of(self, quantity: TypedQuantity) -> Node:
        """That of an intermediate is a symbol, until the stages have shown it."""
        if self.plan.stored_level(quantity) is None:
            return symbol(f"time of {quantity.name} {quantity.level}")
        assert quantity.level is not None
        return number(quantity.level + self.plan.renumbering)

    def staggering_of(self, quantity: TypedQuantity) -> Staggering:
        along_x, along_y = self.expansion().on_axes(self.plan.staggering[quantity])
        return bool(along_x), bool(along_y)

    def expansion(self, disguise: Node = ONE) -> ShorthandExpansion:
        return ShorthandExpansion(
            self.equation,
            lambda sampled: self.fields_of(self.plan.quantity(sampled)),
            lambda sampled: self.time_of(self.plan.quantity(sampled)),
            self.axes,
            self.unknown_of if self.plan.by_name else None,
            disguise=disguise,
        )

    def residuals(self, index: int, defined: TypedQuantity, disguise: Node = ONE) -> State:
        """One equation, moved so that it is centred on the quantity that it defines."""
        plan, expansion = self.plan, self.expansion(disguise)
        tree, centre = plan.residuals[index], plan.centre(index, defined)
        read = [self.unknown_of(sampled) for sampled, _ in references(tree)]
        own = self.equation.names.index(defined.name) if defined.name in self.equation.names else None
        unknown = next((each for each in (own, *read) if each is not None), 0)
        # A single equation keeps x at j, however it is centred.
        is_single = len(plan.residuals) == 1 and not any(plan.staggering[defined])
        trees = expansion(tree, ORIGIN if is_single else centre, unknown, T + plan.renumbering * DT)
        back = [-int(offset // 1) for offset in expansion.on_axes(centre)]
        # A stage is solved for its own field, which it must then read with no shift round it.
        return tuple(push_shifts(each.at(*back)) if any(back) else each for each in trees)

    def variables(self) -> Fields:
        found = []
        for each in self.equation.fields:
            name = self.equation.names[each.unknown // self.parts] if self.plan.by_name else "u"
            staggering = self.staggering_of(TypedQuantity(name, self.plan.history[name][-1]))
            found.append(replace(each, staggering=staggering, time_staggered=self.plan.time_staggered(name)))
        return Fields(found)


def end_residuals(equations: Sequence[Sides], equation: Equation, axis: int) -> list[tuple[int, Node]]:
    """An end's formulas, each with the variable that it gives. They run along the end's axis."""
    plan = Plan(equations, equation.names, needs_all=False)
    binding, found = Binding(plan, replace(equation, axes=(axis,)) if plan.dimensions == 1 else equation), []
    for index, defined in enumerate(plan.definitions()):
        if plan.stored_level(defined) != 1 or any(plan.staggering[defined]):
            raise InputError("an end's formula gives the unknowns on the new level, with no stages of its own.")
        unknown = equation.names.index(defined.name) if plan.by_name else 0
        trees = binding.expansion()(plan.residuals[index], ORIGIN, unknown, T + plan.renumbering * DT)
        found += [(own.value.variable, tree) for own, tree in zip(binding.fields_of(defined), trees, strict=True)]
    return found
