"""Label the cases, and group those that differ only in resolution."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from fdlab.experiment.sections.parameters import names_used
from fdlab.experiment.sections.settings import RESOLUTION_KEYS
from fdlab.expressions.tokens import plain_name
from fdlab.solver.simulation import Simulation
from fdlab.solver.time.schedule import longest_step

Flat = dict[str, Any]
_STEP_RESOLUTION = ("time.steps", "time.dt", "time.levels")
# The keys that tell two variants of a scheme apart, with what they add to its name.
_TELLING = {"scheme.start": " (start {})", "scheme.splitting": " ({})", "scheme.filter": " (filter {})"}
_UNCOMPARED = ("name", "description")


def with_scheme_names(settings: Sequence[Flat], simulations: Sequence[Simulation]) -> list[Flat]:
    """Put one name in place of the scheme's keys. Variants that share a name are told apart, or numbered."""
    definitions = [
        {key: value for key, value in flat.items() if key.startswith("scheme.") and key != "scheme.name"}
        for flat in settings
    ]
    variants: dict[str, list[Flat]] = defaultdict(list)
    for definition, simulation in zip(definitions, simulations, strict=True):
        variants[simulation.scheme.name] += [definition] * (definition not in variants[simulation.scheme.name])
    result = []
    for flat, definition, simulation in zip(settings, definitions, simulations, strict=True):
        name, others = simulation.scheme.name, variants[simulation.scheme.name]
        telling = [key for key in _TELLING if len({other.get(key) for other in others}) == len(others) > 1]
        if telling:
            name += _TELLING[telling[0]].format(definition[telling[0]]) if telling[0] in definition else ""
        elif others.index(definition):
            name += f" ({others.index(definition) + 1})"
        result.append({key: value for key, value in flat.items() if not key.startswith("scheme.")} | {"scheme": name})
    return result


def varied_settings(settings: Sequence[Flat]) -> list[Flat]:
    """For each case, its values of the settings that are not the same in all, besides scheme and grid."""
    keys = dict.fromkeys(key for flat in settings for key in flat)
    varied = [key for key in keys if len({repr(flat.get(key)) for flat in settings}) > 1]
    varied = [key for key in varied if key not in ("scheme", "description", "grid.cells", "grid.dx", "exact", "probes")]
    # A named case is known by its name, in place of whatever goes with that name.
    for key in varied[:] if "name" in varied else ():
        values = defaultdict(set)
        for flat in settings:
            values[flat.get("name")].add(repr(flat.get(key)))
        if key not in ("name", "cfl") and all(len(each) == 1 for name, each in values.items() if name):
            unnamed = len(values.get(None, ())) > 1
            varied = varied if unnamed else [each for each in varied if each != key]
    short = [key.rpartition(".")[2] for key in varied]
    titles = {
        key: last if short.count(last) == 1 and last != "cells" else key
        for key, last in zip(varied, short, strict=True)
    }
    return [{titles[key]: flat[key] for key in varied if key in flat} for flat in settings]


def group_series(settings: Sequence[Flat], simulations: Sequence[Simulation]) -> list[list[int]]:
    """The cases of each convergence table, coarsest first. Most tables refine dx; one on a single grid refines dt."""

    def grouped(indices: Sequence[int], ignored: Sequence[str]) -> list[list[int]]:
        groups = defaultdict(list)
        for index in indices:
            groups[repr(sorted(item for item in settings[index].items() if item[0] not in ignored))].append(index)
        return list(groups.values())

    def size(index: int) -> tuple[tuple[float, ...], float]:
        return simulations[index].problem.grid.spacings, longest_step(simulations[index])

    # A parameter that only sets the resolution, as N does in `cells: N`, is itself resolution.
    resolution = {*RESOLUTION_KEYS, *_STEP_RESOLUTION, *_UNCOMPARED}
    pairs = {pair for flat in settings for pair in flat.items()}
    parameters = {key: plain_name(key.partition(".")[2]) for key, _ in pairs if key.startswith("parameters.")}
    in_resolution, elsewhere = (
        set(names_used((value for key, value in pairs if (key in resolution) == wanted), parameters.values()))
        for wanted in (True, False)
    )
    sizing = {key for key, name in parameters.items() if name in in_resolution - elsewhere}
    series = []
    for group in grouped(range(len(settings)), (*resolution, *sizing)):
        grids = {size(index)[0] for index in group}
        is_one_table = len(grids) in (1, len(group))
        for table in [group] if is_one_table else grouped(group, ("grid.cells", "grid.dx", *sizing, *_UNCOMPARED)):
            series.append(sorted(table, key=size, reverse=True))
    return series


def refinement_exponent(simulation: Simulation, neighbour: Simulation | None, settings: Flat) -> float | None:
    """The r in dt ∝ dx^r between two cases of a table; None if dt does not follow dx."""
    if "cfl" in settings or "diffusion_number" in settings:
        return 1.0 if "cfl" in settings else 2.0
    if neighbour is None or neighbour.problem.grid.spacings == simulation.problem.grid.spacings:
        return None
    pairs = zip(simulation.problem.grid.spacings, neighbour.problem.grid.spacings, strict=False)
    refinement = max((math.log(own / other) for own, other in pairs), key=abs)
    first, second = (
        longest_step(each) if each.timing.cfl or each.timing.levels else each.timing.dt
        for each in (simulation, neighbour)
    )
    exponent = math.log(first / second) / refinement
    simple = round(exponent) if abs(exponent - round(exponent)) < 0.1 else round(exponent * 12) / 12
    return float(simple) if 0 < simple <= 4 else None
