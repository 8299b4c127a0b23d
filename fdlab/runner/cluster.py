"""Run items on a Dask cluster, after checking that all its machines have the same software."""

import hashlib
import logging
import pkgutil
import sys
import threading
import time
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from importlib import metadata
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any

from fdlab import names
from fdlab.errors import InputError, missing_extra
from fdlab.runner.crashes import ClusterLost, Crash, crash_from, is_out_of_memory
from fdlab.runner.executors import Executor, Outcomes
from fdlab.runner.worker import Worker
from fdlab.version import VERSION

_CONNECT_SECONDS, _NO_WORKER_SECONDS = 10, 30
_POLL_SECONDS = 0.05
# A Dask worker's processes that are between items.
_idle = SimpleQueue[Worker]()


def _source_digest() -> str:
    """Two checkouts can share a version number, and still give different numbers."""
    digest = hashlib.sha256()
    for path in sorted(Path(__file__).parents[1].rglob("*.py"), key=Path.as_posix):
        digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:8]


def _software() -> dict[str, str]:
    software = {"fdlab": f"{VERSION} (source {_source_digest()})", "Python": "{}.{}".format(*sys.version_info)}
    with suppress(metadata.PackageNotFoundError):
        software["distributed"] = metadata.version("distributed")
    return software


SOFTWARE = _software()


def _listed(software: Mapping[str, str]) -> str:
    return ", ".join(f"{name} {version}" for name, version in software.items())


def _mismatch(found: object) -> str:
    """What a machine has in place of this one's software. `found` is its SOFTWARE, or the error of looking for it."""
    if not isinstance(found, dict):
        return "has no fdlab, or another version of it"
    different = {name: version for name, version in found.items() if SOFTWARE.get(name) != version}
    return f"has {_listed(different)}" if different else ""


def _install_advice() -> str:
    return (
        f"Each needs what is here: {_listed(SOFTWARE)}. "
        "In a copy of fdlab's source folder there, run 'pip install \".[cluster]\"', and start Dask again."
    )


def _check_software(client: Any, address: str) -> None:
    # A function of the standard library asks, since one of fdlab's could not be sent where fdlab is missing.
    question = (pkgutil.resolve_name, f"{__name__}:SOFTWARE")
    try:
        answers = {"the scheduler": client.run_on_scheduler(*question)}
    except Exception as error:
        answers = {"the scheduler": error}
    if not _mismatch(answers["the scheduler"]):
        try:
            client.wait_for_workers(1, timeout=_NO_WORKER_SECONDS)
            found = client.run(*question, on_error="return")
        except TimeoutError:
            raise InputError(
                f"the scheduler has no workers. Start 'dask worker {address}'.", place="--cluster"
            ) from None
        except Exception as error:
            raise InputError(
                f"the workers do not answer ({_briefly(error)}). {_install_advice()}", place="--cluster"
            ) from None
        answers |= {f"the worker at {worker}": answer for worker, answer in found.items()}
    machines: dict[str, list[str]] = {}
    for machine, answer in answers.items():
        if mismatch := _mismatch(answer):
            machines.setdefault(mismatch, []).append(machine)
    if machines:
        faults = [
            f"{first} (and {len(others)} more) {mismatch}" if others else f"{first} {mismatch}"
            for mismatch, (first, *others) in machines.items()
        ]
        raise InputError(f"{'; '.join(faults)}. {_install_advice()}", place="--cluster")


def _briefly(error: BaseException) -> str:
    return names.shorten(" ".join(f"{type(error).__name__}: {error}".split()), 120)


def _live_worker() -> Worker:
    with suppress(Empty):
        while not (worker := _idle.get_nowait()).is_alive:
            worker.close()
        return worker
    return Worker()


def _run_until_abandoned(function: Callable[[Any], Any], software: Mapping[str, str], item: Any) -> Any:
    """Runs on a Dask worker. Dask cannot stop a thread, so the work goes to a process, which can be killed."""
    import distributed

    if software != SOFTWARE:
        return Crash(f"its worker joined late, and has {_listed(SOFTWARE)}. Install {_listed(software)} there.")
    host = distributed.get_worker()
    task = host.state.tasks[host.get_current_task()]
    worker = _live_worker()
    finished = threading.Event()

    def watch() -> None:
        while not finished.wait(_POLL_SECONDS):
            if task.state == "cancelled" or host.status.name in ("closing", "closed"):
                worker.kill()
                return

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    try:
        return worker.call(function, item)
    finally:
        finished.set()
        watcher.join()
        _idle.put(worker)


def _check_scheduler(client: Any) -> None:
    if client.status != "running":
        raise ClusterLost("the connection to the cluster's scheduler is lost.")


def _check_workers(client: Any) -> None:
    try:
        has_workers = bool(client.nthreads())
    except Exception as error:
        raise ClusterLost(f"the cluster's scheduler does not answer ({_briefly(error)}).") from None
    if not has_workers:
        raise ClusterLost("the cluster has no workers left.")


def _outcome(client: Any, future: Any) -> Any:
    import distributed

    try:
        return future.result(timeout=_NO_WORKER_SECONDS)
    except distributed.KilledWorker:
        return Crash("the Dask workers that tried it died, perhaps for lack of memory or of fdlab.")
    except Exception as error:
        if is_out_of_memory(error):
            return crash_from(error)
        # A dying scheduler fails the items first, so it is asked before this one gets the blame.
        _check_scheduler(client)
        _check_workers(client)
        return Crash(f"the cluster could not run it ({_briefly(error)}).")


def _execute(client: Any, function: Callable[[Any], Any], items: Sequence[Any]) -> Outcomes:
    pending: dict[Any, int] = {}
    try:
        for index, item in enumerate(items):
            try:
                pending[client.submit(_run_until_abandoned, function, SOFTWARE, item, pure=False)] = index
            except Exception:
                _check_scheduler(client)
                raise
        last_seen = time.monotonic()
        while pending:
            time.sleep(_POLL_SECONDS)
            _check_scheduler(client)
            for future in [future for future in pending if future.done()]:
                yield pending.pop(future), _outcome(client, future)
                future.release()
                last_seen = time.monotonic()
            if time.monotonic() > last_seen + _NO_WORKER_SECONDS:
                _check_workers(client)
                last_seen = time.monotonic()
    finally:
        for future in pending:
            future.release()


@contextmanager
def _dask_silenced() -> Iterator[None]:
    """Dask and its event loop log tracebacks of what fdlab says in a line."""
    logging.disable(logging.CRITICAL)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="distributed")
            yield
    finally:
        logging.disable(logging.NOTSET)


@contextmanager
def open_cluster(address: str) -> Iterator[Executor]:
    try:
        import distributed
    except ImportError:
        raise missing_extra("--cluster", "cluster") from None
    with _dask_silenced():
        try:
            client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except Exception as error:
            raise InputError(
                f"no Dask scheduler answers at {address} ({_briefly(error)}). "
                f"Start one with 'dask scheduler', where there is {_listed(SOFTWARE)}.",
                place="--cluster",
            ) from None
        try:
            _check_software(client, address)
            yield partial(_execute, client)
        finally:
            # The scheduler may be gone, and an error here would hide the one that says so.
            with suppress(Exception):
                client.close()
