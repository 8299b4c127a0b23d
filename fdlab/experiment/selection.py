"""Find the cases that a check applies to."""

import math
from collections.abc import Sequence
from typing import Any

from fdlab import names
from fdlab.errors import Fault, InputError
from fdlab.experiment.checks import Check
from fdlab.expressions.parser import parse_number
from fdlab.schemes.catalogue import named_scheme
from fdlab.solver.simulation import Simulation


def is_same(key: str, wanted: str, found: Any) -> bool:
    """Numbers are compared by value, and schemes by any of their names."""
    try:
        return math.isclose(parse_number(wanted), parse_number(str(found)), rel_tol=1e-9)
    except InputError:
        pass
    if str(found).replace(" ", "").casefold() == wanted.replace(" ", "").casefold():
        return True
    try:
        return (
            named_scheme(wanted).name == found
            if key == "scheme"
            else wanted.isidentifier() and names.fold(wanted) == names.fold(str(found))
        )
    except InputError:
        return False


def select_cases(
    check: Check,
    settings: Sequence[dict[str, Any]],
    simulations: Sequence[Simulation],
    series: list[list[int]],
    faults: list[Fault],
) -> list[int]:
    """An order is checked on the finest case of each table, unless the check picks a resolution."""
    finest = {indices[-1] for indices in series}
    facts = [
        {key.rpartition(".")[2]: value for key, value in flat.items()}
        | flat
        | {
            key: getattr(simulation.problem.grid, key.removeprefix("grid."))
            for key in ("cells", "dx", "grid.cells", "grid.dx")
        }
        for flat, simulation in zip(settings, simulations, strict=True)
    ]
    known = dict.fromkeys(key for each in facts for key in each)
    chosen, picks_resolution = list(range(len(settings))), False
    for typed, values in check.where.items():
        key = names.find(typed, known)
        if key is None:
            faults.append(
                Fault(
                    f"no case has a setting '{typed}'. {names.suggest(typed, known)}",
                    "expect.where",
                    check.place,
                )
            )
            return []
        picks_resolution |= key.rpartition(".")[2] in ("cells", "dx", "steps")
        chosen = [
            index
            for index in chosen
            if key in facts[index]
            and any(
                index in finest if value == "finest" else is_same(key, value, facts[index][key]) for value in values
            )
        ]
    if check.quantity.startswith("order") and not picks_resolution:
        chosen = [index for index in chosen if index in finest]
    if not chosen:
        wanted = ", ".join(f"{key} = {' or '.join(values)}" for key, values in check.where.items())
        faults.append(
            Fault(
                f"this check matches no case: none has {wanted}. Correct 'where', or remove the check.",
                "expect",
                check.place,
            )
        )
    return chosen
