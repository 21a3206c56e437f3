"""Short vectors for Numba: LANES numbers that are held in registers and handled at once.

They become LLVM's generic vectors, so the same source gives AVX2, SSE or NEON code. Left to itself the
compiler keeps such a loop's counters in memory and widens 16-bit numbers.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core.cgutils import get_or_insert_function
from numba.extending import intrinsic, models, overload, register_model

from ride_core.decomposition.ride.kernel.pointers import at, compiled, emitting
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


def _spread(builder: Any, vector: Any, scalar: Any) -> Any:
    first = builder.insert_element(vector(None), scalar, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))


@intrinsic
def filled(_: Any, value: Any) -> Any:
    """The value in every lane."""
    return emitting(Lanes(value), (value,), _spread)


@intrinsic
def lane_numbers(_: Any) -> Any:
    """0, 1, 2 and so on, in 16 bits."""
    return emitting(Lanes(types.int16), (), lambda _, vector: vector(list(range(LANES))))


@intrinsic
def below(_: Any, left: Any, right: Any) -> Any:
    """For integers: all bits set, which is -1, in the lanes where left < right, and 0 in the others."""
    return emitting(left, (left, left), lambda b, kind, x, y: b.sext(b.icmp_signed("<", x, y), kind))


@intrinsic
def chosen(_: Any, flags: Any, where_set: Any, elsewhere: Any) -> Any:
    def emit(builder: Any, vector: Any, flag: Any, x: Any, y: Any) -> Any:
        return builder.select(builder.icmp_signed("<", flag, vector(None)), x, y)

    return emitting(flags, (flags, flags, flags), emit)


@intrinsic
def larger(_: Any, left: Any, right: Any) -> Any:
    """For floats."""
    return emitting(left, (left, left), lambda b, _, x, y: b.select(b.fcmp_ordered(">", x, y), x, y))


@intrinsic
def high_product(_: Any, left: Any, right: Any) -> Any:
    """The product of 16-bit integers over 2**16, rounded down."""

    def emit(builder: Any, narrow: Any, x: Any, y: Any) -> Any:
        wide = ir.VectorType(ir.IntType(32), LANES)
        product = builder.mul(builder.sext(x, wide), builder.sext(y, wide))
        return builder.trunc(builder.lshr(product, wide([16] * LANES)), narrow)

    return emitting(left, (left, left), emit)


@intrinsic
def lane_flags(_: Any, flags: Any) -> Any:
    """An integer with a bit for each lane that is set."""

    def emit(builder: Any, word: Any, vector: Any) -> Any:
        are_set = builder.icmp_signed("<", vector, vector.type(None))
        return builder.zext(builder.bitcast(are_set, ir.IntType(LANES)), word)

    return emitting(types.int64, (flags,), emit)


def _builtin(builder: Any, name: str, result: Any, *values: Any) -> Any:
    """Call one of LLVM's own functions."""
    kind = values[0].type
    prefix, element = (f"v{LANES}", kind.element) if isinstance(kind, ir.VectorType) else ("", kind)
    signature = ir.FunctionType(result, [value.type for value in values])
    function = get_or_insert_function(
        builder.module, signature, f"llvm.{name}.{prefix}{element.intrinsic_name}"
    )
    return builder.call(function, values)


def _unary(name: str, *options: Any) -> Any:
    def apply(_: Any, value: Any) -> Any:
        return emitting(value, (value,), lambda b, kind, x: _builtin(b, name, kind, x, *options))

    return intrinsic(apply)


def _binary(name: str) -> Any:
    def apply(_: Any, left: Any, right: Any) -> Any:
        return emitting(left, (left, left), lambda b, kind, x, y: _builtin(b, name, kind, x, y))

    return intrinsic(apply)


sizes = _unary("fabs")
bits_set = _unary("ctpop")
zeros_below = _unary("cttz", ir.IntType(1)(0))  # the lowest set bit; also of a plain integer
zeros_above = _unary("ctlz", ir.IntType(1)(0))  # the highest
smaller = _binary("smin")
clamped_difference = _binary("ssub.sat")


@intrinsic
def shorts(_: Any, value: Any) -> Any:
    """An integer's low 16 bits in every lane."""
    return emitting(
        Lanes(types.int16),
        (types.int64,),
        lambda b, vector, x: _spread(b, vector, b.trunc(x, vector.element)),
    )


def _folded(builder: Any, vector: Any, combine: Any) -> Any:
    """Combine the halves until one number is left, in the same order on every processor."""
    while (half := vector.type.count // 2) > 0:
        picks = (ir.VectorType(ir.IntType(32), half)(list(range(start, start + half))) for start in (0, half))
        vector = combine(*(builder.shuffle_vector(vector, vector, pick) for pick in picks))
    return builder.extract_element(vector, ir.IntType(32)(0))


@intrinsic
def sum_of_lanes(_: Any, lanes: Any) -> Any:
    return emitting(lanes.element, (lanes,), lambda b, _, vector: _folded(b, vector, b.fadd))


@intrinsic
def largest_lane(_: Any, lanes: Any) -> Any:
    def emit(builder: Any, _: Any, vector: Any) -> Any:
        return _folded(builder, vector, lambda x, y: builder.select(builder.fcmp_ordered(">", x, y), x, y))

    return emitting(lanes.element, (lanes,), emit)


@compiled
def total_of(values: Any, count: int) -> Any:
    totals, rest = filled(0.0), 0.0
    for start in range(0, count - LANES + 1, LANES):
        totals += load(at(values, start))
    for index in range(max(count, 0) // LANES * LANES, count):
        rest += values[index]
    return sum_of_lanes(totals) + rest


@compiled
def largest_size(values: Any, count: int) -> Any:
    largest, rest = filled(0.0), 0.0
    for start in range(0, count - LANES + 1, LANES):
        largest = larger(largest, sizes(load(at(values, start))))
    for index in range(count - count % LANES, count):
        rest = max(rest, abs(values[index]))
    return max(largest_lane(largest), rest)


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
