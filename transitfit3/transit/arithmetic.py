"""Fast arithmetic for kernels, in a fixed order.

numba's `fastmath` would fuse and reorder these operations unasked. But each caller's cache holds
its own copy of a kernel, optimised again, and the copies would then round differently: one seed
could give two results.

Only this module uses numba's code generator, which may change: pyproject.toml bounds its version.
"""

import operator
from collections.abc import Callable
from functools import reduce
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable
from numba.np.arrayobj import populate_array

#: Numbers are worked on this many at a time, whatever the width of the processor's registers.
LANES = 8
_DOUBLE = ir.DoubleType()
_VECTOR = ir.VectorType(_DOUBLE, LANES)


def _instructions(define: Callable[..., Any]) -> Callable[..., Any]:
    """A function for kernels, from one that gives its signature and writes its instructions."""
    return intrinsic(prefer_literal=True)(define)


def _fused(builder: Any, a: Any, b: Any, c: Any) -> Any:
    name = "llvm.fmuladd.f64" if a.type == _DOUBLE else f"llvm.fmuladd.v{LANES}f64"
    kind = ir.FunctionType(a.type, [a.type] * 3)
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), [a, b, c])


@_instructions
def multiply_add(_: Any, a: Any, b: Any, c: Any) -> Any:
    """a × b + c, in one instruction where the processor has it."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _fused(builder, *arguments)

    return types.float64(types.float64, types.float64, types.float64), generate


@_instructions
def sum_of_products(_: Any, factors: Any) -> Any:
    """Σ a[i] b[i] ..., for a tuple of two or more contiguous arrays as long as the first."""
    if not all(factor.layout == "C" and factor.dtype == types.float64 for factor in factors):
        return None

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        given = zip(factors, cgutils.unpack_tuple(builder, arguments[0]), strict=True)
        arrays = [context.make_array(kind)(context, builder, value) for kind, value in given]

        def add_up(kind: Any, start: Any, stop: Any, step: Any) -> Any:
            total = cgutils.alloca_once_value(builder, kind(None))
            with cgutils.for_range_slice(builder, start, stop, step) as (i, _):
                places = [builder.gep(array.data, [i]) for array in arrays]
                *others, last = [
                    builder.load(builder.bitcast(place, kind.as_pointer()), align=8)
                    for place in places
                ]
                product = reduce(builder.fmul, others)
                builder.store(_fused(builder, product, last, builder.load(total)), total)
            return builder.load(total)

        size = arrays[0].nitems
        index = size.type
        whole = builder.and_(size, index(-LANES))
        lanes = add_up(_VECTOR, index(0), whole, index(LANES))
        sums = [builder.extract_element(lanes, index(lane)) for lane in range(LANES)]
        while (half := len(sums) // 2) > 0:
            sums = list(map(builder.fadd, sums[:half], sums[half:]))
        return builder.fadd(sums[0], add_up(_DOUBLE, whole, size, index(1)))

    return types.float64(factors), generate


@_instructions
def empty_on_stack(_: Any, count: Any) -> Any:
    """An array of a constant size, which lasts until the kernel returns."""
    kind, size = types.float64[::1], count.literal_value

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array = context.make_array(kind)(context, builder)
        data = cgutils.alloca_once(builder, _DOUBLE, size=size)
        shape, step = (context.get_constant(types.intp, n) for n in (size, 8))
        return populate_array(array, data, [shape], [step], step, meminfo=None)._getvalue()

    return kind(count), generate


class _Lanes(types.Type):
    """`LANES` numbers that are added, subtracted, multiplied and divided in step."""


_lanes = _Lanes("lanes")
register_model(_Lanes)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _define(operation: Callable[..., Any], instruction: str) -> None:
    type_callable(operation)(lambda _: lambda a, b: _lanes if a == b == _lanes else None)
    lower_builtin(operation, _lanes, _lanes)(
        lambda context, builder, signature, pair: getattr(builder, instruction)(*pair)
    )


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
_define(operator.truediv, "fdiv")


def _row(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    return builder.gep(builder.bitcast(array.data, _VECTOR.as_pointer()), [arguments[1]])


@_instructions
def load(_: Any, array: Any, row: Any) -> Any:
    """A row of a contiguous array of shape (rows, LANES), as lanes."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_row(context, builder, signature, arguments), align=8)

    return _lanes(array, types.intp), generate


@_instructions
def store(_: Any, array: Any, row: Any, lanes: Any) -> Any:
    """The inverse of `load`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _row(context, builder, signature, arguments), align=8)

    return types.none(array, types.intp, _lanes), generate


@_instructions
def repeated(_: Any, number: Any) -> Any:
    """One number in every lane."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first = builder.insert_element(_VECTOR(None), arguments[0], ir.IntType(32)(0))
        return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))

    return _lanes(types.float64), generate
