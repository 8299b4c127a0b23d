"""What becomes of an error in one item of work: it costs that item, and the others go on."""

import errno
from collections.abc import Callable
from typing import Any, NamedTuple

from fdlab.errors import FdlabError

OUT_OF_MEMORY = "out of memory. Use fewer cells or outputs."


class Crash(NamedTuple):
    message: str


class ClusterLost(FdlabError):
    """No item can go on, so this is not the crash of one."""


def is_out_of_memory(error: BaseException | None) -> bool:
    """Also where a library has wrapped the MemoryError in an error of its own."""
    if error is None:
        return False
    if isinstance(error, MemoryError) or (isinstance(error, OSError) and error.errno == errno.ENOMEM):
        return True
    return is_out_of_memory(error.__cause__ if error.__suppress_context__ else error.__context__)


def write_failure(error: OSError) -> str:
    if isinstance(error, PermissionError):
        remedy = "Close it if it is open in another program, such as Excel, or check the permissions."
    else:
        remedy = "Free some space, or check the disk."
    return f"cannot write {error.filename or 'the results'} ({error.strerror or error}). {remedy}"


def crash_from(error: Exception) -> Crash:
    if is_out_of_memory(error):
        return Crash(f"it ran {OUT_OF_MEMORY}")
    if isinstance(error, OSError):
        return Crash(write_failure(error))
    if isinstance(error, FdlabError):
        return Crash(str(error))
    return Crash(f"it met a fault in fdlab ({type(error).__name__}: {error}). Please report it.")


def guarded(function: Callable[[Any], Any], item: Any) -> Any:
    try:
        return function(item)
    except ClusterLost:
        raise
    except Exception as error:
        return crash_from(error)
