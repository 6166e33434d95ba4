"""Everything that the kernel takes from numba beyond its documented interface."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numba

from mcstudy.errors import InputError

TESTED = "0.61 to 0.68"

try:
    from numba.core import cgutils
    from numba.core.codegen import JITCodeLibrary
    from numba.core.compiler import Compiler
    from numba.core.cpu import CPUContext, CPUTargetOptions

    declare_function = cgutils.get_or_insert_function
    make_struct = cgutils.make_anonymous_struct
    struct_proxy = cgutils.create_struct_proxy
    pack_array, unpack_tuple = cgutils.pack_array, cgutils.unpack_tuple
    _config: Any = numba.config
    for _owner, _names in (
        (CPUTargetOptions, ("no_cpython_wrapper", "no_cfunc_wrapper", "forceinline")),
        (JITCodeLibrary, ("add_ir_module", "_optimize_final_module", "_finalize_final_module")),
        (CPUContext, ("get_executable", "subtarget")),
        (_config, ("CACHE_DIR",)),
    ):
        for _name in _names:
            getattr(_owner, _name)
except (ImportError, AttributeError) as error:
    raise InputError(
        f"The compiled solvers cannot run on numba {numba.__version__}, which lacks a part that they use"
        f" ({error}). Install a numba from {TESTED}, or use solver='sdr'."
    ) from None

jit: Callable[..., Any] = numba.njit


class _Unfinished(JITCodeLibrary):
    """A function's code as LLVM's source, to be optimised and assembled once, with the entry point.

    Numba would do both for each function together with all that it calls, which triples the time.
    """

    def add_ir_module(self, ir_module: Any) -> None:
        for function in ir_module.functions:
            if not function.is_declaration:
                # LLVM would unroll the loops, and they are too short to gain from it.
                function.attributes.add("optsize")
        super().add_ir_module(ir_module)

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _InternalCompiler(Compiler):
    def define_pipelines(self) -> Any:
        state = self.state
        state.library = _Unfinished(state.targetctx.codegen(), "kernel")
        # Numba files a function under the built-in that Python would call it by. Any built-in of its own will
        # do.
        state.targetctx = state.targetctx.subtarget(get_executable=lambda *_: [].copy)
        return super().define_pipelines()


def internal_jit(**options: Any) -> Callable[..., Any]:
    """A decorator for functions that only compiled code calls."""
    unwrapped = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return jit(error_model="numpy", pipeline_class=_InternalCompiler, **unwrapped, **options)


def chosen_cache_folder() -> str:
    """What the user set as NUMBA_CACHE_DIR, or ""."""
    return _config.CACHE_DIR


@contextmanager
def caching_in(folder: str) -> Iterator[None]:
    """Functions decorated inside this block keep their machine code under `folder`."""
    previous, _config.CACHE_DIR = _config.CACHE_DIR, folder
    try:
        yield
    finally:
        _config.CACHE_DIR = previous
