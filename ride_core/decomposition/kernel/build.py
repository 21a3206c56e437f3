"""Compile the kernel to an object file. `cache` runs this as a program, with NUMBA_CPU_NAME set."""

import os
import sys
from pathlib import Path

import llvmlite.binding as llvm
from numba import cfunc, from_dtype, types

from ride_core.decomposition.kernel.cache import ENTRY, target_machine
from ride_core.decomposition.kernel.separation import separate_channels
from ride_core.decomposition.kernel.work import ELEMENT_TYPES, Work


def object_code(cpu: str) -> bytes:
    fields = [types.int64 if kind is None else types.CPointer(from_dtype(kind)) for kind in ELEMENT_TYPES]
    signature = types.void(types.CPointer(types.NamedTuple(fields, Work)))
    compiled = cfunc(signature, error_model="numpy", forceinline=True)(separate_channels)

    module = llvm.parse_assembly(compiled.inspect_llvm())
    module.get_function(compiled.native_name).name = ENTRY
    for symbol in (*module.functions, *module.global_variables):
        if not symbol.is_declaration and symbol.name != ENTRY:
            symbol.linkage = "internal"
    machine = target_machine(cpu)
    passes = llvm.create_new_module_pass_manager()
    passes.add_global_dead_code_eliminate_pass()
    passes.run(module, llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options()))
    needed = [symbol.name for symbol in module.functions if symbol.is_declaration]
    if foreign := [name for name in needed if not name.startswith("llvm.")]:
        raise RuntimeError(f"The kernel must run without Numba's runtime, but calls {foreign}.")
    return bytes(machine.emit_object(module))


if __name__ == "__main__":
    Path(sys.argv[1]).write_bytes(object_code(os.environ["NUMBA_CPU_NAME"]))
