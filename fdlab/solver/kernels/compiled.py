"""Compile the same trees with numba, for runs long enough to repay it.

The source is built from the checked tree alone: generated names, operators and float literals.
"""

import importlib.util
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from fdlab.errors import missing_extra
from fdlab.expressions.evaluate import OPERATIONS, TRUTHS, Array
from fdlab.expressions.tree import Node
from fdlab.solver.kernels.kernel import SCALARS, Kernel, NumpyKernel, aligned_buffer, count_operations, seconds_in_numpy

_BLOCK = 128
# Rough costs in seconds, which only have to tell a short run from a long one.
_IMPORT_AND_COMPILE, _COMPILE_PER_OPERATION = 1.5, 0.01
_TEMPLATES = {
    **{op: f"{{}} {sign} {{}}" for op, sign in {"add": "+", "sub": "-", "mul": "*", "div": "/"}.items()},
    "neg": "-{}",
    "where": "{1} if {0} else {2}",
    # As plain comparisons these are vectorised. Like NumPy's, they keep a nan on either side.
    "min": "{0} if ({0} < {1}) | ({0} != {0}) else {1}",
    "max": "{0} if ({0} > {1}) | ({0} != {0}) else {1}",
    "erf": "math.erf({})",
    "erfc": "math.erfc({})",
}


def kernel_class(trees: Sequence[Sequence[Node]], width: int, calls: float, setting: str) -> type[Kernel]:
    """For all the kernels of a step, each given by its trees.

    `setting` is never, always, or auto: compile if NumPy would take longer over `calls` than compiling does.
    """
    operations = [count_operations(each) for each in trees]
    # Kernels of the same shape, such as a Runge–Kutta method's, share one compilation.
    compiling = _IMPORT_AND_COMPILE + _COMPILE_PER_OPERATION * sum(set(operations))
    repays = calls * seconds_in_numpy(sum(operations), width) > 1.5 * compiling
    if setting == "always" or (setting == "auto" and repays and importlib.util.find_spec("numba")):
        return CompiledKernel
    return NumpyKernel


def require_numba() -> None:
    if not importlib.util.find_spec("numba"):
        raise missing_extra("'compile: always'", "fast", "solver.compile")


@lru_cache(maxsize=32)
def _compile(source: str) -> Callable[..., None]:
    import math

    import numba

    namespace: dict[str, Any] = {"np": np, "math": math, "inf": math.inf, "nan": math.nan}
    exec(source, namespace)
    return numba.njit(error_model="numpy", fastmath={"contract"})(namespace["kernel"])


class CompiledKernel(Kernel):
    """One loop for each round of shifts, over a scratch array with constant offsets, so that LLVM vectorises it."""

    def __init__(self, trees: Sequence[Node], fields: Sequence[Node], columns: range, watched: int = 0) -> None:
        super().__init__(trees, fields, columns, watched)
        self.block = min(max(_BLOCK, 4 * (self.left + self.right)), len(columns))
        self.names = {node: f"v{index}" for index, node in enumerate(self.nodes)}
        self.rounds: dict[Node, int] = {}
        for node in self.nodes:
            waits = node.op == "shift" and node.args[0].op != "field"
            self.rounds[node] = max((self.rounds[arg] for arg in node.args), default=0) + waits
        kept = [node for node in self.nodes if node.op == "field" or (node in self.trees and node.op != "shift")]
        for node in self.nodes:
            for arg in node.args:
                if arg.varies and arg.op != "shift" and (node.op == "shift" or self.rounds[arg] < self.rounds[node]):
                    kept.append(arg)
        self.stride = self.block + -self.block % 8 + 2 * (margin := self.margin + -self.margin % 8)
        self.places = {node: row * self.stride + margin for row, node in enumerate(dict.fromkeys(kept))}
        # Each watched tree has one more row, for its running maxima.
        self.scratch = aligned_buffer((len(self.places) + watched) * self.stride)
        self.found = np.zeros(watched)
        # Numbers are passed in, so that grids which differ only in them share one compilation.
        self.numbers = [node for node in self.nodes if node.op == "number"]
        self.constants = np.array([node.value for node in self.numbers], float)
        self.function = _compile("\n".join(self._source()))

    def _place(self, node: Node) -> int:
        return self.places[node.args[0]] + node.value[0] if node.op == "shift" else self.places[node]

    def _statement(self, node: Node) -> str:
        args = [self.names[arg] for arg in node.args]
        if node.op in _TEMPLATES:
            return f"{self.names[node]} = {_TEMPLATES[node.op].format(*args)}"
        call = f"np.{OPERATIONS[node.op].__name__}({', '.join(args)})"
        return f"{self.names[node]} = " + (f"1.0 if {call} else 0.0" if node.op in TRUTHS else call)

    def _source(self) -> list[str]:
        computed = [node for node in self.nodes if node.op in OPERATIONS]
        useful, watched = self.block - self.left - self.right, range(len(self.trees) - self.written)
        tallies = [f"scratch[i + {(len(self.places) + k) * self.stride}]" for k in watched]
        lines = ["def kernel(store, sources, targets, scalars, constants, scratch, found, begin, end):"]
        lines += [" width, flat = store.shape[1], store.reshape(-1)"]
        lines += [f" {self.names[name]} = scalars[{k}]" for k, name in enumerate(SCALARS) if name in self.names]
        lines += [f" {self.names[node]} = constants[{k}]" for k, node in enumerate(self.numbers)]
        lines += [f" {self._statement(node)}" for node in computed if not node.varies]
        lines += [f" for i in range({useful}): {tally} = -inf" for tally in tallies]
        # The last block overlaps its neighbour, so that every loop has a constant length.
        lines += [f" for due in range(begin, end - {self.block - useful}, {useful}):"]
        lines += [f"  start = min(due, end - {self.block})"]
        for node in self.nodes:
            if node.op == "field":
                # max() tells the compiler that no index is negative.
                lines += [f"  first = max(sources[{self.fields.index(node)}] * width + start, 0)"]
                lines += [f"  for i in range({self.block}): scratch[i + {self._place(node)}] = flat[first + i]"]
        for current in sorted({self.rounds[node] for node in computed if node.varies}):
            lines += self._loop([node for node in computed if node.varies and self.rounds[node] == current])
        for index, tree in enumerate(self.trees):
            value = f"scratch[i + {self._place(tree) + self.left}]" if tree.varies else self.names[tree]
            if index < self.written:
                lines += [f"  first = max(targets[{index}] * width + start + {self.left}, 0)"]
                lines += [f"  for i in range({useful}): flat[first + i] = {value}"]
            else:
                tally = tallies[index - self.written]
                lines += [f"  for i in range({useful}): {tally} = np.maximum({tally}, {value})"]
        for k, tally in enumerate(tallies):
            lines += [
                " most = -inf",
                f" for i in range({useful}): most = np.maximum(most, {tally})",
                f" found[{k}] = most",
            ]
        return lines

    def _loop(self, body: list[Node]) -> list[str]:
        # Loads come first: one inside a branch would keep the loop from being vectorised.
        loaded = dict.fromkeys(arg for node in body for arg in node.args if arg.varies and arg not in body)
        return [
            f"  for i in range({self.block}):",
            *(f"   {self.names[node]} = scratch[i + {self._place(node)}]" for node in loaded),
            *(f"   {self._statement(node)}" for node in body),
            *(f"   scratch[i + {self.places[node]}] = {self.names[node]}" for node in body if node in self.places),
        ]

    def __call__(self, store: Array, sources: np.ndarray, targets: np.ndarray, scalars: Array) -> None:
        self.function(
            store,
            sources,
            targets,
            scalars,
            self.constants,
            self.scratch,
            self.found,
            self.columns.start,
            self.columns.stop,
        )
        self.maxima = self.found.tolist()
