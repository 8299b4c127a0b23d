"""Run a function over items: here, in local processes, or on a Dask cluster.

Each executor yields (index, outcome) as items finish. An item that raises, or whose worker dies,
gives a `Crash`, and the others go on. Closing the generator stops the items that are running.
"""

from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any

from fdlab.errors import InputError
from fdlab.runner.crashes import guarded
from fdlab.runner.interrupts import raise_if_interrupted

Outcomes = Generator[tuple[int, Any], None, None]
Executor = Callable[[Callable[[Any], Any], Sequence[Any]], Outcomes]
# On Windows, Ctrl-C does not end a wait, so waits are short.
_WAIT_SECONDS = 0.2


def in_this_process(function: Callable[[Any], Any], items: Sequence[Any]) -> Outcomes:
    for index, item in enumerate(items):
        outcome = guarded(function, item)
        raise_if_interrupted()
        yield index, outcome
        # It may be large, and the next item needs the memory.
        del outcome


def in_processes(jobs: int) -> Executor:
    """A thread waits on each worker. In a process pool, loky's too, one death fails every item that is pending."""
    from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait

    from fdlab.runner.worker import Worker

    def execute(function: Callable[[Any], Any], items: Sequence[Any]) -> Outcomes:
        waiting = deque(enumerate(items))
        idle: list[Worker] = []
        busy: dict[Future[Any], tuple[int, Worker]] = {}
        with ExitStack() as pipes, ThreadPoolExecutor(jobs) as threads, ExitStack() as processes:
            while waiting or busy:
                while waiting and len(busy) < jobs:
                    if not idle:
                        idle.append(Worker())
                        processes.callback(idle[-1].kill)
                        pipes.callback(idle[-1].close)
                    worker = idle.pop()
                    index, item = waiting.popleft()
                    busy[threads.submit(worker.call, function, item)] = index, worker
                for future in wait(busy, _WAIT_SECONDS, FIRST_COMPLETED).done:
                    index, worker = busy.pop(future)
                    if worker.is_alive:
                        idle.append(worker)
                    else:
                        worker.close()
                    yield index, future.result()

    return execute


@contextmanager
def open_executor(jobs: int, cluster: str | None) -> Iterator[Executor]:
    """Connects first, so that a wrong address leaves no folder behind."""
    if not cluster:
        yield in_processes(jobs) if jobs > 1 else in_this_process
        return
    if jobs > 1:
        raise InputError("a cluster sets its own number of workers. Leave out --jobs.", place="--cluster")
    from fdlab.runner.cluster import open_cluster

    with open_cluster(cluster) as executor:
        yield executor
