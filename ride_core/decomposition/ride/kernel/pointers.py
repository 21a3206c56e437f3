"""How Numba sees the kernel's memory: `Work` as one pointer, and its arrays as bare pointers."""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import from_dtype, types
from numba.core.cgutils import get_or_insert_function
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    infer_getattr,
    intrinsic,
    lower_getattr_generic,
    models,
    register_jitable,
    register_model,
)

from ride_core.decomposition.ride.kernel.work import ELEMENT_TYPES, Work

# Nothing in the kernel allocates or raises, so it needs nothing of Numba's runtime.
compiled = register_jitable(error_model="numpy", forceinline=True)

FIELD_TYPES = {
    name: types.int64 if element is None else types.CPointer(from_dtype(element))
    for name, element in zip(Work._fields, ELEMENT_TYPES, strict=True)
}


class WorkPointer(types.Type):
    """Points to one 64-bit word per field. As a tuple, all of them would be copied at every call."""


WORK = WorkPointer("Work")


@register_model(WorkPointer)
class _WorkModel(models.PrimitiveModel):
    def __init__(self, manager: Any, work: WorkPointer) -> None:
        super().__init__(manager, work, ir.IntType(64).as_pointer())


@infer_getattr
class _WorkFields(AttributeTemplate):
    key = WorkPointer

    def generic_resolve(self, _: WorkPointer, name: str) -> Any:
        return FIELD_TYPES.get(name)


@lower_getattr_generic(WorkPointer)
def _read_field(context: Any, builder: Any, _: WorkPointer, words: Any, name: str) -> Any:
    word = builder.gep(words, [ir.IntType(64)(Work._fields.index(name))])
    value = builder.load(builder.bitcast(word, context.get_value_type(FIELD_TYPES[name]).as_pointer()))
    # The fields never change, so the compiler may keep them in registers.
    value.set_metadata("invariant.load", builder.module.add_metadata([]))
    return value


def emitting(result: Any, arguments: tuple[Any, ...], emit: Callable[..., Any]) -> tuple[Any, Any]:
    """An intrinsic's signature and code. `emit` gets the builder, the result's LLVM type and the values."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return emit(builder, context.get_value_type(result), *values)

    return result(*arguments), generate


@intrinsic
def at(_: Any, pointer: Any, offset: Any) -> Any:
    """The pointer moved by a number of elements."""
    return emitting(pointer, (pointer, types.int64), lambda b, _, start, by: b.gep(start, [by]))


@intrinsic
def prefetch(_: Any, pointer: Any) -> Any:
    """Start to fetch an element into the cache. Any address is safe."""

    def emit(builder: Any, nothing: Any, address: Any) -> Any:
        # For reading, to be kept close, as data.
        values = [builder.bitcast(address, ir.IntType(8).as_pointer()), *map(ir.IntType(32), (0, 3, 1))]
        signature = ir.FunctionType(ir.VoidType(), [value.type for value in values])
        builder.call(get_or_insert_function(builder.module, signature, "llvm.prefetch.p0"), values)
        return nothing(None)

    return emitting(types.none, (pointer,), emit)
