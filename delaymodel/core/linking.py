"""Shorter compiling: a subroutine is only translated, and is optimised once, inside the kernel that calls it.

Left alone, numba optimises each subroutine with all that it calls, and makes machine code that nobody runs.
"""

from typing import Any

import llvmlite.binding as llvm
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

_OVERRIDDEN = ("_optimize_final_module", "_finalize_final_module", "_get_module_for_linking")


class _ForLinking(JITCodeLibrary):  # type: ignore[misc]
    def _optimize_final_module(self) -> None:
        """Left to the kernel."""

    def _finalize_final_module(self) -> None:
        """Keep the code for linking, and load only the variables that numba goes on to set."""
        self._finalized = True
        code = self._get_module_for_linking()
        variables = [str(variable) for variable in code.global_variables if "NumbaEnv" in variable.name]
        empty = str(self._codegen._create_empty_module(self.name))
        self._final_module = llvm.parse_assembly("\n".join([empty, *variables]))
        super()._finalize_final_module()


class SubroutineCompiler(Compiler):  # type: ignore[misc]
    """numba's own compiler, where its libraries are no longer as they are overridden here."""

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        if all(hasattr(JITCodeLibrary, name) for name in _OVERRIDDEN):
            self.state.library = _ForLinking(self.state.targetctx.codegen(), "subroutine")
