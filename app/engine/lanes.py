"""Eight floats at a time, for kernels whose loops the compiler does not vectorise well by itself.

Inside a kernel, `Lanes` has + − * / and the comparisons, with other lanes or with a number. Each lane rounds
as a lone float would, and LLVM splits the eight to fit any processor, so results are the same everywhere.
A function's body here is what the interpreter runs, and `_emits` gives the code that replaces it in a kernel.
Nothing checks bounds: give the arrays a length from `padded`.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar

import numpy as np
from llvmlite import ir  # type: ignore[import-untyped]
from numba import types
from numba.core import cgutils
from numba.core.typing import templates
from numba.extending import lower_builtin, models, register_model

from app.engine.arrays import Bools, Floats
from app.engine.kernel import kernel

WIDTH = 8
Lanes: TypeAlias = Floats
Mask: TypeAlias = Bools

_Function = TypeVar("_Function", bound=Callable[..., Any])
_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)


class _VectorType(types.Type):  # type: ignore[misc]
    pass


_LANES, _MASK = _VectorType("Lanes"), _VectorType("Mask")


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: _VectorType) -> None:
        super().__init__(manager, kind, _VECTOR if kind == _LANES else ir.VectorType(ir.IntType(1), WIDTH))


def _define(function: Callable[..., Any], first: Any, result: Any, emit: Callable[..., Any]) -> None:
    """Teach numba a function, for calls whose first argument is of this kind.

    `emit` writes its code. It takes LLVM's builder and the arguments: floats as lanes, arrays as addresses.
    """

    class Typing(templates.AbstractTemplate):  # type: ignore[misc]
        key = function

        def generic(self, kinds: Any, _: Any) -> Any:
            fits = first == types.Any or kinds[0] == first
            flat = all(kind.layout == "C" for kind in kinds if isinstance(kind, types.Array))
            return result(*map(types.unliteral, kinds)) if fits and flat else None

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def lowered(kind: Any, value: Any) -> Any:
            if isinstance(kind, types.Array):
                return context.make_array(kind)(context, builder, value).data
            return _spread(builder, value) if kind == types.float64 else value

        made = emit(builder, *map(lowered, signature.args, values))
        return context.get_dummy_value() if result == types.none else made

    templates.infer_global(function, types.Function(Typing))
    lower_builtin(function, first, types.VarArg(types.Any))(generate)


def _emits(result: Any, emit: Callable[..., Any]) -> Callable[[_Function], _Function]:
    def declare(function: _Function) -> _Function:
        _define(function, types.Any, result, emit)
        return function

    return declare


def _shuffle(builder: Any, first: Any, second: Any, lanes: list[int]) -> Any:
    return builder.shuffle_vector(first, second, ir.Constant(ir.VectorType(ir.IntType(32), WIDTH), lanes))


def _spread(builder: Any, number: Any) -> Any:
    first = builder.insert_element(_VECTOR(ir.Undefined), number, ir.IntType(32)(0))
    return _shuffle(builder, first, first, [0] * WIDTH)


def _at(builder: Any, address: Any, place: Any) -> Any:
    return builder.bitcast(builder.gep(address, [place]), _VECTOR.as_pointer())


def _pick(builder: Any, comparison: str, first: Any, second: Any) -> Any:
    return builder.select(builder.fcmp_ordered(comparison, first, second), first, second)


def _most(builder: Any, lanes: Any) -> Any:
    for apart in (4, 2, 1):
        swapped = _shuffle(builder, lanes, lanes, [lane ^ apart for lane in range(WIDTH)])
        lanes = _pick(builder, ">", lanes, swapped)
    return builder.extract_element(lanes, ir.IntType(32)(0))


def _call(builder: Any, name: str, *lanes: Any) -> Any:
    kind = ir.FunctionType(_VECTOR, [_VECTOR] * len(lanes))
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v8f64"), lanes)


def _bits(builder: Any, mask: Any) -> Any:
    return builder.zext(builder.bitcast(mask, ir.IntType(WIDTH)), ir.IntType(64))


def _transpose(builder: Any, source: Any, target: Any, place: Any) -> None:
    rows = [builder.load(_at(builder, source, place.type(row * WIDTH)), align=8) for row in range(WIDTH)]
    for apart in (1, 2, 4):  # swap the blocks off the diagonal, in ever larger squares
        upper = [lane - apart + WIDTH if lane & apart else lane for lane in range(WIDTH)]
        lower = [lane + apart for lane in upper]
        rows = [
            _shuffle(builder, rows[row & ~apart], rows[row | apart], lower if row & apart else upper)
            for row in range(WIDTH)
        ]
    for row in range(WIDTH):
        builder.store(rows[row], _at(builder, target, builder.add(place, place.type(row * WIDTH))), align=8)


def _square(builder: Any, lanes: Any) -> Any:
    address = cgutils.alloca_once(builder, ir.DoubleType(), size=WIDTH * WIDTH)
    for row in range(WIDTH):
        builder.store(lanes, _at(builder, address, ir.IntType(64)(row * WIDTH)), align=8)
    return address


@_emits(_LANES, lambda builder, address, place: builder.load(_at(builder, address, place), align=8))
def load(array: Floats, place: int) -> Lanes:
    """The eight from this place on, counted through the array as if it were flat."""
    return array.ravel()[place : place + WIDTH].copy()


@_emits(types.none, lambda builder, address, place, new: builder.store(new, _at(builder, address, place), 8))
def store(array: Floats, place: int, lanes: Lanes | float) -> None:
    array.ravel()[place : place + WIDTH] = lanes


@_emits(types.none, _transpose)
def store_transposed(square: Floats, array: Floats, place: int) -> None:
    array[place : place + WIDTH * WIDTH] = square.reshape(WIDTH, WIDTH).T.ravel()


@_emits(types.CPointer(types.float64), _square)
def square_of(number: float) -> Floats:
    """Eight by eight, as a bare flat array on the stack, which the compiler can keep in registers."""
    return np.full(WIDTH * WIDTH, number)


@_emits(_LANES, lambda builder, total, lanes, sign: _call(builder, "fmuladd", lanes, sign, total))
def add_signed(total: Lanes, lanes: Lanes, sign: float) -> Lanes:
    """In one operation where the processor has it. That rounds alike only if the sign is 1 or −1."""
    return total + lanes * sign


@_emits(_LANES, lambda _, lanes: lanes)
def spread(number: float) -> Lanes:
    return np.full(WIDTH, number)


@_emits(_LANES, lambda builder, first: builder.fadd(first, _VECTOR([float(lane) for lane in range(WIDTH)])))
def counting_from(first: float) -> Lanes:
    return first + np.arange(WIDTH, dtype=np.float64)


@_emits(_LANES, lambda builder, mask, chosen, other: builder.select(mask, chosen, other))
def where(mask: Mask, chosen: Lanes | float, other: Lanes | float) -> Lanes:
    return np.where(mask, chosen, other)


@_emits(_LANES, lambda builder, first, second: _pick(builder, "<", first, second))
def lesser(first: Lanes | float, second: Lanes | float) -> Lanes:
    return np.where(first < second, first, second)


@_emits(_LANES, lambda builder, first, second: _pick(builder, ">", first, second))
def greater(first: Lanes | float, second: Lanes | float) -> Lanes:
    return np.where(first > second, first, second)


@_emits(_LANES, lambda builder, lanes: _call(builder, "floor", lanes))
def floor(lanes: Lanes) -> Lanes:
    return np.floor(lanes)


@_emits(types.float64, _most)
def most(lanes: Lanes) -> float:
    return float(lanes.max())


@_emits(types.int64, lambda builder, mask: builder.ctpop(_bits(builder, mask)))
def count(mask: Mask) -> int:
    return int(mask.sum())


@_emits(types.int64, _bits)
def bits(mask: Mask) -> int:
    return int(np.packbits(mask, bitorder="little")[0])


@_emits(types.int64, lambda builder, number: builder.cttz(number, cgutils.false_bit))
def lowest_bit(number: int) -> int:
    return (number & -number).bit_length() - 1


_define(operator.add, _LANES, _LANES, ir.IRBuilder.fadd)
_define(operator.sub, _LANES, _LANES, ir.IRBuilder.fsub)
_define(operator.mul, _LANES, _LANES, ir.IRBuilder.fmul)
_define(operator.truediv, _LANES, _LANES, ir.IRBuilder.fdiv)
_define(operator.lt, _LANES, _MASK, lambda builder, *pair: builder.fcmp_ordered("<", *pair))
_define(operator.le, _LANES, _MASK, lambda builder, *pair: builder.fcmp_ordered("<=", *pair))
_define(operator.gt, _LANES, _MASK, lambda builder, *pair: builder.fcmp_ordered(">", *pair))
_define(operator.ge, _LANES, _MASK, lambda builder, *pair: builder.fcmp_ordered(">=", *pair))
_define(operator.and_, _MASK, _MASK, ir.IRBuilder.and_)


@kernel
def padded(length: int) -> int:
    return (length + WIDTH - 1) // WIDTH * WIDTH


@kernel
def aligned_zeros(length: int) -> Floats:
    """Padded, and starting on a cache line: lanes that straddle two lines take twice as long."""
    spare = np.zeros(padded(length) + WIDTH)
    first = -np.int64(spare.ctypes.data) // 8 % WIDTH
    return spare[first : first + padded(length)]
