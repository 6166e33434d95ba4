"""Numbers that come eight at a time: numba types for one SIMD register of floats, real or complex.

The kernel's loops are 2 to 10 long, too short for a compiler to vectorise. So each lane holds a problem
of its own, and the kernel is written as scalar code on these types. LLVM splits them on processors
with narrower registers. Everything here exists in compiled code only.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import (
    intrinsic,
    lower_builtin,
    make_attribute_wrapper,
    models,
    register_model,
    type_callable,
)

from mcstudy.dfrc.solvers.kernel.numba_internals import declare_function, make_struct

WIDTH = 8

Lanes = Any
"""In annotations: a value of one of the three types below."""

_FLOATS, _INTEGERS, _FLAGS = (
    ir.VectorType(kind, WIDTH) for kind in (ir.FloatType(), *map(ir.IntType, (32, 1)))
)
_FUSED = ("contract", "nsz")


class _RealType(types.Type):
    pass


class _ComplexType(types.Type):
    pass


class _MaskType(types.Type):
    pass


REAL, COMPLEX, MASK = _RealType("real_lanes"), _ComplexType("complex_lanes"), _MaskType("mask_lanes")
register_model(_RealType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _FLOATS))
register_model(_MaskType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _FLAGS))
register_model(_ComplexType)(
    lambda manager, kind: models.StructModel(manager, kind, [("real", REAL), ("imag", REAL)])
)
make_attribute_wrapper(_ComplexType, "real", "real")
make_attribute_wrapper(_ComplexType, "imag", "imag")


def primitive(definition: Callable[..., Any]) -> Callable[..., Any]:
    """A function written in LLVM's own terms. Callers leave out the definition's first argument."""
    return intrinsic(prefer_literal=True)(definition)


def spread(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    """A plain number in every lane; anything else as it is."""
    if not isinstance(kind, types.Number):
        return value
    single = context.cast(builder, value, kind, types.float32)
    first = builder.insert_element(ir.Constant(_FLOATS, None), single, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.Constant(_INTEGERS, None))


def _lifted(emit: Callable[..., Any]) -> Callable[..., Any]:
    """Turn emit(builder, *values) into a numba lowering that also takes plain numbers."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        operands = zip(values, signature.args, strict=True)
        return emit(builder, *(spread(context, builder, value, kind) for value, kind in operands))

    return lower


def _define(functions: list[Any], result: Any, emit: Callable[..., Any], operand: Any = REAL) -> None:
    """Give binary `functions` a meaning on lanes."""
    pairs = [(operand, operand)] + ([(REAL, types.Number), (types.Number, REAL)] if operand == REAL else [])

    def typer(left: Any, right: Any) -> Any:
        pair = tuple(types.Number if isinstance(kind, types.Number) else kind for kind in (left, right))
        return result if pair in pairs else None

    for function in functions:
        type_callable(function)(lambda context: typer)
        for pair in pairs:
            lower_builtin(function, *pair)(_lifted(emit))


def _call(builder: Any, name: str, *values: Any) -> Any:
    kind = ir.FunctionType(_FLOATS, [_FLOATS] * len(values))
    return builder.call(declare_function(builder.module, kind, f"llvm.{name}.v{WIDTH}f32"), values)


_define([operator.add, operator.iadd], REAL, lambda builder, a, b: builder.fadd(a, b, flags=_FUSED))
_define([operator.sub, operator.isub], REAL, lambda builder, a, b: builder.fsub(a, b, flags=_FUSED))
_define([operator.mul, operator.imul], REAL, lambda builder, a, b: builder.fmul(a, b, flags=_FUSED))
_define([operator.truediv], REAL, lambda builder, a, b: builder.fdiv(a, b))
_define([operator.lt], MASK, lambda builder, a, b: builder.fcmp_ordered("<", a, b))
_define([operator.gt], MASK, lambda builder, a, b: builder.fcmp_ordered(">", a, b))
_define([operator.and_], MASK, lambda builder, a, b: builder.and_(a, b), MASK)


@primitive
def splat(typing: Any, value: Any) -> Any:
    """`value` in every lane."""
    return REAL(value), _lifted(lambda builder, lanes: lanes)


@primitive
def pair(typing: Any, real: Any, imag: Any) -> Any:
    """real + j imag."""
    return COMPLEX(real, imag), _lifted(lambda builder, *parts: make_struct(builder, parts))


@primitive
def where(typing: Any, mask: Any, chosen: Any, other: Any) -> Any:
    return REAL(MASK, chosen, other), _lifted(lambda builder, *values: builder.select(*values))


@primitive
def maximum(typing: Any, left: Any, right: Any) -> Any:
    return REAL(left, right), _lifted(
        lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b)
    )


@primitive
def minimum(typing: Any, left: Any, right: Any) -> Any:
    return REAL(left, right), _lifted(
        lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b)
    )


@primitive
def sqrt(typing: Any, value: Any) -> Any:
    return REAL(REAL), _lifted(lambda builder, lanes: _call(builder, "sqrt", lanes))


@primitive
def any_lane(typing: Any, mask: Any) -> Any:
    def emit(builder: Any, flags: Any) -> Any:
        bits = builder.bitcast(flags, ir.IntType(WIDTH))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return types.boolean(MASK), _lifted(emit)


@primitive
def mantissa(typing: Any, value: Any) -> Any:
    """m in [1, 2), for a positive value m 2^e."""

    def emit(builder: Any, lanes: Any) -> Any:
        fraction = builder.and_(builder.bitcast(lanes, _INTEGERS), _INTEGERS([0x007FFFFF] * WIDTH))
        return builder.bitcast(builder.or_(fraction, _INTEGERS([0x3F800000] * WIDTH)), _FLOATS)

    return REAL(REAL), _lifted(emit)


@primitive
def exponent(typing: Any, value: Any) -> Any:
    """e, for a positive value m 2^e."""

    def emit(builder: Any, lanes: Any) -> Any:
        biased = builder.lshr(builder.bitcast(lanes, _INTEGERS), _INTEGERS([23] * WIDTH))
        return builder.sitofp(builder.sub(biased, _INTEGERS([127] * WIDTH)), _FLOATS)

    return REAL(REAL), _lifted(emit)


@primitive
def swap(typing: Any, value: Any, distance: Any) -> Any:
    """Lane i takes the value of lane i XOR `distance`, a constant."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        partners = _INTEGERS([lane ^ distance.literal_value for lane in range(WIDTH)])
        return builder.shuffle_vector(values[0], values[0], partners)

    return (REAL(REAL, distance), lower) if isinstance(distance, types.IntegerLiteral) else None


@primitive
def look_up(typing: Any, table: Any, place: Any) -> Any:
    """table[int(place)] in each lane, from a block of plain floats."""

    def emit(builder: Any, block: Any, places: Any) -> Any:
        start, indices = builder.extract_value(block, 0), builder.fptosi(places, _INTEGERS)
        found = ir.Constant(_FLOATS, None)
        for lane in map(ir.IntType(32), range(WIDTH)):
            entry = builder.gep(start, [builder.extract_element(indices, lane)])
            found = builder.insert_element(found, builder.load(entry), lane)
        return found

    return REAL(table, REAL), _lifted(emit)


@primitive
def whole_part(typing: Any, value: Any) -> Any:
    return REAL(REAL), _lifted(
        lambda builder, lanes: builder.sitofp(builder.fptosi(lanes, _INTEGERS), _FLOATS)
    )
