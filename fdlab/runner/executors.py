"""Run a function over items: here, in local processes, or on a Dask cluster.

Each executor yields (index, outcome) as items finish. An item that raises, or whose worker dies,
gives a `Crash`, and the others go on.
"""

import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from multiprocessing.connection import Connection, wait
from typing import Any, NamedTuple

from fdlab.errors import FdlabError, InputError, missing_extra
from fdlab.version import VERSION

Outcomes = Iterator[tuple[int, Any]]
Executor = Callable[[Callable[[Any], Any], Sequence[Any]], Outcomes]
_CONNECT_SECONDS, _NO_WORKER_SECONDS = 10, 30


class Crash(NamedTuple):
    message: str


def guarded(function: Callable[[Any], Any], item: Any) -> Any:
    try:
        return function(item)
    except MemoryError:
        return Crash("it ran out of memory. Use fewer cells or outputs.")
    except (FdlabError, OSError) as error:
        return Crash(str(error))
    except Exception as error:
        return Crash(f"it met a fault in fdlab ({type(error).__name__}: {error}). Please report it.")


def in_this_process(function: Callable[[Any], Any], items: Sequence[Any]) -> Outcomes:
    for index, item in enumerate(items):
        yield index, guarded(function, item)


def _serve(connection: Connection, function: Callable[[Any], Any]) -> None:
    def leave_with_parent() -> None:
        parent = multiprocessing.parent_process()
        assert parent is not None
        parent.join()
        os._exit(1)

    threading.Thread(target=leave_with_parent, daemon=True).start()
    try:
        while True:
            connection.send(guarded(function, connection.recv()))
    except (EOFError, OSError):
        return


@contextmanager
def _deaf_to_interrupts() -> Iterator[None]:
    """A process started here ignores Ctrl-C from its first instruction; the parent ends it instead."""
    handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)


def in_processes(jobs: int) -> Executor:
    """One pipe a worker, so that a death is known to be that of one item. A process pool would fail them all."""

    def execute(function: Callable[[Any], Any], items: Sequence[Any]) -> Outcomes:
        context, waiting = multiprocessing.get_context("spawn"), list(enumerate(items))[::-1]
        processes, idle, busy = [], list[Any](), dict[Any, int]()
        try:
            while waiting or busy:
                while waiting and len(idle) + len(busy) < min(jobs, len(waiting) + len(busy)):
                    ours, theirs = context.Pipe()
                    processes.append(context.Process(target=_serve, args=(theirs, function), daemon=True))
                    with _deaf_to_interrupts():
                        processes[-1].start()
                    theirs.close()
                    idle.append(ours)
                while waiting and idle:
                    connection, (index, item) = idle.pop(), waiting.pop()
                    busy[connection] = index
                    try:
                        connection.send(item)
                    except OSError:
                        # The worker is dead, which the next read reports.
                        continue
                ready: list[Any] = wait(list(busy))
                for connection in ready:
                    index = busy.pop(connection)
                    try:
                        outcome = connection.recv()
                        idle.append(connection)
                    except (EOFError, OSError):
                        outcome = Crash("its worker process died, perhaps for lack of memory.")
                    yield index, outcome
        finally:
            for process in processes:
                process.kill()
                process.join()

    return execute


def _worker_version() -> str:
    return VERSION


def _on_cluster(client: Any) -> Executor:
    import distributed

    def execute(function: Callable[[Any], Any], items: Sequence[Any]) -> Outcomes:
        pending = {client.submit(guarded, function, item, pure=False): index for index, item in enumerate(items)}
        last_seen = time.monotonic()
        while pending:
            time.sleep(0.05)
            for future in [future for future in pending if future.done()]:
                try:
                    outcome = future.result(timeout=_NO_WORKER_SECONDS)
                except (distributed.KilledWorker, distributed.CancelledError, OSError) as error:
                    outcome = Crash(f"the cluster lost it ({type(error).__name__}).")
                last_seen = time.monotonic()
                yield pending.pop(future), outcome
            if time.monotonic() > last_seen + _NO_WORKER_SECONDS:
                if client.status != "running" or not client.nthreads():
                    raise FdlabError("the cluster has no workers left.")
                last_seen = time.monotonic()

    return execute


@contextmanager
def open_executor(jobs: int, cluster: str | None) -> Iterator[Executor]:
    """Connects first, so that a wrong address leaves no folder behind."""
    if not cluster:
        yield in_processes(jobs) if jobs > 1 else in_this_process
        return
    if jobs > 1:
        raise InputError("a cluster sets its own number of workers. Leave out --jobs.", place="--cluster")
    try:
        import distributed
    except ImportError:
        raise missing_extra("--cluster", "cluster") from None
    try:
        client = distributed.Client(cluster, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"no Dask scheduler answers at {cluster} ({error}). Start one with 'dask scheduler'.",
            place="--cluster",
        ) from None
    with client:
        try:
            client.wait_for_workers(1, timeout=_NO_WORKER_SECONDS)
            versions = set(client.run(_worker_version).values())
        except (TimeoutError, ImportError):
            versions = set()
        if versions != {VERSION}:
            raise InputError(
                f"it needs workers that all have fdlab {VERSION}. Install it, and start 'dask worker {cluster}'.",
                place="--cluster",
            )
        yield _on_cluster(client)
