"""Shorter compiling: every function is optimised once, and no more than pays.

Left alone, numba optimises each function again inside all that call it, and makes machine code that nobody
runs. Here a subroutine is only translated, for its kernel to inline, and one kernel calls another in place.
"""

from collections.abc import Iterator
from functools import cache, partial
from importlib import import_module
from typing import Any

import llvmlite.binding as llvm
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.datamodel import default_manager, models
from numba.core.types.containers import NamedTuple

from delaymodel.core.shortcuts import on_a_roomy_stack, shortcuts

_RELIED_ON = (
    "_reload_init", "_linking_libraries", "_optimize_functions", "_optimize_final_module",
    "_finalize_final_module", "_shared_module", "_verify_declare_only_symbols",
)  # fmt: skip
_IDLE_PASSES = ("inline_closure_likes", "nopython_rewrites")  # kernels have no closures or array expressions

dispatchers: list[Any] = []  # of the kernels


class _WholeTuple(models.TupleModel):  # type: ignore[misc]
    """Passed as one value. numba would take it apart at every call, into some eighty words."""

    def get_argument_type(self) -> Any:
        return self.get_value_type()

    def as_argument(self, builder: Any, value: Any) -> Any:
        return value

    def from_argument(self, builder: Any, value: Any) -> Any:
        return value


def _tuple_model(manager: Any, kind: Any) -> Any:
    """Other packages' tuples keep the way of passing that their cached code expects."""
    is_ours = kind.instance_class.__module__.startswith(("delaymodel.", "optimizer."))
    return (_WholeTuple if is_ours else models.TupleModel)(manager, kind)


default_manager.register(NamedTuple, _tuple_model)


class _Library(JITCodeLibrary):  # type: ignore[misc]
    def _optimize_functions(self, module: Any) -> None:
        """Only tidy them, so that there is less to copy."""
        module.data_layout = self._codegen._data_layout
        passes = llvm.create_new_module_pass_manager()
        passes.add_sroa_pass()
        passes.add_simplify_cfg_pass()
        passes.run(module, self._pass_builder())

    def _pass_builder(self) -> Any:
        # Most loops are over a few stages or flows, so unrolling them only makes code.
        tuning = llvm.create_pipeline_tuning_options(speed_level=2)
        tuning.loop_unrolling = tuning.loop_interleaving = tuning.slp_vectorization = False
        return llvm.create_pass_builder(self._codegen._tm, tuning)


class _SubroutineLibrary(_Library):
    _final_module: Any

    def finalize(self) -> None:
        """Keep the code for linking, and load only the variables that numba goes on to set."""
        code = self._shared_module = self._final_module
        for function in code.functions:
            if not function.is_declaration and function.linkage == llvm.Linkage.external:
                function.linkage = "linkonce_odr"
        variables = [str(variable) for variable in code.global_variables if "NumbaEnv" in variable.name]
        empty = str(self._codegen._create_empty_module(self.name))
        self._final_module = llvm.parse_assembly("\n".join([empty, *variables]))
        self._finalize_final_module()


class _KernelLibrary(_Library):
    def finalize(self) -> None:
        kernels = {compiled.library: (function, compiled) for function, compiled in _compiled_kernels()}
        # A function is linked only if one before it calls it, so each takes its last place.
        needed = reversed(dict.fromkeys(reversed(list(_called_from(self)))))
        self._linking_libraries = []
        for library in needed:
            if library in kernels:  # numba runs these before it loads this one from the cache
                function, compiled = kernels[library]
                name = function.__module__, function.__name__
                self._reload_init.add(partial(_load, *name, compiled.signature, compiled.fndesc.mangled_name))
            else:
                self._linking_libraries.append(library)
        super().finalize()

    def _optimize_final_module(self) -> None:
        builder = self._pass_builder()
        builder.getModulePassManager().run(self._final_module, builder)

    def _verify_declare_only_symbols(self) -> None:
        """Those of other kernels are found on loading."""


class KernelCompiler(Compiler):  # type: ignore[misc]
    """Falls back on numba's own libraries, where they lack what is overridden here."""

    library_class: type[_Library] = _KernelLibrary

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        codegen = self.state.targetctx.codegen()
        if _is_as_expected(codegen):
            self.state.library = self.library_class(codegen, "kernel")
            self.state.library.enable_object_caching()

    def compile_extra(self, function: Any) -> Any:
        with shortcuts():
            return on_a_roomy_stack(super().compile_extra, function)

    def define_pipelines(self) -> list[Any]:
        [pipeline] = super().define_pipelines()
        pipeline.passes = [(step, text) for step, text in pipeline.passes if step.name() not in _IDLE_PASSES]
        pipeline.finalize()
        return [pipeline]


class SubroutineCompiler(KernelCompiler):
    """Makes no machine code."""

    library_class = _SubroutineLibrary


@cache
def _is_as_expected(codegen: Any) -> bool:
    usual = codegen.create_library("usual")
    return hasattr(codegen, "_pass_builder") and all(hasattr(usual, name) for name in _RELIED_ON)


def _called_from(library: Any) -> Iterator[Any]:
    for callee in dict.fromkeys(library._linking_libraries):
        yield callee
        if isinstance(callee, _SubroutineLibrary):
            yield from _called_from(callee)


def _compiled_kernels() -> Iterator[tuple[Any, Any]]:
    for dispatcher in dispatchers:
        for compiled in dispatcher.overloads.values():
            yield dispatcher.py_func, compiled


def _load(module: str, name: str, signature: Any, symbol: str) -> None:
    """Have a kernel answer to the symbol that its caller knows. Another process may have named it anew."""
    dispatcher = getattr(import_module(module), name).dispatcher
    dispatcher.compile(signature.args)
    compiled = dispatcher.overloads[signature.args]
    llvm.add_symbol(symbol, compiled.library.get_pointer_to_function(compiled.fndesc.mangled_name))
