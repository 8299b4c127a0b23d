"""A case's steps, and the levels that it stores."""

import math
from dataclasses import dataclass, replace

from fdlab import limits
from fdlab.analysis.preflight.forecast import largest_stable_step
from fdlab.analysis.stability.step_limit import step_for_source, step_limit
from fdlab.errors import InputError
from fdlab.experiment.sections.settings import CaseSettings
from fdlab.expressions.evaluate import evaluate
from fdlab.expressions.tree import ZERO, Node
from fdlab.problems.problem import Problem
from fdlab.problems.symbols import DX
from fdlab.schemes.lines import has_fixed_step
from fdlab.schemes.scheme import Scheme
from fdlab.solver.loop import longest_step
from fdlab.solver.simulation import Simulation, Timing

_SAFETY = 0.9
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


def _steps(settings: CaseSettings, problem: Problem, scheme: Scheme, needs: Needs) -> Timing:
    time, dx = settings.time, problem.grid.dx
    timing = Timing(time.final, landing=time.landing, outputs=time.output_times())
    if time.levels or time.steps:
        return replace(timing, levels=time.levels or (), dt=time.final / (time.steps or 1))
    if isinstance(time.dt, Node):
        dt = float(evaluate(time.dt, {DX: dx}))
        if not 0 < dt < math.inf:
            raise InputError(f"the step comes to {dt:g}. Give a positive, finite one.", "time.dt")
        return replace(timing, dt=dt)
    speed = problem.fastest_speed(problem.data_values(time.final))
    if settings.cfl and not speed:
        raise InputError(
            "the wave speed is 0, so a CFL number gives no step. Give time.dt, as in 'dt: auto' or 'dt: 0.4*dx^2'.",
            "cfl",
        )
    dt = settings.cfl * dx / speed if settings.cfl else _automatic_step(problem, scheme, time.final, speed, needs)
    if problem.equation.has_linear_flux or not speed:
        return replace(timing, dt=dt)
    cfl = settings.cfl or dt * speed / dx
    # Diffusion and a source bound the stable step however slow the waves become.
    is_capped = not settings.cfl and (problem.equation.diffusion or problem.equation.source is not ZERO)
    return replace(
        timing, cfl=cfl, dt=min(dt if is_capped else math.inf, step_for_source(problem, time.final, cfl * dx))
    )


def _automatic_step(problem: Problem, scheme: Scheme, end: float, speed: float, needs: Needs) -> float:
    if not has_fixed_step(scheme):
        raise InputError(
            "the adaptive stepper has no stability limit to go by. Give a cfl or a dt, as its longest step.",
            "time.dt",
        )
    steps = step_limit(problem, scheme, end).stable_steps
    if steps and steps.high < math.inf:
        return max(_SAFETY * largest_stable_step(problem, scheme, end), (steps.low + steps.high) / 2 * bool(steps.low))
    if needs.only_analysis:
        return problem.grid.dx / (speed or 1)
    if steps:
        raise InputError(
            f"'{scheme.name}' has no largest stable step. Choose one for accuracy, with cfl or time.dt.",
            "time.dt",
        )
    raise InputError(
        f"no step size is stable for '{scheme.name}' here. Use another scheme, or give a cfl to watch it blow up.",
        "time.dt",
    )


def build_timing(settings: CaseSettings, problem: Problem, scheme: Scheme, needs: Needs) -> Timing:
    timing = _steps(settings, problem, scheme, needs)
    most, budget = _SURFACE_FRAMES if needs.frames else _SLIDER_FRAMES
    frames = min(most, budget // (problem.grid.size * len(problem.equation.variables)))
    history = settings.history or (_HISTORY_SAMPLES if needs.history else None)
    return replace(
        timing,
        frames=frames if settings.time.outputs is None or needs.frames else 0,
        history=history,
    )


def check_size(simulation: Simulation) -> None:
    timing, problem = simulation.timing, simulation.problem
    steps = len(timing.levels) or timing.end / longest_step(simulation)
    times = min(len({*timing.outputs, timing.end}) + max(timing.frames - 1, 0), math.ceil(steps)) + 1
    sizes = (
        (limits.STEPS, steps, "time", "Lengthen the step, or end sooner."),
        (
            limits.STORED_VALUES,
            times * problem.grid.size * len(problem.equation.variables),
            "time.outputs",
            "Store fewer times.",
        ),
        (limits.SAMPLES, steps * (timing.history == "all"), "history", "Give a count in place of 'all'."),
    )
    for limit, found, key, remedy in sizes:
        if found > limit.most:
            raise InputError(f"{limit.exceeded(found)}. {remedy}", key)
