"""Remember Ctrl-C. Compiled code and imports can turn its KeyboardInterrupt into another error, or swallow it."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_heard: list[int] = []


def _on_interrupt(number: int, frame: object) -> None:
    _heard.append(number)
    raise KeyboardInterrupt


def raise_if_interrupted() -> None:
    if _heard:
        raise KeyboardInterrupt


@contextmanager
def watching_for_interrupts() -> Iterator[None]:
    """Whatever error follows Ctrl-C leaves this block as a KeyboardInterrupt."""
    is_main = threading.current_thread() is threading.main_thread()
    if not is_main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return
    signal.signal(signal.SIGINT, _on_interrupt)
    try:
        yield
    except Exception:
        raise_if_interrupted()
        raise
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        _heard.clear()
