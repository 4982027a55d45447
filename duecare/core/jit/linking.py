"""Numba pipelines that optimise a tree of kernels once, as one program.

Left alone, Numba turns every kernel into machine code together with all that it calls, so code that lies ten calls
deep is optimised ten times. Here a kernel that others call stays as LLVM's text until its topmost caller is built.
"""

from typing import Any

from llvmlite.binding import Linkage
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

from duecare.core.jit.rows import is_row


class _Part(JITCodeLibrary):
    def add_ir_module(self, module: Any) -> None:
        """Nothing writes to a row, so what was read from one stays true."""
        for function in module.functions:
            for argument in function.args:
                if is_row(argument.type):
                    argument.add_attribute("noalias")
        super().add_ir_module(module)

    def _optimize_functions(self, module: Any) -> None:
        """The program's passes will."""

    def finalize(self) -> None:
        self._finalized = True


class _Program(JITCodeLibrary):
    def finalize(self) -> None:
        """Each library is linked after all its callers, since the linker drops what nothing refers to yet."""
        callees_first: dict[Any, None] = {}

        def visit(libraries: list[Any]) -> None:
            for library in libraries:
                if library not in callees_first:
                    visit(library._linking_libraries if isinstance(library, _Part) else [])
                    callees_first[library] = None

        visit(self._linking_libraries)
        self._linking_libraries: list[Any] = list(reversed(callees_first))
        super().finalize()

    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            if function.linkage == Linkage.linkonce_odr:
                function.linkage = Linkage.internal  # so that LLVM may change how it is called
        passes, builder = self._codegen._module_pass_manager(opt=2)
        passes.run(self._final_module, builder)


class AsProgram(Compiler):
    """For calls from Python."""

    def compile_extra(self, function: Any) -> Any:
        self.state.library = _Program(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)


class AsPart(Compiler):
    """For calls from other kernels."""

    def compile_extra(self, function: Any) -> Any:
        self.state.library = _Part(self.state.targetctx.codegen(), function.__qualname__)
        self.state.flags.no_compile = True
        result = super().compile_extra(function)
        name = object().__sizeof__  # Numba files a kernel under its entry from Python, which must be a built-in
        result.target_context.insert_user_function(name, result.fndesc, [result.library])
        return result._replace(entry_point=name)
