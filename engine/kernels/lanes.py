"""Arithmetic on 32 rows at once, held in the processor's vector registers.

Numba vectorises no sum across a loop without `fastmath`, and BLAS is slow on products as thin as a
mixture's. A `Lanes` value is 32 numbers, which LLVM spreads over whatever registers the processor has. It
supports `+`, `-`, `*` and `/`, and exists only inside kernels.
"""

import math
import operator
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

LANES = 32
# A running sum is kept in so many parts, which are added up once at the end.
PARTS = 8
# exp() of less than this is lost in rounding beside 1.
LOWEST_EXPONENT = -37.0

# A kernel calls these without their first argument, which a type checker cannot know.
_intrinsic: Callable[[Callable[..., Any]], Any] = extending.intrinsic
_DOUBLE, _INDEX = ir.DoubleType(), ir.IntType(32)
_VECTOR, _BITS = ir.VectorType(_DOUBLE, LANES), ir.VectorType(ir.IntType(64), LANES)


class Lanes(types.Type):
    """Numba's type for 32 float64 numbers."""


_LANES = Lanes("Lanes")


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


def aligned_zeros(*shape: int) -> np.ndarray:
    """Zeros that start on a cache line. A load that straddles two lines takes twice as long."""
    size = math.prod(shape)
    spare = np.zeros(size + 7)
    first = -spare.__array_interface__["data"][0] // 8 % 8
    return spare[first : first + size].reshape(shape)


def _constant(value: float, kind: Any = _VECTOR) -> Any:
    return ir.Constant(kind, [value] * LANES)


def _indices(positions: Sequence[int]) -> Any:
    return ir.Constant(ir.VectorType(_INDEX, len(positions)), list(positions))


def _multiply_add(builder: Any, left: Any, right: Any, addend: Any) -> Any:
    kind = left.type
    signature, name = ir.FunctionType(kind, [kind] * 3), f"llvm.fmuladd.v{kind.count}f64"
    return builder.call(
        cgutils.get_or_insert_function(builder.module, signature, name), [left, right, addend]
    )


def _larger(builder: Any, left: Any, right: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", left, right), left, right)


def _polynomial(builder: Any, x: Any, coefficients: Sequence[float]) -> Any:
    value = _constant(coefficients[-1])
    for coefficient in coefficients[-2::-1]:
        value = _multiply_add(builder, value, x, _constant(coefficient))
    return value


def _address(context: Any, builder: Any, signature: Any, arguments: Any, width: int) -> Any:
    """Of `array[i, j, 0]`, for the first three arguments. The array is contiguous and `width` deep."""
    array, (i, j) = context.make_array(signature.args[0])(context, builder, arguments[0]), arguments[1:3]
    position = builder.add(builder.mul(i, builder.extract_value(array.shape, 1)), j)
    return builder.gep(builder.bitcast(array.data, ir.VectorType(_DOUBLE, width).as_pointer()), [position])


def _is_cube(array: Any) -> bool:
    return bool(array.ndim == 3 and array.layout == "C" and array.dtype == types.float64)


@_intrinsic
def load(typing: Any, array: Any, i: Any, j: Any) -> Any:
    """`array[i, j]`, of an array (., ., 32)."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments, LANES), align=8)

    return (_LANES(array, types.intp, types.intp), build) if _is_cube(array) else None


@_intrinsic
def store(typing: Any, array: Any, i: Any, j: Any, value: Any) -> Any:
    """`array[i, j] = value`, for an array (., ., 32)."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[3], _address(context, builder, signature, arguments, LANES), align=8)

    return (types.none(array, types.intp, types.intp, _LANES), build) if _is_cube(array) else None


@_intrinsic
def add_products(typing: Any, parts: Any, i: Any, j: Any, left: Any, right: Any) -> Any:
    """Add `left @ right` to the running sum `parts[i, j]`, of an array (., ., 8)."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        address = _address(context, builder, signature, arguments, PARTS)
        total = builder.load(address, align=8)
        for first in range(0, LANES, PARTS):
            piece = _indices(range(first, first + PARTS))
            factors = [builder.shuffle_vector(whole, whole, piece) for whole in arguments[3:]]
            total = _multiply_add(builder, factors[0], factors[1], total)
        builder.store(total, address, align=8)

    return (types.none(parts, types.intp, types.intp, _LANES, _LANES), build) if _is_cube(parts) else None


@_intrinsic
def spread(typing: Any, number: Any) -> Any:
    """One number in every lane."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first = builder.insert_element(ir.Constant(_VECTOR, ir.Undefined), arguments[0], _INDEX(0))
        return builder.shuffle_vector(first, first, _indices([0] * LANES))

    return _LANES(types.float64), build


@_intrinsic
def multiply_add(typing: Any, left: Any, right: Any, addend: Any) -> Any:
    """`left * right + addend`, in one instruction where the processor has it."""
    return _LANES(_LANES, _LANES, _LANES), lambda _, builder, __, values: _multiply_add(builder, *values)


def _of_two(build: Callable[[Any, Any, Any], Any]) -> Any:
    def operation(typing: Any, left: Any, right: Any) -> Any:
        return _LANES(_LANES, _LANES), lambda _, builder, __, values: build(builder, *values)

    return _intrinsic(operation)


def _ones_where_equal(builder: Any, left: Any, right: Any) -> Any:
    return builder.select(builder.fcmp_ordered("==", left, right), _constant(1.0), _constant(0.0))


larger, ones_where_equal = _of_two(_larger), _of_two(_ones_where_equal)


def _define(symbol: Any, instruction: Callable[[Any, Any, Any], Any]) -> None:
    type_callable(symbol)(lambda _: lambda left, right: _LANES if left == right == _LANES else None)
    lower_builtin(symbol, Lanes, Lanes)(lambda _, builder, __, values: instruction(builder, *values))


_define(operator.add, ir.IRBuilder.fadd)
_define(operator.sub, ir.IRBuilder.fsub)
_define(operator.mul, ir.IRBuilder.fmul)
_define(operator.truediv, ir.IRBuilder.fdiv)


@_intrinsic
def exponential(typing: Any, exponent: Any) -> Any:
    """exp() of numbers up to 0, to 13 digits. It stops falling at `LOWEST_EXPONENT`.

    Smaller results would be denormal in later products, which is many times slower.
    """

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        # Taylor's series of exp(x / 128), squared seven times.
        value = _larger(builder, _constant(LOWEST_EXPONENT), arguments[0])
        value = _polynomial(builder, value, [128.0**-power / math.factorial(power) for power in range(13)])
        for _ in range(7):
            value = builder.fmul(value, value)
        return value

    return _LANES(_LANES), build


@_intrinsic
def logarithm(typing: Any, number: Any) -> Any:
    """log() of numbers from 1 up, to within 1e-15."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        # The number is m 2^e with m in [1, 2), and log(m / r) = 2 artanh((m - r) / (m + r)) for r = sqrt(2).
        bits, root = builder.bitcast(arguments[0], _BITS), _constant(math.sqrt(2))
        fraction = builder.and_(bits, _constant(2**52 - 1, _BITS))
        mantissa = builder.bitcast(builder.or_(fraction, _constant(1023 << 52, _BITS)), _VECTOR)
        biased = builder.trunc(builder.lshr(bits, _constant(52, _BITS)), ir.VectorType(_INDEX, LANES))
        exponent = builder.fsub(builder.sitofp(biased, _VECTOR), _constant(1022.5))
        ratio = builder.fdiv(builder.fsub(mantissa, root), builder.fadd(mantissa, root))
        series = _polynomial(builder, builder.fmul(ratio, ratio), [2 / odd for odd in range(1, 21, 2)])
        return _multiply_add(builder, ratio, series, builder.fmul(exponent, _constant(math.log(2))))

    return _LANES(_LANES), build
