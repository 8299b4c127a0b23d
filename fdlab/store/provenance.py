"""Where a result came from."""

import platform
import subprocess
import sys
from datetime import datetime
from importlib import metadata
from pathlib import Path

from fdlab.store.records import Provenance
from fdlab.version import VERSION

_LIBRARIES = ("numpy", "scipy", "sympy", "matplotlib", "numba")


def _git(folder: Path, *arguments: str) -> str | None:
    try:
        done = subprocess.run(["git", *arguments], cwd=folder, capture_output=True, text=True, timeout=5, check=True)
    except (OSError, subprocess.SubprocessError):
        return None
    return done.stdout.strip()


def provenance(experiment_folder: Path) -> Provenance:
    """The commit is that of the repository which holds the experiment file, or else the current folder."""
    versions = {"fdlab": VERSION, "python": platform.python_version()}
    for library in _LIBRARIES:
        try:
            versions[library] = metadata.version(library)
        except metadata.PackageNotFoundError:
            continue
    return {
        "created": datetime.now().astimezone().isoformat(timespec="seconds"),
        "command": [Path(sys.argv[0]).name, *sys.argv[1:]],
        "versions": versions,
        "platform": " ".join((platform.system(), platform.release(), platform.machine())),
        "git_commit": _git(experiment_folder, "rev-parse", "HEAD") or _git(Path(), "rev-parse", "HEAD"),
    }
