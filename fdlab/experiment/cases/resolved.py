"""The experiment as it was run: overrides applied, defaults written out, and data files beside it."""

from collections.abc import Mapping
from typing import Any

from fdlab import names
from fdlab.experiment.cases.overrides import assign, lookup
from fdlab.experiment.document.values import Keys, dump, placed
from fdlab.experiment.sections.pde import KINDS, PdeSection
from fdlab.experiment.sections.settings import all_keys

_WRITTEN_DEFAULTS = (
    "grid.points",
    "time.landing",
    "boundary",
    "solver.path",
    "solver.compile",
    "figure_format",
)


def _repoint(value: Any, stored: Mapping[str, str]) -> None:
    if isinstance(value, dict) and isinstance(value.get("file"), str):
        value["file"] = placed(stored.get(value["file"], value["file"]), "")
    if isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            _repoint(item, stored)


def resolved_text(document: Keys, name: str, stored: Mapping[str, str]) -> str:
    """`stored` gives each data file's path in the result folder."""
    result = placed({"name": name, **document} | {"name": name}, "")
    _repoint(result, stored)
    pde = PdeSection.spelled_out(result.get("pde", {}))
    kind = names.find(pde.get("kind", "advection"), KINDS) or "advection"
    cases = result.get("cases", [])
    changes_kind = "equation" in pde or any(
        not isinstance(given := case.get("pde", {}), dict) or "kind" in given or "equation" in given for case in cases
    )
    # A manufactured solution has ends of its own.
    is_manufactured = any("manufactured" in each for each in (result, *cases))
    fields = all_keys()
    for key in (
        *(f"pde.{each}" for each in ("kind", *KINDS[kind].written) if not changes_kind),
        *(key for key in _WRITTEN_DEFAULTS if not (key == "boundary" and is_manufactured)),
    ):
        path, default = tuple(key.split(".")), fields[key].default
        is_bare = len(path) > 1 and isinstance(result.get(path[0]), str) and path[1] in ("kind", "path")
        if default is not None and lookup(result, path) is None and not is_bare:
            assign(result, path, placed(default, ""))
    return dump(result)
