"""Short vectors for Numba: LANES numbers that are held in registers and handled at once.

They become LLVM's generic vectors, so the same source gives AVX2, SSE or NEON code. Left to itself the
compiler keeps such a loop's counters in memory and widens 16-bit numbers.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, overload, register_model

from ride_core.decomposition.ride.kernel.pointers import emitting
from ride_core.decomposition.ride.kernel.work import LANES


class Lanes(types.Type):
    def __init__(self, element: Any) -> None:
        self.element = element
        super().__init__(f"Lanes({element})")


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: Lanes) -> None:
        super().__init__(manager, lanes, ir.VectorType(manager.lookup(lanes.element).get_value_type(), LANES))


@intrinsic
def load(_: Any, pointer: Any) -> Any:
    def emit(builder: Any, vector: Any, address: Any) -> Any:
        return builder.load(builder.bitcast(address, vector.as_pointer()), align=1, typ=vector)

    return emitting(Lanes(pointer.dtype), (pointer,), emit)


@intrinsic
def store(_: Any, pointer: Any, lanes: Any) -> Any:
    def emit(builder: Any, nothing: Any, address: Any, vector: Any) -> Any:
        builder.store(vector, builder.bitcast(address, vector.type.as_pointer()), align=1)
        return nothing(None)

    return emitting(types.none, (pointer, Lanes(pointer.dtype)), emit)


@intrinsic
def filled(_: Any, value: Any) -> Any:
    """The value in every lane."""

    def emit(builder: Any, vector: Any, scalar: Any) -> Any:
        first = builder.insert_element(vector(None), scalar, ir.IntType(32)(0))
        return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))

    return emitting(Lanes(value), (value,), emit)


@intrinsic
def lane_numbers(_: Any) -> Any:
    """0, 1, 2 and so on, in 32 bits."""
    return emitting(Lanes(types.int32), (), lambda _, vector: vector(list(range(LANES))))


@intrinsic
def lane(_: Any, lanes: Any, index: Any) -> Any:
    return emitting(lanes.element, (lanes, types.int64), lambda b, _, v, i: b.extract_element(v, i))


@intrinsic
def below(_: Any, left: Any, right: Any) -> Any:
    """For integers: all bits set, which is -1, in the lanes where left < right, and 0 in the others."""
    return emitting(left, (left, left), lambda b, kind, x, y: b.sext(b.icmp_signed("<", x, y), kind))


@intrinsic
def larger(_: Any, left: Any, right: Any) -> Any:
    def emit(builder: Any, _: Any, x: Any, y: Any) -> Any:
        compare = builder.fcmp_ordered if isinstance(left.element, types.Float) else builder.icmp_signed
        return builder.select(compare(">", x, y), x, y)

    return emitting(left, (left, left), emit)


@intrinsic
def to_keys(_: Any, lanes: Any) -> Any:
    """Saturate 32-bit integers to 16 bits."""

    def emit(builder: Any, narrow: Any, whole: Any) -> Any:
        wide = whole.type
        for beyond, limit in ((">", wide([2**15 - 1] * LANES)), ("<", wide([-(2**15)] * LANES))):
            whole = builder.select(builder.icmp_signed(beyond, whole, limit), limit, whole)
        return builder.trunc(whole, narrow)

    return emitting(Lanes(types.int16), (lanes,), emit)


@intrinsic
def any_set(_: Any, lanes: Any) -> Any:
    def emit(builder: Any, _: Any, vector: Any) -> Any:
        flags = builder.bitcast(builder.icmp_signed("!=", vector, vector.type(None)), ir.IntType(LANES))
        return builder.icmp_signed("!=", flags, flags.type(0))

    return emitting(types.boolean, (lanes,), emit)


@intrinsic
def lowest_bit(_: Any, word: Any) -> Any:
    """The position of the lowest set bit."""
    return emitting(types.int64, (types.int64,), lambda b, _, value: b.cttz(value, ir.IntType(1)(0)))


def _define(operators: tuple[Any, ...], for_integers: str, for_floats: str = "") -> None:
    @intrinsic
    def apply(_: Any, left: Any, right: Any) -> Any:
        instruction = for_floats if isinstance(left.element, types.Float) else for_integers
        return emitting(left, (left, left), lambda b, _, x, y: getattr(b, instruction)(x, y))

    # Numba compares the parameters of these two, annotations included.
    def choose(left, right):  # type: ignore[no-untyped-def]  # noqa: ANN001, ANN202
        return (lambda left, right: apply(left, right)) if isinstance(left, Lanes) and left == right else None

    for symbol in operators:
        overload(symbol, jit_options={"forceinline": True})(choose)


_define((operator.add, operator.iadd), "add", "fadd")
_define((operator.sub, operator.isub), "sub", "fsub")
_define((operator.mul,), "mul", "fmul")
_define((operator.and_,), "and_")
_define((operator.rshift,), "ashr")
