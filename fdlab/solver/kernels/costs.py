"""Rough costs in seconds, which only have to rank the paths, and the choice whether to compile."""

from collections import defaultdict
from collections.abc import Callable, Sequence

from fdlab.errors import InputError, missing_extra
from fdlab.expressions.tree import Node
from fdlab.problems.equation import Equation
from fdlab.solver.kernels.kernel import fields_in, operations_in
from fdlab.solver.kernels.llvm import compiler
from fdlab.solver.kernels.llvm.instructions import LIBRARY_CALLS

_NUMPY_CALL, _NUMPY_POINT, _NUMPY_LIBRARY_POINT = 9e-7, 4e-10, 2e-9
_COMPILED_POINT, _COMPILED_ROW_POINT, _COMPILED_LIBRARY_POINT = 3e-11, 1.5e-10, 1e-8
_IMPORTING, _COMPILING, _COMPILING_AN_OPERATION = 0.25, 0.03, 4e-4
# A thread's share of a call must take longer than waking the thread does.
_LEAST_SECONDS_PER_THREAD = 1e-4
# Steps on more points than this gain nothing from a compiled time loop.
MOST_POINTS_IN_COMPILED_LOOP = 2**21
# A run that would gain less than this never compiles.
_LEAST_GAIN = 0.1
# For each kernel, what earlier runs in this process would have gained by it.
_forgone = defaultdict[str, float](float)


def _library_calls(operations: Sequence[str]) -> int:
    return sum(each in LIBRARY_CALLS for each in operations)


def seconds_in_numpy(trees: Sequence[Node], points: int) -> float:
    operations = operations_in(trees)
    calls = len(operations) + len(fields_in(trees)) + len(trees)
    return calls * (_NUMPY_CALL + _NUMPY_POINT * points) + _NUMPY_LIBRARY_POINT * _library_calls(operations) * points


def seconds_compiled(trees: Sequence[Node], points: int) -> float:
    operations, rows = operations_in(trees), len(fields_in(trees)) + len(trees)
    arithmetic = _COMPILED_POINT * len(operations) + _COMPILED_LIBRARY_POINT * _library_calls(operations)
    return (arithmetic + _COMPILED_ROW_POINT * rows) * points


def useful_threads(trees: Sequence[Node], points: int) -> int:
    return max(int(seconds_compiled(trees, points) / _LEAST_SECONDS_PER_THREAD), 1)


def can_compile(equation: Equation) -> bool:
    """A kernel has no loop in which to find a root."""
    return not equation.inverses


def is_worth_compiling(gain: float) -> bool:
    """Whether numba is installed, and a run would gain so much that it pays even with nothing cached."""
    return gain > _IMPORTING + _COMPILING and compiler.is_installed()


def should_compile(setting: str, gain: float, sources: Callable[[], dict[str, int]]) -> bool:
    """`gain` is the time that compiled code would save. `sources` gives each kernel's, with its operations.

    `auto` compiles once the gain covers the cost. The cases of a sweep add up their gains on a kernel that they share.
    """
    if setting == "always":
        require_numba()
        return True
    if setting == "never" or gain < _LEAST_GAIN or not compiler.is_installed():
        return False
    operations = sources()
    missing = [count for source, count in operations.items() if not compiler.has_compiled(source)]
    cost = sum(_COMPILING + _COMPILING_AN_OPERATION * count for count in missing)
    if not compiler.is_loaded():
        cost += _IMPORTING
    shared = "".join(operations)
    _forgone[shared] += gain
    return _forgone[shared] > cost and not compiler.import_failure()


def require_numba() -> None:
    if not compiler.is_installed():
        raise missing_extra("'compile: always'", "fast", "solver.compile")
    if failure := compiler.import_failure():
        raise InputError(
            f"'compile: always' needs numba, which cannot be imported ({failure}). Reinstall it, or use 'auto'.",
            "solver.compile",
        )
