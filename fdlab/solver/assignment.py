"""Write trees into the rows of a workspace, by the cheapest kernel."""

from collections.abc import Hashable, Sequence

from fdlab.expressions.calculus import is_linear
from fdlab.expressions.tree import ZERO, Node, contains, is_sample, map_samples
from fdlab.problems.symbols import State, T
from fdlab.solver.kernels.compiled import CompiledKernel
from fdlab.solver.kernels.constant_stencil import ConstantStencilKernel, StencilWeights, seconds_by_constant_stencil
from fdlab.solver.kernels.costs import seconds_compiled, seconds_in_numpy
from fdlab.solver.kernels.kernel import Extent, Kernel
from fdlab.solver.kernels.numpy_kernel import NumpyKernel
from fdlab.solver.workspace import Workspace


def _is_constant_stencil(tree: Node) -> bool:
    """Whether it is a sum of samples, of any field, whose weights are the same at every point and time."""
    return is_linear(tree, is_sample) and not contains(tree, T) and map_samples(tree, lambda _: ZERO) is ZERO


class Assignment:
    """Writes trees into the rows of some fields. `build` follows, once the workspace is allocated."""

    def __init__(self, workspace: Workspace, targets: State, trees: Sequence[Node], as_typed: bool = False) -> None:
        self.workspace = workspace
        needed = set(workspace.needed)
        trees = [workspace.decided(tree) for tree in trees]
        sums = [None if as_typed else workspace.as_weighted_sum(tree) for tree in trees]
        self.trees = [
            workspace.for_kernel(tree if each is None else each) for tree, each in zip(trees, sums, strict=True)
        ]
        # Where dt may change with every step, working out the weights would cost more than they save.
        is_constant_stencil = (
            None not in sums and not workspace.watches_speeds and all(map(_is_constant_stencil, self.trees))
        )
        self.weights = StencilWeights(self.trees, self._group) if is_constant_stencil else None
        self.target_rows = workspace.rows(targets)
        if self.weights:
            self.trees_to_compile = self.weights.as_symbols()
        else:
            # Compiled code waits on memory, so it may do better to work out weights than to read them.
            forms = self.trees, [workspace.for_kernel(tree) for tree in trees]
            self.trees_to_compile = min(forms, key=lambda form: seconds_compiled(form, 1))
        workspace.needed = needed

    def _group(self, each: Node) -> Hashable:
        step = self.workspace.discretisation.step
        return step.variable_of(each) if each.value.name == "u" or each in step.stage_variables else each

    def seconds_in_numpy(self) -> float:
        return (seconds_by_constant_stencil if self.weights else seconds_in_numpy)(
            self.trees, self.workspace.layout.width
        )

    def build(self, compiles: bool) -> None:
        workspace = self.workspace
        extent = Extent(range(workspace.layout.width), workspace.layout.strides[0])
        kernel: Kernel
        if compiles:
            kernel = compiled = CompiledKernel(self.trees_to_compile, extent, team=workspace.team)
            if weights := self.weights:
                workspace.on_new_step.append(lambda dt: compiled.set(weights.symbols_at(dt)))
        elif self.weights:
            kernel = ConstantStencilKernel(self.trees, extent, self.weights)
        else:
            kernel = NumpyKernel(self.trees, extent)
        self.kernel = kernel
        self.runs = workspace.bound(kernel, self.target_rows)

    def __call__(self) -> None:
        self.runs[self.workspace.ring_index]()
