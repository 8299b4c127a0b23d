"""From LLVM's assembly language to functions that Python can call.

Going to LLVM directly takes a tenth of the time that numba's own front end does, and loops are vectorised for sure.
"""

import ctypes
import importlib.util
import threading
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from fdlab.solver.kernels.llvm import cache as disk

# Every function takes the address of its arguments, which are 64-bit words. Python's lock is released in the call.
_SIGNATURE = ctypes.CFUNCTYPE(None, ctypes.c_void_p)
_ENGINES: dict[str, Any] = {}
_LOCK = threading.Lock()


class CompiledFunction(NamedTuple):
    address: int
    call: Callable[[int], None]


class Call:
    """A function with its arguments. An array stands for its address, and is kept alive.

    `more` are further words, and `kept` the calls whose addresses they hold.
    """

    def __init__(
        self,
        function: CompiledFunction,
        arguments: Sequence[int | np.ndarray],
        more: np.ndarray | None = None,
        kept: Sequence["Call"] = (),
    ) -> None:
        self.function, self.arguments, self.kept = function, arguments, kept
        words = np.array([each.ctypes.data if isinstance(each, np.ndarray) else each for each in arguments], np.int64)
        self.words = words if more is None else np.concatenate([words, more.ravel()])
        self.address = self.words.ctypes.data

    def __call__(self) -> None:
        self.function.call(self.address)


def is_installed() -> bool:
    return importlib.util.find_spec("numba") is not None


@cache
def import_failure() -> str:
    """Why an installed numba cannot be used, or nothing."""
    try:
        import numba  # noqa: F401

        _host()
    except Exception as error:
        # A mismatch of versions or libraries can raise anything.
        return f"{type(error).__name__}: {error}".splitlines()[0].rstrip(".")
    return ""


def is_loaded() -> bool:
    return bool(_ENGINES)


def has_compiled(source: str) -> bool:
    return source in _ENGINES or disk.holds(source)


@cache
def _host() -> tuple[str, str, str]:
    """This machine's triple, processor and features. numba knows which features to avoid, and its settings hold."""
    import llvmlite.binding as llvm
    from numba.core import codegen, config

    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    processor = llvm.get_host_cpu_name() if config.CPU_NAME is None else config.CPU_NAME
    features = codegen.get_host_cpu_features() if config.CPU_FEATURES is None else config.CPU_FEATURES
    return llvm.get_process_triple(), processor, features


def _engine(source: str) -> Any:
    import llvmlite.binding as llvm

    triple, processor, features = _host()
    target = llvm.Target.from_triple(triple)
    relocation = "static" if target.name.startswith("x86") else "pic" if target.name.startswith("ppc") else "default"
    machine = target.create_target_machine(processor, features, opt=2, reloc=relocation, jit=True)
    identity = f"{llvm.llvm_version_info} {triple} {processor} {features}"
    code = disk.read(source, identity)
    if code is None:
        module = llvm.parse_assembly(source)
        module.triple, module.data_layout = triple, str(machine.target_data)
        module.verify()
        code = machine.emit_object(module)
        disk.write(source, identity, code)
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    return engine


def compiled(source: str, name: str) -> CompiledFunction:
    """One of the source's functions. It stays in memory for as long as the process lives."""
    with _LOCK:
        if source not in _ENGINES:
            _ENGINES[source] = _engine(source)
        address = _ENGINES[source].get_function_address(name)
    return CompiledFunction(address, _SIGNATURE(address))
