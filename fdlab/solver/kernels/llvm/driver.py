"""The functions of driver.ll, which join compiled calls into larger ones, on one thread or on a team."""

import ctypes
import os
import sys
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from enum import IntEnum, auto
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from fdlab.expressions.evaluate import Array
from fdlab.solver.kernels.llvm.compiler import Call, CompiledFunction, compiled


@cache
def _source() -> str:
    return Path(__file__).with_suffix(".ll").read_text(encoding="utf-8")


def driver(name: str) -> CompiledFunction:
    return compiled(_source(), name)


class GhostMapArguments(NamedTuple):
    """Those of `apply_ghost_map`. Targets and sources are indices into `values`."""

    values: Array
    rows: int
    targets: np.ndarray
    # Where each row's sources and weights end.
    row_ends: np.ndarray
    sources: np.ndarray
    weights: Array
    # As [step, row], with the number of the step. Steady offsets are given once, and have 0 for each step.
    offsets: Array
    step: Array
    offsets_per_step: int


def over_calls(name: str, arguments: Sequence[int | np.ndarray], calls: Sequence[Call]) -> Call:
    """A function whose last arguments are the number of calls, and their table."""
    table = np.array([(each.function.address, each.address) for each in calls], np.int64)
    return Call(driver(name), [*arguments, len(calls)], table, kept=calls)


@cache
def _pool(process: int) -> ThreadPoolExecutor:
    """One for each process, because threads do not outlive a fork."""
    return ThreadPoolExecutor(os.cpu_count(), "fdlab kernel")


@cache
def _giving_way() -> int:
    """The address of the system's function that lets another thread have the core."""
    if sys.platform == "win32":
        function = ctypes.windll.kernel32.SwitchToThread
    else:
        function = ctypes.CDLL(None).sched_yield
    return ctypes.cast(function, ctypes.c_void_p).value or 0


class _Board(IntEnum):
    """The words that a team's threads share."""

    IS_OPEN = 0
    GIVE_WAY = auto()
    TABLE = auto()
    UNCLAIMED = auto()
    UNFINISHED = auto()


class Team:
    """Threads that share out calls. They wait in compiled code, since a sleeping one takes 0.05 ms to wake."""

    def __init__(self) -> None:
        self.board = np.zeros(len(_Board), np.int64)
        self.size = 1

    def sharing(self, threads: int, parts: Sequence[Call], afterwards: Sequence[Call]) -> Call:
        """Each part, from the last, goes to whichever thread is free. So a helper that is late holds nothing up."""
        self.size = max(self.size, threads)
        self.board[_Board.GIVE_WAY] = _giving_way()
        return self.helping(over_calls("in_turn", [], [over_calls("share", [self.board], parts), *afterwards]))

    def helping(self, call: Call) -> Call:
        """The same call, with the helpers at hand for whatever it shares out."""
        return call if self.size == 1 else _Helped(call, self)


class _Helped(Call):
    def __init__(self, call: Call, team: Team) -> None:
        super().__init__(call.function, [], call.words, kept=[call])
        self.team, self.serve = team, Call(driver("serve"), [team.board])

    def __call__(self) -> None:
        board, helpers = self.team.board, []
        try:
            board[_Board.IS_OPEN] = 1
            for _ in range(self.team.size - 1):
                helpers.append(_pool(os.getpid()).submit(self.serve))
            super().__call__()
        finally:
            board[_Board.IS_OPEN] = 0
            wait([each for each in helpers if not each.cancel()])
