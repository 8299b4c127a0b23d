"""Random updates in stages, as text.

A term is a function from an offset to text. Each time one is needed, it is written out, or made a new stage, or taken
from the stages that there are. So any graph can come out. A loop in it always passes through dt, and so has a solution.
"""

import re
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from itertools import count
from typing import NamedTuple

from grid_values import grid_value
from problems import with_names_replaced

HALF = Fraction(1, 2)
_MOST_CHARACTERS = 2000
# The names of the stages that do not resemble an unknown.
LETTERS = {"slope": "s", "flux": "F", "rate": "k", "increment": "du"}


class State(NamedTuple):
    """An unknown on some level, or a stage that resembles it."""

    term: Callable
    # In steps after level n.
    time: Fraction
    is_stage: bool = False


def _along(offset, axis, shift):
    return tuple(each + shift * (index == axis) for index, each in enumerate(offset))


def _difference(term, axis, behind=-HALF, ahead=HALF):
    return lambda at: f"({term(_along(at, axis, ahead))} - {term(_along(at, axis, behind))})"


def _second_difference(term, axis):
    return lambda at: f"({term(_along(at, axis, 1))} - 2*{term(at)} + {term(_along(at, axis, -1))})"


def _sum(terms):
    return lambda at: f"({' + '.join(term(at) for term in terms)})"


def _times(factor, term):
    return lambda at: f"{factor}*{term(at)}"


class _Writer:
    def __init__(self, random, problem, is_explicit, is_symmetric):
        self.random, self.problem, self.axes = random, problem, range(len(problem.cells))
        self.by_name = len(problem.variables) > 1 and self.chance(0.6)
        self.unknowns = problem.variables if self.by_name else ("u",)
        self.stages_left, self.is_implicit = random.randint(1, 8), self.chance(0.35) and not is_explicit
        self.is_symmetric = is_symmetric
        self.has_limiters = "^" in str([problem.fluxes, problem.source]) or (problem.parameters and self.chance(0.3))
        # Each writer has habits of its own, which gives far more variety than one set of odds.
        self.naming = {kind: random.choice([0, 0.5, 0.9]) for kind in LETTERS}
        self.naming["state"], self.strays = random.choice([0.3, 0.6, 0.9]), random.choice([0, 0, 0.4])
        # A stage between points is defined at j + 1/2, or at j - 1/2.
        self.sides = random.choice([[1]] * 9 + [[1, -1]])
        self.dt = "dt^2" if problem.is_wave else "dt"
        # Some books write the new level as n, or as n + 2.
        self.renumbering = random.choice([0] * 10 + [-1, 1])
        self.equations, self.numbers = [], count(1)
        self.states, self.helpers = defaultdict(list), defaultdict(list)
        self.free_levels = [Fraction(2, 3), Fraction(1, 3), HALF]
        self.homes, self.lagging, self.nesting = {}, set(), 0

    def chance(self, probability):
        return self.random.random() < probability

    def reader(self, name, level, home):
        """Between its own points, a quantity is read as a mean."""

        def read(at):
            for axis in self.axes:
                if (at[axis] - home[axis]) % 1:
                    return f"({read(_along(at, axis, -HALF))} + {read(_along(at, axis, HALF))})/2"
            return grid_value(name, None if level is None else level + self.renumbering, at)

        return lambda at: f"({read(at)})" if "+ " in read(at) else read(at)

    def any_home(self, usual):
        home = _along(usual, self.random.choice(self.axes), HALF) if self.chance(self.strays) else usual
        return tuple(each % 1 * self.random.choice(self.sides) for each in home)

    def takes_a_stage(self, kind):
        takes = self.stages_left > 0 and self.chance(self.naming[kind])
        self.stages_left -= takes
        return takes

    def symbol(self, name, axis):
        return f"{name}_{'xy'[axis]}" if len(self.axes) > 1 else name

    def helper(self, kind, unknown, axis=None):
        """A slope, a flux, a rate or an increment."""
        known = self.helpers[kind, unknown, axis]
        if known and self.chance(0.5):
            return self.random.choice(known)
        term = getattr(self, kind)(unknown, axis)
        if self.takes_a_stage(kind):
            term = self.named(kind, unknown, axis, term)
        # As Runge-Kutta methods do, read again what earlier stages have read.
        others = [each for each in known if each is not term]
        return _times("1/2", _sum([term, self.random.choice(others)])) if others and self.chance(0.7) else term

    def named(self, kind, unknown, axis, term):
        home = self.any_home(_along(self.homes[unknown], axis, HALF * (kind == "flux")))
        level = self.random.choice([None] * 6 + [0, HALF])
        stage = self.reader(f"{LETTERS[kind]}{next(self.numbers)}", level, home)
        left = stage(home)
        if self.is_implicit and self.chance(0.5 if kind == "increment" else 0.1):
            # The delta form, or a compact difference.
            weight = f"-{self.dt}/(9*dx^2)" if kind == "increment" else "1/6"
            left += f" + {weight}*{_second_difference(stage, self.random.choice(self.axes))(home)}"
        self.equations.append(f"{left} = {term(home)}")
        self.helpers[kind, unknown, axis].append(stage)
        return stage

    def slope(self, unknown, axis):
        state = self.state(unknown).term
        behind, ahead = _difference(state, axis, -1, 0), _difference(state, axis, 0, 1)
        if self.has_limiters and self.chance(0.3):
            return lambda at: f"(max(0, min({behind(at)}, {ahead(at)})) + min(0, max({behind(at)}, {ahead(at)})))"
        centred = [_times("1/2", _difference(state, axis, -1, 1)), _difference(state, axis)]
        return self.random.choice(centred if self.is_symmetric else [behind, ahead, *centred])

    def written_out(self, text, value):
        """One of the equation's own terms. `value` gives the term to put in for an unknown."""
        values = {name: value(name) for name in self.unknowns if re.search(rf"\b{name}\b", text)}
        return lambda at: f"({with_names_replaced(text, {name: f'({term(at)})' for name, term in values.items()})})"

    def transported(self, unknown, axis, value):
        """The equation's flux."""
        problem = self.problem
        if self.by_name:
            return self.written_out(problem.fluxes[axis][self.unknowns.index(unknown)], value)
        term = value(unknown)
        # The manual does not say at what time f() takes a speed.
        if problem.speeds and ("*t" in problem.speeds[axis] or self.chance(0.5)):
            return _times(self.symbol("a", axis), term)
        return lambda at: f"{'fg'[axis]}({term(at)})"

    def diffusion(self, unknown):
        if self.by_name or self.problem.is_wave:
            return f"({self.problem.diffusion[self.unknowns.index(unknown)]})"
        return "b"

    def coefficient(self, term):
        """Now and then, a factor that varies."""
        if not self.problem.parameters or self.chance(0.7):
            return term
        level = self.random.choice([None, 0, HALF, 1])
        plain = self.random.choice(["k", "(1 + sin(pi*x + t)/4)", None, None])
        return lambda at: f"{plain or grid_value('k', level, at)}*{term(at)}"

    def flux(self, unknown, axis):
        def at_face(name):
            state = self.state(name).term
            if self.chance(0.5):
                return state
            slope = self.helper("slope", name, axis)
            return lambda at: f"({state(_along(at, axis, -HALF))} + {slope(_along(at, axis, -HALF))}/2)"

        parts = [self.transported(unknown, axis, at_face)] if self.problem.speeds or self.problem.fluxes else []
        if self.problem.diffusion:
            slope = self.helper("slope", unknown, axis)
            parts.append(self.coefficient(_times(f"-{self.diffusion(unknown)}/d{'xy'[axis]}", slope)))
        return _sum(parts)

    def source(self, unknown):
        if self.by_name:
            text = self.problem.source[self.unknowns.index(unknown)]
            return self.written_out(text, lambda name: self.state(name).term)
        state, axis = self.state(unknown), self.random.choice(self.axes)
        # The time of a stage is inferred, which is no part of a literal reading.
        if self.chance(0.2) or (state.is_stage and "*t" in self.problem.source[0] + self.problem.source[-1]):
            return lambda at: f"S({state.term(at)}, {', '.join(self.problem.axes)}, t + {state.time}*dt)"
        shift = 0 if self.is_symmetric else self.random.choice([0, 0, 0, 1, -HALF])
        return lambda at: f"S({state.term(_along(at, axis, shift))})"

    def rate_along(self, unknown, axis):
        spacing = f"d{'xy'[axis]}"
        if self.chance(0.6):
            return _times(f"-1/{spacing}", _difference(self.helper("flux", unknown, axis), axis))
        parts = []
        if self.problem.speeds or self.problem.fluxes:
            flux = self.transported(unknown, axis, lambda name: self.state(name).term)
            parts.append(self.coefficient(_times(f"-1/(2*{spacing})", _difference(flux, axis, -1, 1))))
        if self.problem.diffusion:
            bend = _second_difference(self.state(unknown).term, axis)
            parts.append(_times(f"{self.diffusion(unknown)}/{spacing}^2", bend))
        return _sum(parts)

    def rate(self, unknown, _):
        parts = [self.rate_along(unknown, axis) for axis in self.axes]
        return _sum([*parts, self.source(unknown)] if self.problem.source else parts)

    def increment(self, unknown, _):
        problem = self.problem
        if self.by_name or problem.is_wave or self.chance(0.7):
            return _times(self.dt, self.helper("rate", unknown))
        # The same in the shorthand symbols.
        parts = [_times("dt", self.source(unknown))] if problem.source else []
        for axis in self.axes:
            if problem.speeds:
                parts.append(_times(f"-{self.symbol('nu', axis)}", self.helper("slope", unknown, axis)))
            elif problem.fluxes:
                flux = self.transported(unknown, axis, lambda name: self.state(name).term)
                parts.append(_times(("-lam", "-dt/dy")[axis], _difference(flux, axis)))
            if problem.diffusion:
                parts.append(_times(self.symbol("d", axis), _second_difference(self.state(unknown).term, axis)))
        return _sum(parts)

    def known_state(self, unknown):
        """The newest is the likeliest, which makes chains."""
        return self.random.choice([*self.states[unknown], self.states[unknown][-1]])

    def state(self, unknown):
        if self.nesting > 2 or not self.takes_a_stage("state"):
            return self.known_state(unknown)
        home = self.any_home(self.homes[unknown])
        if self.free_levels and unknown not in self.lagging and self.chance(0.3):
            time = self.free_levels.pop()
            return self.advance(unknown, State(self.reader(unknown, time, home), time, True), home)
        time = self.random.choice([HALF, HALF, Fraction(1, 4), Fraction(1)])
        return self.advance(unknown, State(self.reader(f"w{next(self.numbers)}", None, home), time, True), home)

    def mixture(self, unknown):
        """A mean of states, which a step starts from."""
        first = self.known_state(unknown) if self.chance(0.8) else self.state(unknown)
        if self.chance(0.15):
            smoothing = _times("1/8", _second_difference(first.term, self.random.choice(self.axes)))
            return first._replace(term=_sum([first.term, smoothing]))
        second = self.known_state(unknown)
        term = _sum([_times("3/4", first.term), _times("1/4", second.term)])
        return State(first.term if first is second else term, (3 * first.time + second.time) / 4)

    def advance(self, unknown, new, home, start=None):
        """Write the equation that takes a mixture on to a new state."""
        self.nesting += 1
        start = start or self.mixture(unknown)
        is_implicit = self.is_implicit and self.chance(0.6)
        if is_implicit:
            self.states[unknown].append(new)
        # Without a share the step might lack the equation's terms.
        share, form = new.time - start.time or HALF, self.random.random()
        if form < 0.15:
            rate = self.helper("rate", unknown)
            equation = f"({new.term(home)} - {start.term(home)})/{self.dt} = {share}*{rate(home)}"
        elif form < 0.3 and new.is_stage:
            # One axis alone, as in a splitting.
            rate = self.rate_along(unknown, self.random.choice(self.axes))
            equation = f"{new.term(home)} = {start.term(home)} + {share}*{self.dt}*{rate(home)}"
        else:
            equation = f"{new.term(home)} = {start.term(home)} + {share}*{self.helper('increment', unknown)(home)}"
        self.equations.append(equation)
        self.nesting -= 1
        if not is_implicit:
            self.states[unknown].append(new)
        return new

    def level(self, unknown, time):
        return State(self.reader(unknown, time, self.homes[unknown]), Fraction(time))

    def finish(self, unknown, time):
        start = None
        if self.problem.is_wave:
            now, before = self.level(unknown, 0).term, self.level(unknown, -1).term
            start = State(_sum([_times(2, now), _times(-1, before)]), 0)
        self.advance(unknown, self.level(unknown, time), self.homes[unknown], start)

    def lay_out(self, is_two_level):
        """Choose each unknown's points and old levels."""
        may_stagger = not any("outflow" in ends for ends in self.problem.ends)
        is_staggered = may_stagger and self.chance(0.5 if self.by_name else 0.05)
        for name in self.unknowns:
            self.homes[name] = tuple(HALF * (is_staggered and self.chance(0.5)) for _ in self.axes)
        if self.by_name and may_stagger and not is_two_level and self.chance(0.4):
            self.lagging = {self.unknowns[-1]}
        depth = 1 if self.lagging or is_two_level else self.random.choice([1, 1, 1, 1, 2, 2, 3, 5])
        for name in self.unknowns:
            self.states[name] = [self.level(name, -age - HALF * (name in self.lagging)) for age in range(depth)][::-1]

    def write_steps(self):
        first, last = self.unknowns[0], self.unknowns[-1]
        if self.lagging and self.chance(0.3):
            # The half level comes second: first to n + 1, and from there to n + 3/2.
            self.states[last] = [self.level(last, HALF)]
            self.finish(first, 1)
            self.helpers.clear()
            self.states.update({first: [self.level(first, 1)], last: [self.level(last, HALF)]})
            self.finish(last, 1 + HALF)
            return
        for name in self.random.sample(self.unknowns, len(self.unknowns)):
            self.finish(name, HALF if name in self.lagging else 1)

    def write_flux_form(self):
        for unknown in self.unknowns:
            home, parts = self.homes[unknown], []
            for axis in self.axes:
                face, flux = _along(home, axis, HALF), self.helper("flux", unknown, axis)
                named = self.reader(f"F{next(self.numbers)}", None, face)
                self.equations.append(f"{named(face)} = {flux(face)}")
                parts.append(f"dt/d{'xy'[axis]}*{_difference(named, axis)(home)}")
            new, old = (self.level(unknown, time).term(home) for time in (1, 0))
            self.equations.append(" - ".join([f"{new} = {old}", *parts]))


def with_random_scheme(random, problem, is_flux_form=False, is_explicit=False, is_symmetric=False):
    """Each equation starts with the quantity that it defines. They come in any order."""
    while True:
        writer = _Writer(random, problem, is_explicit, is_symmetric)
        writer.lay_out(is_two_level=is_flux_form)
        writer.write_flux_form() if is_flux_form else writer.write_steps()
        if sum(map(len, writer.equations)) < _MOST_CHARACTERS:
            update = random.sample(writer.equations, len(writer.equations))
            return replace(problem, scheme={"update": update, "start": "exact"})
