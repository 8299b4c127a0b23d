"""The Python API."""

import os
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from fdlab.experiment.cases.overrides import make_override
from fdlab.experiment.document.values import placed
from fdlab.experiment.loader import load_experiment
from fdlab.runner.options import Listener, Options
from fdlab.runner.run import run_experiment
from fdlab.store.result import Result, open_result

__all__ = ["Result", "load", "run"]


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
    return run_experiment(loaded, Options(out=Path(out), figures=figures), _Warner())


def load(folder: str | os.PathLike[str]) -> Result:
    """Open a result folder."""
    return open_result(Path(folder))
