"""fdlab: a laboratory for finite-difference schemes. The names in `__all__` are public; all else is private."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from fdlab.errors import InputError
from fdlab.version import VERSION as __version__

if TYPE_CHECKING:
    from fdlab.api import Result, load, run, stability

__all__ = ["InputError", "Result", "__version__", "load", "run", "stability"]


def __getattr__(name: str) -> Any:
    # On demand, so that `fdlab --help` does not import NumPy.
    if name in __all__:
        return getattr(import_module("fdlab.api"), name)
    raise AttributeError(f"module 'fdlab' has no attribute '{name}'")
