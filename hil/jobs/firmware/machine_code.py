"""The flight software's tick as an object file. It is the same for every spacecraft."""

import platform
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import numba
from llvmlite import binding as llvm
from numba.core.caching import FunctionCache

from fsw import cycle
from fsw.runtime.compiled import source_digest, translate
from fsw.runtime.translation import optimise
from hil.base.errors import BadInput
from hil.base.files import writing
from hil.jobs.firmware.targets import Target

# numba's functions return a status, and put their result and any exception behind pointers.
_DOOR = """
declare i32 @"{name}"(ptr, ptr, i64)

define i64 @gs_kernel(i64 %flight) nounwind {{
  %result = alloca i64
  %exception = alloca ptr
  %status = call i32 @"{name}"(ptr %result, ptr %exception, i64 %flight)
  %value = load i64, ptr %result
  %is_sound = icmp eq i32 %status, 0
  %answer = select i1 %is_sound, i64 %value, i64 -1
  ret i64 %answer
}}
"""
_INLINE_THRESHOLD = 60  # A quarter of the usual, or every vector's arithmetic is written out.


def object_code(target: Target) -> bytes:
    if numba.config.DISABLE_JIT:
        raise BadInput("NUMBA_DISABLE_JIT is set, and a build needs the compiler")
    return _kept(f"{target.name}.o", lambda: _compile(target))


def _kept(name: str, make: Callable[[], bytes]) -> bytes:
    """These take nearly all of a first build, so they are kept beside numba's own cache."""
    digest = source_digest(("fsw", "hil.jobs.firmware"))
    try:
        folder = Path(FunctionCache(cycle.step).cache_path)
    except RuntimeError:  # There is nowhere to write.
        return make()
    path = folder / f"flight-{digest}-{numba.__version__}-{platform.machine()}-{name}"
    with suppress(OSError):
        return path.read_bytes()
    code = make()
    with suppress(BadInput), writing(path, replace=True) as file:
        file.write(code)
    return code


def _compile(target: Target) -> bytes:
    llvm.initialize_all_targets()
    llvm.initialize_all_asmprinters()
    triple = target.triple or llvm.get_process_triple()
    machine = llvm.Target.from_triple(triple).create_target_machine(
        target.cpu, target.features, 2, "static" if target.triple else "pic", "small"
    )
    module = llvm.parse_bitcode(_kept("any.bc", _bitcode))
    module.triple, module.data_layout = triple, str(machine.target_data)
    optimise(module, machine, _INLINE_THRESHOLD if target.triple else None)
    return bytes(machine.emit_object(module))


def _bitcode() -> bytes:
    """Only `gs_kernel` is left for the linker to see."""
    module, name = translate(cycle.step, cycle.Flight)
    door = llvm.parse_assembly(_DOOR.format(name=name))
    door.triple, door.data_layout = module.triple, module.data_layout
    module.link_in(door)
    for each in (*module.functions, *module.global_variables):
        if not each.is_declaration and each.name != "gs_kernel":
            each.linkage = llvm.Linkage.internal
    return bytes(module.as_bitcode())
