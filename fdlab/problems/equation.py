"""An equation as trees. Code asks what an equation has, never which kind it is."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fdlab.expressions.calculus import gradient, is_linear
from fdlab.expressions.evaluate import Array, Values, evaluate_on, fold_constants
from fdlab.expressions.tree import ZERO, Node, contains, substitute, total
from fdlab.problems.derivatives import Jet, as_jet, is_constant, jets_in, split_terms, without_brackets
from fdlab.problems.fields import Field, Fields
from fdlab.problems.laws.hamiltonian import Hamiltonian, OneSided
from fdlab.problems.laws.law import Law, at_state
from fdlab.problems.laws.scalar_law import Shape
from fdlab.problems.parity import Mirror, mirror_of
from fdlab.problems.symbols import AXES, POSITIONS, State, T, plus, shifted, unknowns


def _space_letters(tree: Node) -> set[str]:
    return {letter for jet in jets_in(without_brackets(tree)) for letter in jet.letters} - {"t"}


def _is_of_first_order(tree: Node) -> bool:
    return max((jet.space_order for jet in jets_in(without_brackets(tree))), default=0) == 1


def frozen_value(tree: Node, given: Values) -> Array:
    """Derivatives that are not given are 0."""
    return evaluate_on(tree, {each.node: 0.0 for each in jets_in(tree) if each.letters} | dict(given))


@dataclass(frozen=True)
class Equation:
    """For each conserved variable, its highest derivative in time is transport + rest + source.

    All trees are in x, y, t and the jets of the conserved variables. A complex unknown is two real variables.
    """

    # The unknowns, as users give and get them.
    names: tuple[str, ...]
    # For each axis, the terms that its law stands for.
    transport: tuple[State, ...]
    # For each axis. For an equation of second order in time, it only gives the wave speed.
    laws: tuple[Law, ...]
    # The other terms with a derivative: diffusion, dispersion, a wave's u_xx and its damping, a Hamiltonian.
    higher_order_terms: State
    source: State
    # For each variable, 1 or 2.
    time_orders: tuple[int, ...]
    # For each axis, what `a` stands for in a formula; None where there is no single speed.
    speeds: tuple[Node | None, ...]
    # The axes that a step acts along: all of them, or one for a part of a split step.
    axes: tuple[int, ...] = (0,)
    is_complex: bool = False
    # The conserved variables in terms of the primitive ones, and the reverse; empty where they are the same.
    to_conserved: State = ()
    to_primitive: State = ()
    # Whether a nonlinear bracket in time was expanded by the chain rule, so that no scheme conserves what it holds.
    has_expanded_bracket: bool = False
    # Whether `names` say which variable is a velocity. Otherwise a wall keeps the first variable's sign.
    is_typed: bool = False
    # In the formula language, for typesetting.
    text: tuple[str, ...] = ()
    # Each equation's left side less its right, with its brackets as typed.
    typed_residuals: State = ()
    # Where means over cells have replaced the factors outside its fluxes: those, for each axis.
    mean_factors: tuple[State, ...] = ()
    # Of its Hamiltonian against each slope, once the range of the data is known.
    slope_shapes: tuple[Shape, ...] = ()
    # For each axis of the grid, the mirror that the axis of a cylinder or a sphere calls for, if there is one.
    radial_mirrors: tuple[Mirror | None, ...] = (None, None)

    @property
    def count(self) -> int:
        """The number of real variables."""
        return len(self.source)

    @property
    def variables(self) -> tuple[str, ...]:
        if not self.is_complex:
            return self.names
        return tuple(f"{part}({name})" for name in self.names for part in ("real", "imag"))

    @property
    def dimensions(self) -> int:
        return len(self.laws)

    @property
    def is_system(self) -> bool:
        return self.count > 1

    @property
    def time_order(self) -> int:
        return max(self.time_orders)

    @cached_property
    def fields(self) -> Fields:
        orders = zip(self.variables, self.time_orders, strict=True)
        return Fields(Field(name, k, order, mirror=self.mirror) for k, (name, order) in enumerate(orders))

    def mirror(self, axis: int) -> Mirror | None:
        """How each variable changes sign in a wall across this axis; None if the equation has no such symmetry."""
        if not self.is_system:
            return Mirror((1,), False)
        rates = self.with_source((ZERO,) * self.count).rates
        return self.radial_mirrors[axis] or mirror_of(rates, axis, self.variables if self.is_typed else None)

    @property
    def is_plain_wave(self) -> bool:
        """Whether it is u_tt = c·u_xx, with a constant c."""
        is_string = self.time_orders == (2,) and self.jacobian[0].keys() == {Jet(0, "xx")}
        return is_string and self.has_constant_coefficients and not self.has_source

    @property
    def state(self) -> State:
        return unknowns(self.count)

    @cached_property
    def rates(self) -> State:
        rates = plus(self.higher_order_terms, self.source)
        for terms in self.transport:
            rates = plus(terms, rates)
        return rates

    @cached_property
    def jacobian(self) -> tuple[dict[Jet, Node], ...]:
        """The linearisation: for each rate, its derivative with respect to each jet."""
        found = []
        for rate in self.rates:
            slopes = gradient(without_brackets(rate), lambda leaf: as_jet(leaf) is not None)
            folded = {jet: fold_constants(slope) for leaf, slope in slopes.items() if (jet := as_jet(leaf))}
            found.append({jet: slope for jet, slope in folded.items() if slope is not ZERO})
        return tuple(found)

    def space_order(self, axis: int | None = None, variable: int | None = None) -> int:
        """The highest derivative, along one axis or in all, of one variable or of any."""
        jets = [jet for row in self.jacobian for jet in row if variable in (None, jet.variable)]
        return max((jet.space_order if axis is None else jet.letters.count(AXES[axis]) for jet in jets), default=0)

    @cached_property
    def is_linear(self) -> bool:
        return all(is_linear(without_brackets(rate), lambda leaf: as_jet(leaf) is not None) for rate in self.rates)

    @cached_property
    def has_constant_coefficients(self) -> bool:
        """Whether it is linear with constant coefficients. It may still be forced."""
        return self.is_linear and all(is_constant(slope) for row in self.jacobian for slope in row.values())

    @property
    def has_transport(self) -> bool:
        return any(term is not ZERO for terms in self.transport for term in terms)

    @property
    def has_higher_order_terms(self) -> bool:
        return any(term is not ZERO for term in self.higher_order_terms)

    def _higher_order_terms_where(self, is_wanted: Callable[[Node], bool]) -> State:
        parts = (split_terms(tree).items() for tree in self.higher_order_terms)
        return tuple(total(c * factor for factor, c in part if is_wanted(factor)) for part in parts)

    @cached_property
    def unrecognised_transport(self) -> State:
        """The first-order terms of equations in u_t that no law stands for."""
        found = zip(self._higher_order_terms_where(_is_of_first_order), self.time_orders, strict=True)
        return tuple(tree if order == 1 else ZERO for tree, order in found)

    @cached_property
    def hamiltonian(self) -> Hamiltonian | None:
        """Those terms, where there is one unknown."""
        if self.is_system or self.unrecognised_transport[0] is ZERO:
            return None
        return Hamiltonian(fold_constants(-without_brackets(self.unrecognised_transport[0])), self.slope_shapes)

    def without_hamiltonian(self) -> "Equation":
        return replace(
            self, higher_order_terms=self._higher_order_terms_where(lambda factor: not _is_of_first_order(factor))
        )

    @property
    def has_source(self) -> bool:
        return any(term is not ZERO for term in self.source)

    @cached_property
    def uniform_rates(self) -> State:
        """The rates of a state with no slope: the source, and what a flux that varies in space adds to it."""
        rates = [*map(without_brackets, self.rates)]
        flat = {jet.node: ZERO for jet in jets_in(*rates) if jet.letters}
        return tuple(fold_constants(substitute(rate, flat)) for rate in rates)

    @property
    def keeps_constants(self) -> bool:
        return all(rate is ZERO for rate in self.uniform_rates)

    @property
    def has_linear_flux(self) -> bool:
        """Whether the wave speeds do not depend on the state."""
        return all(law.is_linear for law in self.laws)

    @property
    def has_known_speeds(self) -> bool:
        """Whether no speed depends on the solution, or on its slope."""
        return self.has_linear_flux and not self.hamiltonian

    @property
    def speed_varies(self) -> bool:
        """Whether a wave speed depends on the place or the time."""
        speeds = (speed for axis in self.axes for speed in self.wave_speeds(axis, self.state))
        return any(contains(speed, *POSITIONS, T) for speed in speeds)

    def diffusion(self, axis: int = 0, variable: int = 0) -> Node:
        """What `b` stands for: the coefficient of a variable's own second derivative, in an equation in u_t."""
        if self.time_orders[variable] > 1:
            return ZERO
        return self.jacobian[variable].get(Jet(variable, 2 * AXES[axis]), ZERO)

    @property
    def has_diffusion(self) -> bool:
        return any(self.diffusion(axis, k) is not ZERO for axis in self.axes for k in range(self.count))

    def conserved(self, primitive: State) -> State:
        return at_state(self.to_conserved, primitive) or primitive

    def primitive(self, conserved: State) -> State:
        return at_state(self.to_primitive, conserved) or conserved

    @cached_property
    def inverses(self) -> State:
        """The unknowns that follow from their conserved variables only by finding a root."""
        return tuple(tree for tree in self.to_primitive if tree.op == "inverse")

    def positive(self, state: State) -> dict[str, Node]:
        """What must stay above zero, by its name in words."""
        law = self.laws[0]
        return {name: law.primitive(state)[index] for index, name in law.positive.items()}

    def with_coefficients(self, tree: Node, state: State) -> Node:
        """Put in what the laws' symbols stand for, at this state."""
        for law in self.laws:
            names = law.coefficients
            tree = substitute(tree, dict(zip(names, at_state([*names.values()], state), strict=True)))
        return tree

    def wave_speeds(self, axis: int, state: State) -> State:
        """The slowest first and the fastest last, in the state, x, y and t."""
        return tuple(self.with_coefficients(speed, state) for speed in self.laws[axis].speeds(state))

    def fastest(self, axis: int, state: State) -> Node:
        """A tree on the grid whose largest value sets the CFL number."""
        speed = self.with_coefficients(self.laws[axis].fastest_near(state, shifted(state, axis, 1)), state)
        if not self.hamiltonian:
            return speed
        slopes = {each: OneSided.of_first_order(each) for each in range(self.dimensions)}
        return speed + at_state([self.hamiltonian.fastest(axis, slopes)], state)[0]

    def speed_extremes(self, axis: int, states: Array, others: Values) -> tuple[float, float]:
        """The least and the greatest wave speed, among conserved states and at the places and times in `others`."""
        trees = self.wave_speeds(axis, self.state)
        read = {name: np.asarray(value) for name, value in others.items() if any(contains(t, name) for t in trees)}
        states = self.laws[axis].extreme_states(states) if jets_in(*trees) else states[:, :1]
        if read:
            # Each place meets only the states at which some variable is extreme.
            states = states[:, np.unique([states.argmin(axis=1), states.argmax(axis=1)])]
        given = {name: value[..., None] for name, value in read.items()} | dict(zip(self.state, states, strict=True))
        speeds = np.array([evaluate_on(tree, given) for tree in (trees[0], trees[-1])])
        speeds = speeds[np.isfinite(speeds)]
        return (float(speeds.min()), float(speeds.max())) if speeds.size else (0.0, 0.0)

    def frozen(self, given: Values) -> list[dict[Jet, Array]]:
        """`jacobian` at these values of x, y, t, the unknowns and any symbol. Derivatives that they leave out are 0."""
        return [{jet: frozen_value(slope, given) for jet, slope in row.items()} for row in self.jacobian]

    def symbol(self, wavenumbers: Sequence[np.ndarray], given: Values | None = None) -> np.ndarray:
        """The matrix M, as [..., row, column], with which the mode exp(κ·x) obeys q′ = M q. For a wave, κ is i·k.

        q has the fields of the system of first order in time. `given` is as for `frozen`.
        """
        fields = self.fields.of_first_order()
        matrix = np.zeros((*np.broadcast_shapes(*map(np.shape, wavenumbers)), len(fields), len(fields)), complex)
        for variable, velocity in fields.velocities.items():
            matrix[..., variable, velocity] = 1
        for variable, slopes in enumerate(self.frozen(given or {})):
            for jet, slope in slopes.items():
                entry = np.asarray(slope, complex)
                for letter, wavenumber in zip(AXES, wavenumbers, strict=False):
                    entry = entry * np.asarray(wavenumber) ** jet.letters.count(letter)
                matrix[..., fields.row_of(variable), fields.index_of(jet)] += entry
        return matrix

    def higher_order_terms_along(self, letters: set[str]) -> State:
        """The terms of `rest` that have derivatives along just these axes."""
        return self._higher_order_terms_where(lambda factor: _space_letters(factor) == letters)

    def along(self, axis: int) -> "Equation":
        """The part with derivatives along one axis alone, and no source."""
        nothing = (ZERO,) * self.count
        transport = tuple(terms if each == axis else nothing for each, terms in enumerate(self.transport))
        return replace(
            self,
            transport=transport,
            higher_order_terms=self.higher_order_terms_along({AXES[axis]}),
            source=nothing,
            axes=(axis,),
        )

    def with_source(self, source: State) -> "Equation":
        return replace(self, source=tuple(map(fold_constants, source)))

    def source_at(self, state: State, place: Values | None = None) -> State:
        """`place` replaces x, y or t."""
        values = {**dict(zip(self.state, state, strict=True)), **(place or {})}
        return tuple(substitute(tree, values) for tree in self.source)
