"""Tuned mode: Numba pipelines that optimise a tree of kernels once, as one program. They use its private classes.

Left alone, Numba turns every kernel into machine code together with all that it calls, so code that lies ten calls
deep is optimised ten times. Here a kernel that others call stays as LLVM's text until its topmost caller is built.
"""

from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar

import numba
from filelock import FileLock
from llvmlite import ir
from llvmlite.binding import Linkage, ModuleRef
from numba import types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler, CompileResult

from duecare.core.jit.cache import cache_folder
from duecare.core.jit.row_pointer import is_row

F = TypeVar("F", bound=Callable[..., object])


def compile_linked(function: F, options: dict[str, Any], allocates: bool, cached: bool) -> F:
    """Like `numba.njit`. A call from Python builds a whole program, and a call from a kernel a part of one."""
    options = options | {"_nrt": allocates, "no_cfunc_wrapper": True}  # _nrt: count references to arrays
    program = numba.njit(pipeline_class=_AsProgram, cache=cached, nogil=True, **options)(function)
    if cached:
        program.compile = _one_process_at_a_time(program.compile, function.__module__)
    as_part: dict[str, Any] = options | {"pipeline_class": _AsPart, "no_cpython_wrapper": True}
    part = cache(lambda: numba.njit(**as_part)(function))
    program.get_call_template = lambda args, named: part().get_call_template(tuple(map(_widened, args)), named)
    program.get_overload = lambda signature: part().get_overload(signature)
    return program


def _one_process_at_a_time(build: Callable[[object], object], module: str) -> Callable[[object], object]:
    """The others wait and then load the result. Two that wrote at once could mix up a kernel's entries."""

    def locked(signature: object) -> object:
        with FileLock(f"{cache_folder(module)}.lock"):
            return build(signature)

    return locked


def _widened(argument: types.Type) -> types.Type:
    """Numba would compile a kernel afresh for each constant and each size of integer that it is called with."""
    argument = types.unliteral(argument)
    return types.int64 if argument in types.integer_domain - {types.uint64} else argument


class _Part(JITCodeLibrary):
    def add_ir_module(self, module: ir.Module) -> None:
        """Nothing writes to a row, so what was read from one stays true."""
        for function in module.functions:
            for argument in function.args:
                if is_row(argument.type):
                    argument.add_attribute("noalias")
        super().add_ir_module(module)

    def _optimize_functions(self, module: ModuleRef) -> None:
        """The program's passes will."""

    def finalize(self) -> None:
        self._finalized = True


class _Program(JITCodeLibrary):
    def finalize(self) -> None:
        """Each library is linked after all its callers, since the linker drops what nothing refers to yet."""
        callees_first: dict[JITCodeLibrary, None] = {}

        def visit(libraries: list[JITCodeLibrary]) -> None:
            for library in libraries:
                if library not in callees_first:
                    visit(library._linking_libraries if isinstance(library, _Part) else [])
                    callees_first[library] = None

        visit(self._linking_libraries)
        self._linking_libraries: list[JITCodeLibrary] = list(reversed(callees_first))
        super().finalize()

    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            if function.linkage == Linkage.linkonce_odr:
                function.linkage = Linkage.internal  # so that LLVM may change how it is called
        passes, builder = self._codegen._module_pass_manager(opt=2)
        passes.run(self._final_module, builder)


class _AsProgram(Compiler):
    """For calls from Python."""

    def compile_extra(self, function: Callable[..., object]) -> CompileResult:
        self.state.library = _Program(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)


class _AsPart(Compiler):
    """For calls from other kernels."""

    def compile_extra(self, function: Callable[..., object]) -> CompileResult:
        self.state.library = _Part(self.state.targetctx.codegen(), function.__qualname__)
        self.state.flags.no_compile = True
        result = super().compile_extra(function)
        name = object().__sizeof__  # Numba files a kernel under its entry from Python, which must be a built-in
        result.target_context.insert_user_function(name, result.fndesc, [result.library])
        return result._replace(entry_point=name)
