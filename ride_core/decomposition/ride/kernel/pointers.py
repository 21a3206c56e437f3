"""How Numba sees the kernel's memory: `Work` as one pointer, and its arrays as bare pointers."""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import from_dtype, types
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


@compiled
def total_of(values: Any, count: int) -> float:
    """A sum in four strands, whose order is the same on every processor."""
    first = second = third = fourth = 0.0
    for start in range(0, count - 3, 4):
        first += values[start]
        second += values[start + 1]
        third += values[start + 2]
        fourth += values[start + 3]
    for index in range(max(count, 0) // 4 * 4, count):
        first += values[index]
    return (first + second) + (third + fourth)
