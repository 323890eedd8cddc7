"""The few vector operations that numba does not find by itself.

Each is stated in plain Python, which is what runs when compilation is off, and again as portable
LLVM vector code.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np
from llvmlite import ir
from numba import config, types
from numba.core import cgutils
from numba.extending import intrinsic

from mprh_env.arrays import Features, Ints

Function = TypeVar("Function", bound=Callable[..., Any])

SCAN_WIDTH = 16
UNIT_BLOCK = 16


def compiled_as(definition: Callable[..., Any]) -> Callable[[Function], Function]:
    def replace(plain: Function) -> Function:
        return plain if config.DISABLE_JIT else cast(Function, intrinsic(definition))

    return replace


def _load(builder: Any, pointer: Any, start: Any, width: int) -> Any:
    element = pointer.type.pointee
    vector = ir.VectorType(element, width)
    return builder.load(
        builder.bitcast(builder.gep(pointer, [start]), vector.as_pointer()), align=4
    )


def _spread(builder: Any, value: Any, width: int) -> Any:
    empty = ir.Constant(ir.VectorType(value.type, width), ir.Undefined)
    first = builder.insert_element(empty, value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, empty, ir.VectorType(ir.IntType(32), width)(None))


def _fit_mask(typing: Any, demands: Any, start: Any, free: Any, guards: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        demands, start, free, guards = values
        free, guards = (_spread(builder, word, SCAN_WIDTH) for word in (free, guards))
        rest = builder.sub(free, _load(builder, demands, start, SCAN_WIDTH))
        fit = builder.icmp_unsigned("==", builder.and_(rest, guards), guards)
        return builder.zext(builder.bitcast(fit, ir.IntType(SCAN_WIDTH)), ir.IntType(64))

    return types.int64(demands, types.int64, types.int64, types.int64), generate


@compiled_as(_fit_mask)
def fit_mask(demands: Ints, start: int, free: int, guards: int) -> int:
    """A bit for each of the next `SCAN_WIDTH` packed demands that fits the packed `free`."""
    return sum(int((free - demands[start + i]) & guards == guards) << i for i in range(SCAN_WIDTH))


def _lowest_bit(typing: Any, mask: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.cttz(values[0], ir.IntType(1)(1))

    return types.int64(types.int64), generate


@compiled_as(_lowest_bit)
def lowest_bit(mask: int) -> int:
    """The index of the lowest set bit."""
    return int(mask & -mask).bit_length() - 1


def _weigh(typing: Any, weights: Any, start: Any, inputs: Any, count: Any, sums: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        weights, start, inputs, count, sums = values
        vector = ir.VectorType(ir.FloatType(), UNIT_BLOCK)
        total = cgutils.alloca_once_value(builder, vector(None))
        with cgutils.for_range(builder, count) as loop:
            row = builder.add(start, builder.mul(loop.index, count.type(UNIT_BLOCK)))
            value = _spread(builder, builder.load(builder.gep(inputs, [loop.index])), UNIT_BLOCK)
            term = builder.fmul(_load(builder, weights, row, UNIT_BLOCK), value)
            builder.store(builder.fadd(builder.load(total), term), total)
        builder.store(builder.load(total), builder.bitcast(sums, vector.as_pointer()), align=4)
        return context.get_dummy_value()

    return types.none(weights, types.int64, inputs, types.int64, sums), generate


@compiled_as(_weigh)
def weigh(weights: Features, start: int, inputs: Features, count: int, sums: Features) -> None:
    """`sums` becomes `inputs` times the (`count`, `UNIT_BLOCK`) matrix that begins at `start`."""
    matrix = weights[start : start + count * UNIT_BLOCK].reshape(count, UNIT_BLOCK)
    sums[:UNIT_BLOCK] = np.cumsum(matrix * inputs[:count, None], axis=0)[-1]
