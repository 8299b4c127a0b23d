"""A case's steps, and the levels that it stores."""

import math
from dataclasses import dataclass, replace

from fdlab import limits
from fdlab.analysis.case.stable_steps import automatic_step, step_for_source
from fdlab.errors import InputError
from fdlab.experiment.sections.settings import CaseSettings
from fdlab.expressions.evaluate import evaluate
from fdlab.expressions.tree import Node
from fdlab.problems.frozen_state import diffusion_rate
from fdlab.problems.problem import Problem
from fdlab.problems.symbols import SPACINGS
from fdlab.schemes.scheme import Scheme
from fdlab.solver.simulation import Simulation, Timing
from fdlab.solver.time.schedule import longest_step

# Levels kept for the report's slider, and for space-time figures, with the most values that they may take.
_SLIDER_FRAMES, _SURFACE_FRAMES = (20, 500_000), (60, 5_000_000)
_HISTORY_SAMPLES = 201


@dataclass(frozen=True)
class Needs:
    """What the file's figures and checks ask of every run."""

    frames: bool = False
    history: bool = False
    # An analysis alone takes no step, so it can do without a stable one.
    only_analysis: bool = False


def _given_step(settings: CaseSettings, problem: Problem, end: float) -> float | None:
    """At the speeds and diffusions up to this time. None for `dt: auto`."""
    time = settings.time
    if isinstance(time.dt, Node):
        dt = float(evaluate(time.dt, dict(zip(SPACINGS, problem.grid.spacings, strict=False))))
        if not 0 < dt < math.inf:
            raise InputError(f"the step comes to {dt:g}. Give a positive, finite one.", "time.dt")
        return dt
    if settings.cfl:
        if rate := problem.max_speed_over_dx(problem.data_values(end), end):
            return settings.cfl / rate
        raise InputError(
            "the wave speed is 0, so a CFL number gives no step. Give time.dt, as in 'dt: auto' or 'dt: 0.4*dx^2'.",
            "cfl",
        )
    if settings.diffusion_number:
        if rate := diffusion_rate(problem, end):
            return settings.diffusion_number / rate
        raise InputError(
            "the diffusion is 0, so a diffusion number gives no step. Give cfl or time.dt.", "diffusion_number"
        )
    return None


def expected_end(settings: CaseSettings, problem: Problem) -> float:
    """Where only the number of steps is given, the end that the data at the start suggest."""
    time = settings.time
    return (time.steps or 1) * (_given_step(settings, problem, 0.0) or 0.0) if time.is_counted else time.final


def _steps(settings: CaseSettings, problem: Problem, scheme: Scheme, needs: Needs) -> Timing:
    time, equation, end = settings.time, problem.equation, expected_end(settings, problem)
    timing = Timing(end, landing=time.landing, is_counted=time.is_counted, is_automatic=time.dt == "auto")
    if time.levels or (time.steps and not time.is_counted):
        return replace(timing, levels=time.levels or (), dt=end / (time.steps or 1))
    dt = _given_step(settings, problem, end)
    if dt is None and time.is_counted:
        end = (time.steps or 1) * automatic_step(problem, scheme, min(problem.grid.spacings), needs.only_analysis)
    dt = dt or automatic_step(problem, scheme, end, needs.only_analysis)
    timing = replace(timing, dt=dt, end=dt * time.steps if time.is_counted and time.steps else end)
    may_follow = settings.cfl or (timing.is_automatic and not scheme.step(equation).needs_equal_steps)
    if equation.has_linear_flux or not may_follow:
        return timing
    cfl = settings.cfl or dt * problem.max_speed_over_dx(problem.data_values(end), end)
    if not cfl:
        return timing
    # Other terms bound the stable step however slow the waves become.
    is_capped = timing.is_automatic and (equation.has_higher_order_terms or equation.has_source)
    ceiling = min(dt if is_capped else math.inf, step_for_source(problem, timing.end, cfl))
    return replace(timing, cfl=cfl, dt=ceiling, most_steps=time.steps if time.is_counted else None)


def build_timing(settings: CaseSettings, problem: Problem, scheme: Scheme, needs: Needs) -> Timing:
    timing = _steps(settings, problem, scheme, needs)
    most, budget = _SURFACE_FRAMES if needs.frames else _SLIDER_FRAMES
    frames = min(most, budget // (problem.grid.size * problem.equation.count))
    return replace(
        timing,
        outputs=settings.time.output_times(timing.end),
        frames=frames if settings.time.outputs is None or needs.frames else 0,
        history=settings.history or (_HISTORY_SAMPLES if needs.history or settings.probes else None),
    )


def check_size(simulation: Simulation) -> None:
    timing, problem = simulation.timing, simulation.problem
    steps = len(timing.levels) or timing.end / longest_step(simulation)
    times = min(len({*timing.outputs, timing.end}) + max(timing.frames - 1, 0), math.ceil(steps)) + 1
    sizes = (
        (limits.STEPS, steps, "time", "Lengthen the step, or end sooner."),
        (
            limits.STORED_VALUES,
            times * problem.grid.size * problem.equation.count,
            "time.outputs",
            "Store fewer times.",
        ),
        (limits.SAMPLES, steps * (timing.history == "all"), "history", "Give a count in place of 'all'."),
    )
    for limit, found, key, remedy in sizes:
        if found > limit.most:
            raise InputError(f"{limit.exceeded(found)}. {remedy}", key)
