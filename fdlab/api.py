"""The Python API."""

import os
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from fdlab.experiment.cases.overrides import make_override
from fdlab.experiment.document.values import placed
from fdlab.experiment.loader import load_experiment
from fdlab.report.views import Result, Study
from fdlab.runner.options import Listener, Options
from fdlab.runner.run import run_experiment
from fdlab.store.result import open_result

__all__ = ["Result", "load", "run", "stability"]


class _Warner(Listener):
    def warn(self, message: str) -> None:
        warnings.warn(message, stacklevel=2)


def run(
    experiment: str | os.PathLike[str] | Mapping[str, Any],
    overrides: Mapping[str, Any] | None = None,
    *,
    out: str | os.PathLike[str] = "results",
    figures: bool = True,
) -> Result:
    """Run an experiment file, or a mapping with the same keys, into a new folder under `out`.

    `overrides` maps dotted keys to values, as `--set` does. Bad input raises `InputError`.
    """
    changes = [make_override(key, placed(value, "overrides")) for key, value in (overrides or {}).items()]
    loaded = load_experiment(experiment if isinstance(experiment, Mapping) else Path(experiment), changes)
    stored = run_experiment(loaded, Options(out=Path(out), figures=figures), _Warner())
    return Result(stored.folder, stored.summary)


def stability(
    scheme: str | Sequence[str] | Mapping[str, Any],
    *,
    pde: str | Sequence[str] | None = None,
    cfl: float | None = None,
    diffusion_number: float | None = None,
    parameters: Mapping[str, float] | None = None,
) -> Study:
    """Analyse one scheme, as `fdlab stability` does, and write nothing.

    `scheme` is a name, a formula, a list of stages, or a `scheme` section. `cfl` is the value to look at closely, of
    whichever ratio limits the step. `parameters` gives letters their values, as `--set` does.
    """
    from fdlab.runner.one_study import study_of

    return Study(study_of(scheme, pde, cfl, diffusion_number, parameters or {}))


def load(folder: str | os.PathLike[str]) -> Result:
    """Open a result folder."""
    stored = open_result(Path(folder))
    return Result(stored.folder, stored.summary)
