"""A scheme typed as an `update`: one equation or several, made into stages."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from fdlab.errors import InputError
from fdlab.expressions.tree import (
    ONE,
    ORIGIN,
    Field,
    Node,
    field,
    locate,
    map_samples,
    number,
    samples,
    substitute,
    symbol,
    total,
    where,
)
from fdlab.problems.equation import Equation
from fdlab.problems.symbols import DT, SPEED, State, T
from fdlab.schemes.moments import moments_of, side_formula
from fdlab.schemes.scheme import Scheme, Term, speed_of
from fdlab.schemes.step import Halves, Moment, Role, Stage, Step, Variable, is_computed, stage_field
from fdlab.schemes.typed.expansion import Expansion
from fdlab.schemes.typed.formula import Language, Sides, mentions, mirror, uses_speed_symbol
from fdlab.schemes.typed.quantities import Plan, Quantity, is_reference, references, space_dimensions
from fdlab.schemes.typed.roles import ORDINARY, Standing, find_standings


def speed_misfit(tree: Node, equation: Equation) -> str:
    if uses_speed_symbol(tree) and any(speed_of(equation, axis) is None for axis in equation.axes):
        return "it is written with 'a' or 'nu', but this equation has no single speed; write it with f()"
    return ""


def _one_step_earlier(tree: Node) -> Node:
    def earlier(sample: Node) -> Node:
        sampled, offset = locate(sample)
        is_on_level = is_reference(sampled) and "n" in sampled.indices
        return field(sampled.name, sampled.level - 1, 0, sampled.indices).at(*offset) if is_on_level else sample

    return substitute(map_samples(tree, earlier), {T: T - DT})


def plan_for(equations: Sequence[Sides], names: Sequence[str]) -> Plan:
    """An unknown on half levels is stored half a step behind, so an equation for n + 3/2 is taken a step earlier."""
    plan = Plan(equations, names)
    ahead = [each for each in plan.halves if plan.stored_level(each) == 2]
    if ahead:
        moved = [any(quantity in ahead for quantity, _ in used) for used in plan.used]
        pairs = zip(equations, moved, strict=True)
        plan = Plan([(_one_step_earlier(p), _one_step_earlier(q)) if move else (p, q) for (p, q), move in pairs], names)
    plan.check_levels()
    return plan


class Binding:
    """The fields that a formula's typed values stand for."""

    def __init__(self, plan: Plan, equation: Equation) -> None:
        self.plan, self.equation = plan, equation
        self.parts = 2 if equation.is_complex else 1
        self.axes = equation.axes[: plan.dimensions]

    def unknown_of(self, sampled: Field) -> int | None:
        quantity = self.plan.quantity(sampled)
        is_unknown = quantity.level is not None and quantity.name in self.equation.names
        return self.equation.names.index(quantity.name) if is_unknown else None

    def fields_of(self, quantity: Quantity) -> State:
        level, count = self.plan.stored_level(quantity), self.parts if self.plan.by_name else self.equation.count
        if level is None:
            return tuple(stage_field(f"{quantity.name} {quantity.level}", k) for k in range(count))
        first = self.parts * self.equation.names.index(quantity.name) if self.plan.by_name else 0
        return tuple(field("u", level, first + k) for k in range(count))

    def time_of(self, quantity: Quantity) -> Node:
        """That of an intermediate is a symbol, until the stages have shown it."""
        if self.plan.stored_level(quantity) is None:
            return symbol(f"time of {quantity.name} {quantity.level}")
        assert quantity.level is not None
        return number(quantity.level + self.plan.renumbering)

    def halves_of(self, quantity: Quantity) -> Halves:
        along_x, along_y = self.expansion().on_axes(self.plan.halves[quantity])
        return bool(along_x), bool(along_y)

    def expansion(self, disguise: Node = ONE) -> Expansion:
        return Expansion(
            self.equation,
            lambda sampled: self.fields_of(self.plan.quantity(sampled)),
            lambda sampled: self.time_of(self.plan.quantity(sampled)),
            self.axes,
            self.unknown_of if self.plan.by_name else None,
            disguise=disguise,
        )

    def residuals(self, index: int, defined: Quantity, disguise: Node = ONE) -> State:
        """One equation, moved so that it is centred on the quantity that it defines."""
        plan, expansion = self.plan, self.expansion(disguise)
        tree, centre = plan.residuals[index], plan.centre(index, defined)
        read = [self.unknown_of(sampled) for sampled, _ in references(tree)]
        own = self.equation.names.index(defined.name) if defined.name in self.equation.names else None
        unknown = next((each for each in (own, *read) if each is not None), 0)
        # A single equation keeps x at j, however it is centred.
        is_single = len(plan.residuals) == 1 and not any(plan.halves[defined])
        trees = expansion(tree, ORIGIN if is_single else centre, unknown, T + plan.renumbering * DT)
        back = [-int(offset // 1) for offset in expansion.on_axes(centre)]
        return tuple(each.at(*back) for each in trees)

    def variables(self) -> tuple[Variable, ...]:
        found = []
        for variable in range(self.equation.count):
            name = self.equation.names[variable // self.parts] if self.plan.by_name else "u"
            halves = self.halves_of(Quantity(name, self.plan.history[name][-1]))
            found.append(Variable(variable, halves=halves, lags=self.plan.lags(name)))
        return tuple(found)


def _without_helpers(stages: list[Stage], with_ends: set[Node]) -> list[Stage]:
    """Write an explicit field that takes no end conditions into the stages that read it, so that it reads ghosts.

    One that several stages read at its own point only, such as a Runge–Kutta rate, is cheaper to keep.
    """
    kept = []
    while stages:
        stage, *stages = stages
        own = {each.value for each in stage.solves}
        reads = [{offset for tree in later.residuals for f, offset in samples(tree) if f in own} for later in stages]
        is_shared = sum(map(bool, reads)) > 1 and set().union(*reads) == {ORIGIN}
        if not stage.values or is_shared or any(each.value.name == "u" or each in with_ends for each in stage.solves):
            kept.append(stage)
            continue
        values = dict(zip(stage.solves, stage.values, strict=True))
        stages = [Stage(each.solves, tuple(substitute(tree, values) for tree in each.residuals)) for each in stages]
    return kept


def _reads_neighbours(stage: Stage) -> bool:
    read = (sample for tree in stage.residuals for sample in samples(tree))
    return any(offset != ORIGIN and is_computed(sampled) for sampled, offset in read)


def _roles(stages: Sequence[Stage], standings: dict[Node, Standing], equation: Equation) -> dict[Node, Role]:
    roles = {}
    for each, standing in standings.items():
        moments = moments_of(equation, standing.variable, standing.shares, standing.taylor)
        if len(moments) == 2:
            fixed = [side_formula(stages, each, axis) for axis in equation.axes]
            moments = tuple(
                Moment(own.time, formula=tree) if tree else own for own, tree in zip(moments, fixed, strict=True)
            )
        roles[each] = Role(standing.variable, moments)
    return roles


def build_stages(equations: Sequence[Sides], equation: Equation) -> Step:
    plan = plan_for(equations, equation.names)
    binding, defined = Binding(plan, equation), plan.definitions()
    order, variables = plan.stage_order(defined), binding.variables()
    is_primitive = plan.by_name and bool(equation.to_conserved)

    def staged(disguise: Node = ONE) -> list[Stage]:
        return [
            Stage(
                tuple(own for row in rows for own in binding.fields_of(defined[row])),
                tuple(tree for row in rows for tree in binding.residuals(row, defined[row], disguise)),
            )
            for rows in order
        ]

    intermediates = [quantity for quantity in defined if plan.stored_level(quantity) is None]
    standings = find_standings(staged(ORDINARY), equation, is_primitive, plan.depth) if intermediates else {}
    times, halves = {}, dict[Node, Halves]()
    for quantity in intermediates:
        fields = binding.fields_of(quantity)
        indexed = 0.0 if quantity.level is None else quantity.level + plan.renumbering
        times[binding.time_of(quantity)] = standings[fields[0]].shares.rest[0] if fields[0] in standings else indexed
        halves |= dict.fromkeys(fields, binding.halves_of(quantity))
    stages = [Stage(each.solves, tuple(substitute(tree, times) for tree in each.residuals)) for each in staged()]
    # A field that is worked out point by point is right at the ends as it is.
    spreads = {own for stage in stages if _reads_neighbours(stage) or not stage.values for own in stage.solves}
    with_ends = {
        each: standing
        for each, standing in standings.items()
        if each in spreads and halves[each] == variables[standing.variable].halves
    }
    stages = _without_helpers(stages, set(with_ends))
    return Step(tuple(stages), variables, plan.depth, _roles(stages, with_ends, equation), halves, is_primitive)


def end_residuals(equations: Sequence[Sides], equation: Equation, axis: int) -> list[tuple[int, Node]]:
    """An end's formulas, each with the variable that it gives. They run along the end's axis."""
    plan = Plan(equations, equation.names, needs_all=False)
    binding, found = Binding(plan, replace(equation, axes=(axis,)) if plan.dimensions == 1 else equation), []
    for index, defined in enumerate(plan.definitions()):
        if plan.stored_level(defined) != 1 or any(plan.halves[defined]):
            raise InputError("an end's formula gives the unknowns on the new level, with no stages of its own.")
        unknown = equation.names.index(defined.name) if plan.by_name else 0
        trees = binding.expansion()(plan.residuals[index], ORIGIN, unknown, T + plan.renumbering * DT)
        found += [(own.value.variable, tree) for own, tree in zip(binding.fields_of(defined), trees, strict=True)]
    return found


@dataclass(frozen=True)
class UpdateScheme(Scheme):
    equations: tuple[Sides, ...]
    # Written for a > 0, and mirrored where the speed is negative.
    one_sided: bool = False

    @classmethod
    def read(cls, name: str, text: str | Sequence[str], language: Language | None = None) -> "UpdateScheme":
        scheme = cls(name, (language or Language()).read_equations(text))
        if not any("n" in sampled.indices for sampled, _ in references(scheme.typed)):
            raise InputError("an update relates values on different time levels, as in u[n+1,j] = u[n,j] - ...")
        space_dimensions([scheme.typed])
        return scheme

    @property
    def typed(self) -> Node:
        """Every equation in one tree, for asking what it mentions."""
        return total(left - right for left, right in self.equations)

    @property
    def splits(self) -> bool:
        return space_dimensions([self.typed]) == 1

    def formulas(self) -> list[tuple[Node, Node]]:
        return list(self.equations)

    def mentions(self, term: Term) -> bool:
        return mentions(self.typed, term)

    def runnable(self) -> tuple[Sides, ...]:
        """The equations as they run."""
        if not self.one_sided:
            return self.equations
        residuals = (left - right for left, right in self.equations)
        return tuple((where(SPEED >= 0, tree, mirror(tree)), number(0)) for tree in residuals)

    def misfit(self, equation: Equation) -> str:
        if space_dimensions([self.typed]) > equation.dimensions:
            return "it has two indices in space, but the grid is a line"
        if reason := speed_misfit(self.typed, equation):
            return reason
        if equation.time_order == 2 and plan_for(self.equations, equation.names).depth < 2:
            return "an equation in u_tt needs three time levels"
        return ""

    def build_step(self, equation: Equation) -> Step:
        return build_stages(self.runnable(), equation)
