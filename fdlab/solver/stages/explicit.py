"""A stage that gives its values outright."""

from collections.abc import Hashable, Sequence

from fdlab.expressions.calculus import is_linear
from fdlab.expressions.tree import ZERO, Node, contains, is_sample, map_samples, walk
from fdlab.problems.symbols import State, T
from fdlab.solver.kernels.compiled import CompiledKernel
from fdlab.solver.kernels.kernel import Kernel
from fdlab.solver.kernels.taps import TapsKernel
from fdlab.solver.store import Store, fields_in


def _has_taps(tree: Node) -> bool:
    """Whether it is a sum of samples, of any field, whose weights are the same at every point and time."""
    return is_linear(tree, is_sample) and not contains(tree, T) and map_samples(tree, lambda _: ZERO) is ZERO


class Assignment:
    """Writes trees into the rows of some fields. `build` follows, once the store is allocated."""

    def __init__(self, store: Store, targets: State, trees: Sequence[Node], as_typed: bool = False) -> None:
        self.store = store
        sums = [None if as_typed else store.as_weighted_sum(tree) for tree in trees]
        self.trees = [store.for_kernel(tree if each is None else each) for tree, each in zip(trees, sums, strict=True)]
        self.has_taps = None not in sums and all(map(_has_taps, self.trees))
        self.target_rows = store.rows(targets)

    def build(self, kind: type[Kernel]) -> None:
        store, fields = self.store, fields_in(self.trees)
        self.source_rows, columns = store.rows(fields), range(store.layout.width)

        def group(each: Node) -> Hashable:
            is_level_or_stage = each.value.name == "u" or each in store.discretisation.step.roles
            return store.discretisation.step.variable_of(each) if is_level_or_stage else each

        # A plain sum at one point is quick as it is, and would only cost another compilation.
        is_pointwise = not any(node.op == "shift" for node in walk(*self.trees))
        if self.has_taps and (kind is not CompiledKernel or is_pointwise):
            self.kernel: Kernel = TapsKernel(self.trees, fields, columns, group)
        else:
            self.kernel = kind(self.trees, fields, columns)

    def __call__(self) -> None:
        store = self.store
        self.kernel(store.values, self.source_rows[store.turn], self.target_rows[store.turn], store.scalars)
