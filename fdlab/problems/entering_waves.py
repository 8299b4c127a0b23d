"""Whether a side's conditions fix the waves that enter there, at the places and states that the data hold."""

import math
from collections.abc import Sequence
from enum import Enum, auto
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np

from fdlab.expressions.calculus import gradient
from fdlab.expressions.evaluate import Values, evaluate
from fdlab.expressions.tree import ONE, Node, contains
from fdlab.problems.boundary import INWARD
from fdlab.problems.derivatives import Jet, as_jet, jets_in, with_unknowns, without_brackets
from fdlab.problems.equation import frozen_value
from fdlab.problems.frozen_state import place_at
from fdlab.problems.lopatinskii import FrozenSide, LinearForm
from fdlab.problems.problem import Problem
from fdlab.problems.symbols import AXES, POSITIONS, State, T
from fdlab.problems.well_posed import frozen_states

# Shares of a side and of the run. They miss the corners, and the round places at which a coefficient may vanish.
_ALONG_SIDE, _DURING_RUN = (np.arange(100) + 0.37) / 100, (0.0, 0.37, 0.93)
_MOST_PLACES = 5
# Where the highest terms vanish on a side, the equation this share of the domain inside has a say too.
_JUST_INSIDE = 1e-3
# Where they vanish at the data's state, so has the equation at values and slopes that are greater by this.
_CLOSE_BY = 0.137
# Waves a hundred times shorter come back so many times larger, where each reflection costs a derivative.
_UNBOUNDED = 30.0
# Only round-off keeps a larger reflection finite.
_INFINITE = 1e11


class Defect(Enum):
    TOO_FEW = auto()
    TOO_MANY = auto()
    # As many as enter, but they say nothing of one of those.
    UNDETERMINED = auto()
    GROWS_ALONG_SIDE = auto()


class SideVerdict(NamedTuple):
    defect: Defect | None
    # The equation as frozen where that shows, if it is finite anywhere.
    frozen: FrozenSide | None = None
    # Of a single wave equation: the size of the wave that comes back, for one of size 1 that arrives.
    reflection: float = 0.0


class EnteringWaves:
    """A nonlinear or varying problem is frozen in several ways at each place. It fails only if it fails in all."""

    def __init__(self, problem: Problem, side: int, end_time: float = 0.0, where: Node = ONE) -> None:
        """`where` holds on the part of the side that is meant."""
        self.problem, self.equation, self.side, self.end_time = problem, problem.equation, side, end_time
        self.axis, self.where = side // 2, where

    def _places(self, trees: State) -> list[list[float]]:
        along = (
            [self.problem.edge(self.side)] if index == self.axis else (axis.start + axis.length * _ALONG_SIDE).tolist()
            for index, axis in enumerate(self.problem.grid.axes)
        )
        places = [list(place) for place in product(*along) if evaluate(self.where, place_at(place))]
        others = [name for index, name in enumerate(POSITIONS) if index != self.axis]
        count = _MOST_PLACES if any(contains(tree, *others) for tree in trees) else 1
        return places[:: math.ceil(len(places) / count) or 1]

    def _frozen_at(self, place: list[float], trees: State) -> list[FrozenSide]:
        length = self.problem.grid.axes[self.axis].length
        times = _DURING_RUN if any(contains(tree, T) for tree in trees) else _DURING_RUN[:1]
        states = frozen_states(self.problem, tuple(np.array(place)[:, None]))
        givens = ({**given, T: share * self.end_time} for given in states for share in times)
        sides = (FrozenSide(self.equation, self.side, length, given) for given in givens)
        finite = [side for side in sides if side.is_finite]
        return finite + [nearby for side in finite for nearby in self._with_terms_restored(side)]

    def _with_terms_restored(self, side: FrozenSide) -> list[FrozenSide]:
        """At a state close by, if the highest terms vanish at this one alone, as those of (u²·u_x)_x do at u = 0."""
        equation = self.equation
        if equation.is_linear or not equation.has_higher_order_terms:
            return []
        jets = jets_in(*(slope for row in equation.jacobian for slope in row.values()))
        moved = {jet.node: side.given.get(jet.node, 0.0) + _CLOSE_BY for jet in jets if jet.space_order <= 1}
        nearby = FrozenSide(equation, self.side, side.length, {**side.given, **moved})
        return [nearby] if nearby.is_finite and nearby.root_count > max(side.root_count, 1) else []

    def _freezings(self, place: list[float], trees: State) -> list[FrozenSide]:
        on_side = self._frozen_at(place, trees)
        if on_side and (self.equation.has_constant_coefficients or not self.equation.has_higher_order_terms):
            return on_side
        inwards = INWARD[self.side] * _JUST_INSIDE * self.problem.grid.axes[self.axis].length
        inside = self._frozen_at([each + inwards * (index == self.axis) for index, each in enumerate(place)], trees)
        known = {(side.root_count, side.entering_count) for side in on_side}
        return on_side + [side for side in inside if (side.root_count, side.entering_count) not in known]

    def _by_place(self, conditions: State = ()) -> list[list[FrozenSide]]:
        trees = (*(slope for row in self.equation.jacobian for slope in row.values()), *conditions)
        # A nonlinear equation varies with its data.
        trees += () if self.equation.is_linear else self.problem.initial.expressions
        with np.errstate(all="ignore"):
            found = [self._freezings(place, trees) for place in self._places(trees)]
        return [sides for sides in found if sides]

    def _linearised(self, conditions: State, given: Values) -> list[LinearForm] | None:
        """None if one of them has no linear part at this state, as u·u_x = 1 has none at u = 0."""
        forms: list[LinearForm] = []
        for tree in conditions:
            in_conserved = without_brackets(with_unknowns(tree, self.equation.primitive(self.equation.state)))
            slopes = gradient(in_conserved, lambda leaf: as_jet(leaf) is not None).items()
            forms.append({jet: float(frozen_value(slope, given)) for leaf, slope in slopes if (jet := as_jet(leaf))})
        sizes = np.array([sum(map(abs, form.values())) for form in forms])
        return forms if np.all((sizes > 0) & (sizes < np.inf)) else None

    @property
    def is_hyperbolic(self) -> bool:
        """Whether its highest derivatives in time and in space are of one order, and none is higher."""
        equation = self.equation
        order = max((len(jet.letters) for row in equation.jacobian for jet in row), default=0)
        return set(equation.time_orders) == {equation.space_order()} == {order}

    def _judge(self, conditions: State, side: FrozenSide) -> SideVerdict:
        if len(conditions) < side.entering_count:
            return SideVerdict(Defect.TOO_FEW, side)
        forms = self._linearised(conditions, side.given)
        if forms is None or not side.entering_count:
            return SideVerdict(None, side)
        if side.rank(forms) < side.entering_count:
            return SideVerdict(Defect.UNDETERMINED, side)
        short, shorter = side.reflections(forms) if self.is_hyperbolic else (0.0, 0.0)
        if shorter > min(_UNBOUNDED * max(short, 1), _INFINITE):
            return SideVerdict(Defect.UNDETERMINED, side)
        if side.grows_along_side(forms):
            return SideVerdict(Defect.GROWS_ALONG_SIDE, side)
        return SideVerdict(None, side, 0.0 if self.equation.is_system else shorter)

    def judge(self, conditions: State) -> SideVerdict:
        """`conditions` vanish on the side. They are in the jets of the primitive variables."""
        by_place, passed = self._by_place(conditions), [SideVerdict(None)]
        if by_place:
            fullest = max((side for sides in by_place for side in sides), key=lambda side: side.entering_count)
            if len(conditions) > fullest.entering_count:
                return SideVerdict(Defect.TOO_MANY, fullest)
        for sides in by_place:
            with np.errstate(all="ignore"):
                verdicts = (self._judge(conditions, side) for side in sides)
                first = next(verdicts)
                best = next((each for each in verdicts if not each.defect), first) if first.defect else first
            if best.defect:
                return best
            passed.append(best)
        return max(passed, key=lambda verdict: verdict.reflection)

    @cached_property
    def _fullest(self) -> FrozenSide | None:
        sides = (side for sides in self._by_place() for side in sides)
        return max(sides, key=lambda side: side.entering_count, default=None)

    @property
    def count(self) -> int:
        """The most that enter anywhere along the side."""
        return self._fullest.entering_count if self._fullest else 0

    def _candidates(self) -> list[Jet]:
        orders = [self.equation.space_order(self.axis, variable) for variable in range(self.equation.count)]
        by_order = sorted(range(self.equation.count), key=lambda variable: -orders[variable])
        jets = [Jet(k, AXES[self.axis] * count) for count in range(2) for k in by_order]
        return sorted(jets, key=lambda jet: 2 * jet.space_order >= orders[jet.variable])

    def simplest_conditions(self, side: FrozenSide | None = None) -> Sequence[Jet]:
        """What may be given so that the problem is well posed: values first, and then derivatives."""
        side, chosen = side or self._fullest, list[Jet]()
        for jet in self._candidates() if side else ():
            assert side
            trees: tuple[Node, ...] = tuple(each.node for each in (*chosen, jet))
            with np.errstate(all="ignore"):
                forms = self._linearised(trees, side.given)
                if forms and side.rank(forms) > len(chosen):
                    chosen.append(jet)
        return chosen
