"""Has numba translate each kernel to LLVM's language, and leave the rest until all are joined.

Left to itself, numba optimises every function with all that it calls, and makes machine code of
each. Only the whole tick is ever run, and firmware needs it for another processor.
"""

# numba's extension points are untyped.
# mypy: allow-subclassing-any

from functools import cache
from types import SimpleNamespace
from typing import Any

from llvmlite import binding as llvm
from numba.core import typed_passes as typed
from numba.core import untyped_passes as untyped
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.compiler_machinery import PassManager

# Writing large kernels out in their callers doubles the optimiser's time, and gains nothing.
_MOST_INLINED_BLOCKS = 45


def optimise(module: Any, machine: Any, inline_threshold: int | None = None) -> None:
    """The first level is as fast to run as the third here, and far quicker to reach."""
    tuning = llvm.create_pipeline_tuning_options(speed_level=1)
    tuning.loop_unrolling = tuning.loop_vectorization = tuning.slp_vectorization = False
    if inline_threshold:
        tuning.inlining_threshold = inline_threshold
    builder = llvm.create_pass_builder(machine, tuning)
    builder.getModulePassManager().run(module, builder)


class Translation(JITCodeLibrary):
    """One kernel, and the libraries that it calls."""

    codegen = SimpleNamespace(set_env=lambda name, environment: None)

    def add_llvm_module(self, module: Any) -> None:
        self._final_module.link_in(module)

    def finalize(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        return 0

    def joined(self) -> Any:
        """A module with all that this kernel reaches. Only the kernel's own functions are seen."""
        whole, reached = self._final_module.clone(), [self]
        own = {function.name for function in whole.functions if not function.is_declaration}
        for library in reached:
            if isinstance(library, Translation):
                reached += [
                    c for c in dict.fromkeys(library._linking_libraries) if c not in reached
                ]
        # numba's own routines are linked in only if a call to them is already there.
        for library in sorted(reached[1:], key=lambda each: not isinstance(each, Translation)):
            is_ours = isinstance(library, Translation)
            whole.link_in(
                library._final_module if is_ours else library._get_module_for_linking(), True
            )
        for function in whole.functions:
            if not function.is_declaration and function.name not in own:
                function.linkage = llvm.Linkage.internal
                if len(list(function.blocks)) > _MOST_INLINED_BLOCKS:
                    function.add_function_attribute("noinline")
        return whole

    _get_module_for_linking = joined


@cache
def _pipeline() -> Any:
    """Kernels have no closures, array expressions or references to count, so need few passes."""
    manager = PassManager("kernel")
    for each in (
        *(untyped.TranslateByteCode, untyped.FixupArgs, untyped.IRProcessing),
        *(untyped.GenericRewrites, untyped.ReconstructSSA),
        *(typed.NopythonTypeInference, typed.PreLowerStripPhis, typed.InlineOverloads),
        *(typed.NativeLowering, typed.NoPythonBackend),
    ):
        manager.add_pass(each)
    manager.finalize()
    return manager


class Translator(Compiler):
    library_class: Any = Translation

    def define_pipelines(self) -> list[Any]:
        return [_pipeline()]

    def compile_extra(self, function: Any) -> Any:
        self.state.library = self.library_class(
            self.state.targetctx.codegen(), function.__qualname__
        )
        self.state.library.enable_object_caching()
        return super().compile_extra(function)


class _Program(JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        optimise(self._final_module, self.codegen._tm)


class Finisher(Translator):
    """For the function that Python calls. It makes machine code of all that this reaches."""

    library_class = _Program
