"""Find the cases that a check applies to."""

import math
from collections.abc import Sequence
from typing import Any

from fdlab import names
from fdlab.errors import Fault, InputError
from fdlab.experiment.expect.checks import Check
from fdlab.experiment.sections.settings import all_keys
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
    defaults = {
        key: field.default
        for key, field in all_keys().items()
        if "." in key and field.default is not None and not field.is_required()
    }
    facts = [
        {key.rpartition(".")[2]: value for key, value in (defaults | flat).items()}
        | defaults
        | flat
        | {
            key: getattr(simulation.problem.axis, key.removeprefix("grid."))
            for key in ("cells", "dx", "grid.cells", "grid.dx")
        }
        for flat, simulation in zip(settings, simulations, strict=True)
    ]
    known = dict.fromkeys(key for each in facts for key in each)
    chosen, picks_resolution = set(range(len(settings))), False

    def refuse(message: str) -> list[int]:
        faults.append(Fault(message, "expect", check.place))
        return []

    def having(key: str, value: str) -> set[int]:
        return (
            finest
            if value == "finest"
            else {i for i, each in enumerate(facts) if key in each and is_same(key, value, each[key])}
        )

    for typed, values in check.where.items():
        key = names.find(typed, known)
        if key is None:
            return refuse(f"no case has a setting '{typed}'. {names.suggest(typed, known)}")
        matches = {value: having(key, value) for value in values}
        for value, cases in matches.items():
            if not cases:
                present = {str(each[key]): None for each in facts if key in each}
                return refuse(f"this check matches no case: none has {key} = {value}. {names.suggest(value, present)}")
        picks_resolution |= key.rpartition(".")[2] in ("cells", "dx", "steps")
        chosen &= set().union(*matches.values())
    if check.quantity.startswith("order"):
        chosen &= {index for indices in series for index in (indices[1:] if picks_resolution else indices[1:][-1:])}
        if not chosen:
            return refuse("this check matches no case that has an order. An order needs a coarser grid in the list.")
    if check.quantity == "probe" and not all(simulations[index].probes for index in chosen):
        return refuse("this check needs a point to look at. Add one, as in 'probes: [0.5]'.")
    if check.quantity == "same_as":
        if not having("scheme", check.text):
            return refuse(f"no case has the scheme '{check.text}' to compare with. Add it to 'scheme'.")
        chosen -= having("scheme", check.text)
    return sorted(chosen) or refuse("this check matches no case. Correct 'where', or remove the check.")
