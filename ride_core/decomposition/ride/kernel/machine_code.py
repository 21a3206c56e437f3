"""Which processor the kernel is built for, and how its object code becomes a function."""

import ctypes
import platform
from collections.abc import Callable
from typing import Any

import llvmlite.binding as llvm

ENTRY = "ride_separate_channels"
# Numba's calling convention: a status from (room for the result, room for an exception, the arguments).
PROTOTYPE = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_void_p, ctypes.c_void_p, ctypes.c_void_p)
# What code for x86-64-v3 may use. Nearly every x86 processor since 2015 has it all.
V3_FEATURES = ("avx", "avx2", "bmi", "bmi2", "f16c", "fma", "lzcnt", "movbe", "xsave")

_engines: list[Any] = []  # each must outlive its function


def processor_families() -> tuple[str, ...]:
    """The builds that between them serve every processor of this architecture, the fastest first."""
    return ("x86-64-v3", "x86-64") if platform.machine() in ("x86_64", "AMD64") else ("generic",)


def host_family() -> str:
    families = processor_families()
    features = llvm.get_host_cpu_features() if len(families) > 1 else {}
    return families[0] if all(map(features.get, V3_FEATURES)) else families[-1]


def target_machine(cpu: str) -> Any:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    reloc = "static" if target.name.startswith("x86") else "default"
    return target.create_target_machine(cpu=cpu, opt=3, reloc=reloc, codemodel="jitdefault", jit=True)


def link(code: bytes) -> Callable[..., int]:
    llvm.check_jit_execution()  # raises where a system forbids executable memory; linking would crash
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), target_machine(""))
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    _engines.append(engine)
    return PROTOTYPE(engine.get_function_address(ENTRY))
