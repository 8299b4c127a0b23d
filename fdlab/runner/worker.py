"""A process that does one item of work at a time. It can be killed in mid-item, and its death costs that item alone.

It is a plain subprocess, because a Dask worker may not start one of `multiprocessing`'s.
"""

import os
import pickle
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from queue import SimpleQueue
from typing import IO, Any

from fdlab.runner.crashes import Crash, crash_from, guarded

_SIZE_BYTES = 8


def _start_deaf_to_interrupts(command: list[str], **options: Any) -> "subprocess.Popen[bytes]":
    """The process ignores Ctrl-C from its first instruction; its parent ends it instead."""
    if sys.platform == "win32":
        return subprocess.Popen(command, creationflags=subprocess.CREATE_NEW_PROCESS_GROUP, **options)
    # The mask is inherited. A process group of its own would make it deaf to Ctrl-Z too.
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        return subprocess.Popen(command, **options)
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)


class Worker:
    def __init__(self) -> None:
        self.process = _start_deaf_to_interrupts(
            [sys.executable, "-P", "-m", __name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            # The other workers have the other cores, so a kernel takes one thread.
            env=os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path)), "NUMBA_NUM_THREADS": "1"},
        )

    @property
    def is_alive(self) -> bool:
        return self.process.poll() is None

    def call(self, function: Callable[[Any], Any], item: Any) -> Any:
        """The outcome, or a `Crash`."""
        requests, replies = self.process.stdin, self.process.stdout
        assert requests and replies
        try:
            request = pickle.dumps((function, item))
            requests.write(len(request).to_bytes(_SIZE_BYTES) + request)
            requests.flush()
            return pickle.load(replies)
        except (EOFError, OSError, pickle.UnpicklingError):
            crash = Crash("its worker process died, perhaps for lack of memory.")
        except Exception as error:
            crash = crash_from(error)
        self.kill()
        return crash

    def kill(self) -> None:
        """Any thread may do this. A call that is under way then returns a `Crash`."""
        self.process.kill()
        self.process.wait()

    def close(self) -> None:
        self.kill()
        for pipe in filter(None, (self.process.stdin, self.process.stdout)):
            with suppress(OSError):
                pipe.close()


def _listen(requests: IO[bytes], queue: SimpleQueue[bytes]) -> None:
    """The pipe ends when the parent does, however it ends. The worker then leaves too, even in mid-item."""
    try:
        while size := requests.read(_SIZE_BYTES):
            queue.put(requests.read(int.from_bytes(size)))
    finally:
        os._exit(1)


def _answer(request: bytes) -> Any:
    function, item = pickle.loads(request)
    return function(item)


def _serve() -> None:
    # The pipes move off the standard streams, so that nothing a library prints or reads can disturb them.
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    nowhere = os.open(os.devnull, os.O_RDWR)
    os.dup2(nowhere, 0)
    os.dup2(nowhere, 1)
    queue = SimpleQueue[bytes]()
    threading.Thread(target=_listen, args=(requests, queue), daemon=True).start()
    try:
        while True:
            pickle.dump(guarded(_answer, queue.get()), replies, pickle.HIGHEST_PROTOCOL)
            replies.flush()
    except (OSError, MemoryError):
        os._exit(1)


if __name__ == "__main__":
    _serve()
