"""Compile the kernel to an object file. `cache` runs this as a program, with NUMBA_CPU_NAME set."""

import gc
import os

import llvmlite.binding as llvm
from numba import cfunc, types

from ride_core.decomposition.ride.kernel.machine_code import ENTRY, link, target_machine
from ride_core.decomposition.ride.kernel.pointers import WORK
from ride_core.decomposition.ride.kernel.separation import separate_channels


def object_code(cpu: str) -> bytes:
    compiled = cfunc(types.void(WORK), error_model="numpy")(separate_channels)

    module = llvm.parse_assembly(compiled.inspect_llvm())
    # The C wrapper would report errors through Numba's runtime, so the function inside it is the entry.
    module.get_function(compiled.native_name.removeprefix("cfunc.")).name = ENTRY
    module.get_function(ENTRY).linkage = "external"
    for symbol in (*module.functions, *module.global_variables):
        if not symbol.is_declaration and symbol.name != ENTRY:
            symbol.linkage = "internal"
    machine = target_machine(cpu)
    tuning = llvm.create_pipeline_tuning_options(speed_level=3)
    tuning.loop_vectorization = tuning.loop_unrolling = True
    builder = llvm.create_pass_builder(machine, tuning)
    builder.getModulePassManager().run(module, builder)
    needed = [symbol.name for symbol in module.functions if symbol.is_declaration]
    if foreign := [name for name in needed if not name.startswith("llvm.")]:
        raise RuntimeError(f"The kernel must run without Numba's runtime, but calls {foreign}.")
    return bytes(machine.emit_object(module))


if __name__ == "__main__":
    gc.disable()  # the process is short-lived, and Numba makes millions of objects
    code = object_code(os.environ["NUMBA_CPU_NAME"])
    link(code)  # where linking aborts, it had better end this process than the user's
    print(f"\n{code.hex()}")
