"""A fault inside the analysis costs its own answer, and never the run."""

import logging
from collections.abc import Callable
from typing import TypeVar

from fdlab.errors import FdlabError

Answer = TypeVar("Answer")
LOG = logging.getLogger("fdlab.analysis")


def unless_it_fails(work: Callable[[], Answer], instead: Callable[[str], Answer]) -> Answer:
    """`instead` gets the reason, as a clause."""
    try:
        return work()
    except FdlabError as error:
        return instead(str(error).rstrip("."))
    except Exception as error:
        LOG.debug("the analysis failed", exc_info=True)
        return instead(f"the analysis met a fault in fdlab ({type(error).__name__}: {error}); please report it")
