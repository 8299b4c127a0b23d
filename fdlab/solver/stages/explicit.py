"""A stage that gives its values outright."""

from collections.abc import Hashable, Sequence

from fdlab.expressions.calculus import is_linear
from fdlab.expressions.tree import ZERO, Node, contains, is_sample, map_samples
from fdlab.problems.symbols import State, T
from fdlab.solver.kernels.compiled import CompiledKernel
from fdlab.solver.kernels.constant_stencil import TapsKernel, Weights, seconds_by_taps
from fdlab.solver.kernels.costs import seconds_compiled, seconds_in_numpy
from fdlab.solver.kernels.kernel import Extent, Kernel
from fdlab.solver.kernels.numpy_kernel import NumpyKernel
from fdlab.solver.workspace import Store


def _has_taps(tree: Node) -> bool:
    """Whether it is a sum of samples, of any field, whose weights are the same at every point and time."""
    return is_linear(tree, is_sample) and not contains(tree, T) and map_samples(tree, lambda _: ZERO) is ZERO


class Assignment:
    """Writes trees into the rows of some fields. `build` follows, once the store is allocated."""

    def __init__(self, store: Store, targets: State, trees: Sequence[Node], as_typed: bool = False) -> None:
        self.store = store
        needed = set(store.needed)
        trees = [store.decided(tree) for tree in trees]
        sums = [None if as_typed else store.as_weighted_sum(tree) for tree in trees]
        self.trees = [store.for_kernel(tree if each is None else each) for tree, each in zip(trees, sums, strict=True)]
        # Where dt may change with every step, working out the weights would cost more than they save.
        has_taps = None not in sums and not store.watches_speeds and all(map(_has_taps, self.trees))
        self.weights = Weights(self.trees, self._group) if has_taps else None
        self.target_rows = store.rows(targets)
        if self.weights:
            self.trees_to_compile = self.weights.as_symbols()
        else:
            # Compiled code waits on memory, so it may do better to work out weights than to read them.
            forms = self.trees, [store.for_kernel(tree) for tree in trees]
            self.trees_to_compile = min(forms, key=lambda form: seconds_compiled(form, 1))
        store.needed = needed

    def _group(self, each: Node) -> Hashable:
        step = self.store.discretisation.step
        return step.variable_of(each) if each.value.name == "u" or each in step.roles else each

    def seconds_in_numpy(self) -> float:
        return (seconds_by_taps if self.weights else seconds_in_numpy)(self.trees, self.store.layout.width)

    def build(self, compiles: bool) -> None:
        store = self.store
        extent = Extent(range(store.layout.width), store.layout.strides[0])
        kernel: Kernel
        if compiles:
            kernel = compiled = CompiledKernel(self.trees_to_compile, extent, team=store.team)
            if weights := self.weights:
                store.on_new_step.append(lambda dt: compiled.set(weights.symbols_at(dt)))
        elif self.weights:
            kernel = TapsKernel(self.trees, extent, self.weights)
        else:
            kernel = NumpyKernel(self.trees, extent)
        self.kernel = kernel
        self.runs = store.bound(kernel, self.target_rows)

    def __call__(self) -> None:
        self.runs[self.store.turn]()
