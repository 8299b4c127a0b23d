"""What can be said of a simulation's accuracy before it runs, and of the terms that its formula lacks."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import combinations

from fdlab.analysis.accuracy.expected_order import Accuracy
from fdlab.analysis.accuracy.interface import dropped_flux_condition
from fdlab.errors import Caution
from fdlab.expressions.tree import ZERO, Node, contains, total
from fdlab.problems.derivatives import jets_in, split_terms, without_brackets
from fdlab.problems.equation import Equation
from fdlab.problems.problem import Problem
from fdlab.problems.symbols import AXES, POSITIONS, State, T, plus
from fdlab.schemes.scheme import Scheme
from fdlab.schemes.time.splitting import SplitScheme
from fdlab.solver.simulation import Simulation
from fdlab.solver.time.schedule import longest_step

_HIGHER = "higher derivatives"
# The terms of an equation in u_t, by their order in space.
_TERMS_BY_ORDER = {0: "source", 1: "speed", 2: "diffusion"}
_TERMS = ("speed", "diffusion", "source", _HIGHER)
# The order that a first step by Taylor's series to dt² allows.
_ORDER_OF_WAVE_START = 2
_HALF_CELL_ORDER = 2.0


@dataclass(frozen=True)
class ExpectedAccuracy:
    # None where it is not known.
    consistent: bool | None = True
    # Infinite where the scheme is exact; None where it is not known.
    order: float | None = None
    warnings: tuple[Caution, ...] = ()

    @classmethod
    def unknown(cls, why: str) -> "ExpectedAccuracy":
        return cls(None, None, (Caution("accuracy_unknown", f"consistency and order are not known: {why}."),))


def _accuracy(simulation: Simulation, scheme: Scheme) -> Accuracy:
    return Accuracy(simulation.problem, scheme, longest_step(simulation), simulation.timing.end)


def _as_asked(simulation: Simulation, scheme: Scheme) -> Accuracy | None:
    """With the step that was asked for, if it was shortened to land on the end and a formula's numbers may need it."""
    timing = simulation.timing
    if timing.cfl or not longest_step(simulation) < timing.dt < math.inf:
        return None
    return Accuracy(simulation.problem, scheme, timing.dt, timing.end)


def _terms_of(equation: Equation) -> dict[str, State]:
    """The rates, sorted by what they stand for. In an equation in u_tt, only the source has a name."""
    nothing = (ZERO,) * equation.count
    found = dict.fromkeys((*_TERMS, ""), nothing) | {"source": equation.source}
    for terms in equation.transport:
        found["speed"] = plus(found["speed"], terms)

    def name(factor: Node) -> str:
        order = max((jet.space_order for jet in jets_in(without_brackets(factor))), default=0)
        return _TERMS_BY_ORDER.get(order, _HIGHER) if equation.time_order == 1 else ""

    rows = [split_terms(tree).items() for tree in equation.higher_order_terms]
    for term in found:
        own = tuple(total(weight * factor for factor, weight in row if name(factor) == term) for row in rows)
        found[term] = plus(found[term], own)
    return {term: trees for term, trees in found.items() if trees != nothing}


def _without(equation: Equation, dropped: tuple[str, ...]) -> Equation:
    """Only its rates are meant to be read."""
    nothing = rates = (ZERO,) * equation.count
    for term, trees in _terms_of(equation).items():
        if term not in dropped:
            rates = plus(rates, trees)
    return replace(equation, transport=(nothing,) * equation.dimensions, higher_order_terms=rates, source=nothing)


def lacking_terms(simulation: Simulation, scheme: Scheme) -> tuple[str, ...]:
    """Terms that the formula never mentions, and without which it would be right."""
    equation = simulation.problem.equation
    mentioned = {
        "speed": scheme.mentions("speed"),
        "diffusion": scheme.mentions("diffusion"),
        "source": scheme.mentions("source"),
        # No symbol stands for them, so any formula may lack them.
        _HIGHER: equation.space_order() <= 2 or not scheme.formulas(),
    }
    if all(mentioned.values()) or not scheme.has_fixed_step:
        return ()
    present = _terms_of(equation)
    unmentioned = [term for term in _TERMS if term in present and not mentioned[term]]
    if not unmentioned:
        return ()
    accuracy, as_asked = _accuracy(simulation, scheme), _as_asked(simulation, scheme)
    if accuracy.is_consistent() or (as_asked and as_asked.is_consistent()):
        return ()
    for count in range(1, len(unmentioned) + 1):
        for terms in combinations(unmentioned, count):
            if accuracy.is_consistent(_without(equation, terms)):
                return terms
    return ()


def _complications(equation: Equation) -> str:
    terms = _terms_of(equation)
    present = {
        "a varying speed": equation.speed_varies,
        "a nonlinear flux": not equation.has_linear_flux,
        "a factor outside the flux": any(law.pointwise is not law for law in equation.laws),
        "diffusion": "diffusion" in terms,
        _HIGHER: _HIGHER in terms,
        "a source": "source" in terms,
    }
    return " and ".join(name for name, there in present.items() if there)


def _inconsistency(accuracy: Accuracy) -> Caution:
    """Say where, if the formula is right elsewhere."""
    tried = (accuracy.findings(exponent) for exponent in accuracy.exponents())
    findings = max(tried, key=lambda each: sum(finding.order > 0 for finding in each))
    wrong = [finding.place for finding in findings if finding.order == 0]
    if len(wrong) == len(findings):
        return Caution(
            "inconsistent",
            "the formula is not consistent with the equation, so it will not converge to its solution. "
            "'fdlab stability' shows the equation that it does solve.",
        )
    trees = (*accuracy.step.trees, *accuracy.equation.rates)
    coordinates = zip((*AXES, "t"), (*POSITIONS, T), wrong[0], strict=True)
    read = [f"{letter} = {value:.3g}" for letter, name, value in coordinates if any(contains(t, name) for t in trees)]
    is_by_place = set(wrong) != set(accuracy.places)
    where = f"near {', '.join(read)}" if is_by_place else "for some values of the unknown"
    return Caution(
        "inconsistent",
        f"the formula does not solve the stated equation everywhere: it is not consistent with it {where}. "
        "Errors are still taken against that equation's solution. If the formula is what you mean, "
        "type its equation under 'pde'.",
    )


def _order_cautions(
    simulation: Simulation, accuracy: Accuracy, order: float, exponent: float | None
) -> Iterator[Caution]:
    equation = accuracy.equation
    if exponent and order == 0:
        needed = next(each for each in accuracy.exponents() if accuracy.order(each) != 0)
        remedy = f"Give time.dt in proportion to dx^{needed:g}." if needed > 1 else "Give time.dt in proportion to dx."
        yield Caution(
            "refinement",
            f"the scheme is not consistent when dt shrinks as dx^{exponent:g}, so refining will not converge. "
            + ("Give a cfl." if needed == 1 and equation.has_transport else remedy),
        )
    elif 0 < order < math.inf and equation.has_transport and (complications := _complications(equation)):
        design = accuracy.design_order()
        # A step that shrinks more slowly than dx costs order on any equation.
        if order < design < math.inf and accuracy.order(max(exponent or 1.0, 1.0)) < design:
            message = f"the order drops from {design:g} to {order:g} on an equation with {complications}."
            yield Caution("order", message)
    has_taylor_start = equation.time_order == 2 and accuracy.step.depth == 2 and simulation.start != "exact"
    is_one_field = len(accuracy.step.variables) == equation.count
    if has_taylor_start and is_one_field and _ORDER_OF_WAVE_START * (exponent or 1.0) < order < math.inf:
        yield Caution("start", f"the first step holds the order to 2 or so. For order {order:g}, give 'start: exact'.")


def _is_flux_of_full_order(problem: Problem) -> bool:
    """A flux is given to a cell, whose mean is not its value. That costs nothing where the side is a mirror."""
    equation = problem.equation
    is_even = equation.has_constant_coefficients and not equation.has_source
    return all(is_even and end.slope and set(end.inflow) == {ZERO} for end in problem.ends if end.inflow)


def judge_accuracy(simulation: Simulation, exponent: float | None) -> ExpectedAccuracy:
    """`exponent` says that dt shrinks as dx^exponent when the grid is refined; None if it does not follow dx."""
    if not simulation.scheme.has_fixed_step:
        return ExpectedAccuracy()
    accuracy = _accuracy(simulation, simulation.scheme)
    order = accuracy.order(exponent or 1.0)
    if order == 0 and not accuracy.is_consistent():
        as_asked = _as_asked(simulation, simulation.scheme)
        if not (as_asked and as_asked.is_consistent()):
            return ExpectedAccuracy(False, 0.0, (_inconsistency(accuracy),))
        message = (
            f"the formula's numbers suit dt = {as_asked.dt:.6g}, but the steps are shortened to {accuracy.dt:.6g} "
            "to land on the end, so its solution is that of a slightly later time. Use 'landing: overshoot'."
        )
        return ExpectedAccuracy(warnings=(Caution("shortened_step", message),))
    if jump := dropped_flux_condition(simulation.problem, simulation.scheme):
        message = (
            f"the formula is not consistent with the equation: it lets the flux jump at {AXES[jump.axis]} = "
            f"{jump.position:.4g}, so it converges to another solution. Write it as a difference of fluxes."
        )
        return ExpectedAccuracy(False, 0.0, (Caution("inconsistent", message),))
    warnings = tuple(_order_cautions(simulation, accuracy, order, exponent))
    is_clipped = any(finding.is_clipped for finding in accuracy.findings(exponent or 1.0))
    is_mirrored = any(end.is_mirrored for end in simulation.problem.ends)
    is_known = not (math.isnan(order) or is_clipped or is_mirrored) and (exponent or order == math.inf)
    is_split = isinstance(simulation.scheme, SplitScheme) and simulation.problem.equation.has_diffusion
    if (
        is_split
        and order > 1
        and (exponent or 1.0) < _HALF_CELL_ORDER
        and not _is_flux_of_full_order(simulation.problem)
    ):
        message = (
            "each part of the split step takes the side's flux as given, which keeps the mass but may cost the second "
            "order in time. An unsplit scheme or adi keeps both."
        )
        return ExpectedAccuracy(True, None, (*warnings, Caution("order", message)))
    has_half_cells = not simulation.scheme.step(simulation.problem.equation).differences
    if (
        is_known
        and has_half_cells
        and _HALF_CELL_ORDER < order < math.inf
        and not _is_flux_of_full_order(simulation.problem)
    ):
        order = _HALF_CELL_ORDER
    return ExpectedAccuracy(True, order if is_known else None, warnings)


def expected_order_in_time(simulation: Simulation) -> float | None:
    """For a table that refines dt on one grid."""
    if not simulation.scheme.has_fixed_step:
        return None
    order = _accuracy(simulation, simulation.scheme).order_in_time()
    return None if math.isnan(order) else order
