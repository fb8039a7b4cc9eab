"""Teaches Numba `row` and the functions of `lanes`, by giving their types and their LLVM code."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from . import lanes
from .lanes import GROUPS, LANES, SINGLES
from .primitives import F, row

_INDEX = ir.IntType(32)


class Vector(types.Type):  # type: ignore[misc]
    def __init__(self, dtype: Any, count: int) -> None:
        self.dtype, self.count = dtype, count
        super().__init__(f"Vector({dtype}, {count})")


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Vector) -> None:
        super().__init__(manager, kind, ir.VectorType(manager.lookup(kind.dtype).get_value_type(), kind.count))


def _lowers(function: Any, typer: Callable[..., Any], *kinds: Any) -> Callable[[F], F]:
    """`typer` gives the result's type from the arguments' types, or None if it does not apply."""

    def register(lower: F) -> F:
        type_callable(function)(lambda _context: typer)
        lower_builtin(function, *kinds)(lambda context, builder, call, values: lower(context, builder, call, *values))
        return lower

    return register


@_lowers(row, lambda plane, y: plane.copy(ndim=1, layout="C"), types.Array, types.Integer)
def _row(context: Any, builder: Any, call: Any, array: Any, y: Any) -> Any:
    plane = context.make_array(call.args[0])(context, builder, array)
    data = _row_address(builder, plane, context.cast(builder, y, call.args[1], types.intp))
    samples = context.make_array(call.return_type)(context, builder)
    width = builder.extract_value(plane.shape, 1)
    size = plane.itemsize
    context.populate_array(samples, data=data, shape=[width], strides=[size], itemsize=size, meminfo=None)
    return samples._getvalue()


@_lowers(lanes.lanes, lambda samples, x: Vector(samples.dtype, LANES), types.Array, types.Integer)
@_lowers(lanes.singles, lambda samples, x: Vector(samples.dtype, SINGLES), types.Array, types.Integer)
def _lanes(context: Any, builder: Any, call: Any, samples: Any, x: Any) -> Any:
    vector = context.get_value_type(call.return_type)
    return builder.load(builder.bitcast(_address(context, builder, call, samples, x), vector.as_pointer()), align=1)


@_lowers(lanes.prefetch, lambda samples, x: types.none, types.Array, types.Integer)
def _prefetch(context: Any, builder: Any, call: Any, samples: Any, x: Any) -> Any:
    kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, _INDEX, _INDEX, _INDEX])
    address = builder.bitcast(_address(context, builder, call, samples, x), cgutils.voidptr_t)
    to_read, into_nearest_cache, as_data = _INDEX(0), _INDEX(3), _INDEX(1)
    function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
    builder.call(function, [address, to_read, into_nearest_cache, as_data])
    return context.get_dummy_value()


def _stored(target: Any, x: Any, values: Any) -> Any:
    return types.none if values.dtype == target.dtype and target.mutable else None


@_lowers(lanes.store, _stored, types.Array, types.Integer, Vector)
def _store(context: Any, builder: Any, call: Any, target: Any, x: Any, values: Any) -> Any:
    builder.store(values, builder.bitcast(_address(context, builder, call, target, x), values.type.as_pointer()), 1)
    return context.get_dummy_value()


@_lowers(lanes.store_groups, _stored, types.Array, types.Integer, Vector)
def _store_groups(context: Any, builder: Any, call: Any, target: Any, index: Any, values: Any) -> Any:
    firsts = range(0, values.type.count, values.type.count // GROUPS)
    return _store(context, builder, call, target, index, _picked(builder, values, firsts))


@_lowers(lanes.converted, lambda values, kind: Vector(kind.instance_type, values.count), Vector, types.NumberClass)
def _converted(context: Any, builder: Any, call: Any, values: Any, _kind: Any) -> Any:
    source, target = call.args[0].dtype, context.get_value_type(call.return_type)
    if values.type == target:
        return values
    if isinstance(source, types.Float):
        return (builder.fpext if source == types.float32 else builder.fptrunc)(values, target)
    if _holds_floats(target):
        return (builder.sitofp if source.signed else builder.uitofp)(values, target)
    return (builder.sext if source.signed else builder.zext)(values, target)


@_lowers(lanes.joined, lambda a, b: Vector(a.dtype, a.count + b.count) if a.dtype == b.dtype else None, Vector, Vector)
def _joined(_context: Any, builder: Any, _call: Any, a: Any, b: Any) -> Any:
    # A shuffle takes two vectors of one length, so the shorter is filled up first.
    longest = max(a.type.count, b.type.count)
    first, second = (_picked(builder, v, (lane % v.type.count for lane in range(longest))) for v in (a, b))
    return _picked(builder, first, [*range(a.type.count), *range(longest, longest + b.type.count)], second)


@_lowers(lanes.first_lanes, lambda values: Vector(values.dtype, LANES), Vector)
def _first_lanes(_context: Any, builder: Any, _call: Any, values: Any) -> Any:
    return _picked(builder, values, range(LANES))


@_lowers(lanes.multiply_add, lambda a, b, c: a if a == b == c else None, Vector, Vector, Vector)
def _multiply_add(_context: Any, builder: Any, _call: Any, a: Any, b: Any, c: Any) -> Any:
    return _intrinsic(builder, "fmuladd", a.type, a, b, c)


@_lowers(lanes.least_lane, lambda values: values.dtype, Vector)
def _least_lane(_context: Any, builder: Any, _call: Any, values: Any) -> Any:
    return _intrinsic(builder, "vector.reduce.smin", values.type.element, values)


def _tile_copied(source: Any, top: Any, left: Any, target: Any, target_top: Any, target_left: Any) -> Any:
    return _stored(target, target_left, source)


@_lowers(lanes.transpose_tile, _tile_copied, *(types.Array, types.Integer, types.Integer) * 2)
def _transpose_tile(context: Any, builder: Any, call: Any, *values: Any) -> Any:
    pointer = ir.VectorType(context.get_value_type(call.args[0].dtype), SINGLES).as_pointer()

    def addresses(first: int) -> list[Any]:
        plane = context.make_array(call.args[first])(context, builder, values[first])
        top, left = (context.cast(builder, values[n], call.args[n], types.intp) for n in (first + 1, first + 2))
        starts = [_row_address(builder, plane, builder.add(top, top.type(y))) for y in range(SINGLES)]
        return [builder.bitcast(builder.gep(start, [left]), pointer) for start in starts]

    rows = [builder.load(address, align=1) for address in addresses(0)]
    # Shuffling the upper rows into the lower ones, like two halves of a pack of cards, transposes in log2 rounds.
    riffle = [lane + side for lane in range(SINGLES) for side in (0, SINGLES)]
    for _ in range(SINGLES.bit_length() - 1):
        pairs = zip(rows[: SINGLES // 2], rows[SINGLES // 2 :], strict=True)
        rows = [
            _picked(builder, upper, half, lower)
            for upper, lower in pairs
            for half in (riffle[:SINGLES], riffle[SINGLES:])
        ]
    for address, samples in zip(addresses(3), rows, strict=True):
        builder.store(samples, address, 1)
    return context.get_dummy_value()


def _paired(a: Any, b: Any) -> Any:
    return Vector(types.int32 if a.dtype == types.int16 else a.dtype, a.count // 2) if a == b else None


@_lowers(lanes.pair_products, _paired, Vector, Vector)
def _lower_pair_products(_context: Any, builder: Any, _call: Any, a: Any, b: Any) -> Any:
    return _pair_products(builder, a, b)


@_lowers(lanes.norms, lambda a, b: Vector(types.float32, a.count) if a == b else None, Vector, Vector)
def _norms(context: Any, builder: Any, call: Any, a: Any, b: Any) -> Any:
    count, floats = a.type.count, context.get_value_type(call.return_type)
    if _holds_floats(a.type):
        squares = builder.fadd(builder.fmul(a, a), builder.fmul(b, b))
    else:
        both = _picked(builder, a, (lane + side for lane in range(count) for side in (0, count)), b)
        squares = builder.sitofp(_pair_products(builder, both, both), floats)
    return _intrinsic(builder, "sqrt", floats, squares)


@_lowers(lanes.group_sums, lambda values: values, Vector)
def _group_sums(_context: Any, builder: Any, _call: Any, values: Any) -> Any:
    count, distance = values.type.count, 1
    while distance < count // GROUPS:
        partners = _picked(builder, values, [lane ^ distance for lane in range(count)])
        values, distance = _arithmetic(builder, "add", values, partners), 2 * distance
    return values


@_lowers(abs, lambda values: values if isinstance(values, Vector) else None, Vector)
def _abs(_context: Any, builder: Any, _call: Any, values: Any) -> Any:
    if _holds_floats(values.type):
        return _intrinsic(builder, "fabs", values.type, values)
    zeros = ir.Constant(values.type, None)
    return builder.select(builder.icmp_signed("<", values, zeros), builder.sub(zeros, values), values)


def _add_operator(function: Any, name: str) -> None:
    def typer(a: Any, b: Any) -> Any:
        vectors = {kind for kind in (a, b) if isinstance(kind, Vector)}
        return vectors.pop() if len(vectors) == 1 else None

    def lower(context: Any, builder: Any, call: Any, *operands: Any) -> Any:
        vector = call.return_type

        def in_every_lane(number: Any, kind: Any) -> Any:
            zeros = ir.Constant(context.get_value_type(vector), None)
            first = builder.insert_element(zeros, context.cast(builder, number, kind, vector.dtype), _INDEX(0))
            return _picked(builder, first, [0] * vector.count)

        a, b = (x if kind == vector else in_every_lane(x, kind) for x, kind in zip(operands, call.args, strict=True))
        if name in ("min", "max"):
            return _extreme(builder, "<" if name == "min" else ">", vector.dtype, a, b)
        return _arithmetic(builder, name, a, b)

    for kinds in ((Vector, Vector), (Vector, types.Number), (types.Number, Vector)):
        _lowers(function, typer, *kinds)(lower)


_add_operator(operator.add, "add")
_add_operator(operator.sub, "sub")
_add_operator(operator.mul, "mul")
_add_operator(operator.rshift, "lshr")
_add_operator(lanes.lesser, "min")
_add_operator(lanes.greater, "max")


def _address(context: Any, builder: Any, call: Any, samples: Any, x: Any) -> Any:
    data = context.make_array(call.args[0])(context, builder, samples).data
    return builder.gep(data, [context.cast(builder, x, call.args[1], types.intp)])


def _row_address(builder: Any, plane: Any, y: Any) -> Any:
    start = builder.bitcast(plane.data, cgutils.voidptr_t)
    return builder.bitcast(
        builder.gep(start, [builder.mul(y, builder.extract_value(plane.strides, 0))]), plane.data.type
    )


def _holds_floats(vector: Any) -> bool:
    return not isinstance(vector.element, ir.IntType)


def _arithmetic(builder: Any, name: str, a: Any, b: Any) -> Any:
    return getattr(builder, f"f{name}" if _holds_floats(a.type) else name)(a, b)


def _extreme(builder: Any, comparison: str, kind: Any, a: Any, b: Any) -> Any:
    if isinstance(kind, types.Float):
        compare = builder.fcmp_ordered
    else:
        compare = builder.icmp_signed if kind.signed else builder.icmp_unsigned
    return builder.select(compare(comparison, a, b), a, b)


def _intrinsic(builder: Any, name: str, result: Any, *operands: Any) -> Any:
    """Calls one of LLVM's own functions, whose full name ends in the type of its first operand."""
    vector = operands[0].type
    kind = ir.FunctionType(result, [operand.type for operand in operands])
    full_name = f"llvm.{name}.v{vector.count}{vector.element.intrinsic_name}"
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, full_name), operands)


def _picked(builder: Any, values: Any, indices: Iterable[int], more: Any = None) -> Any:
    """The lanes at `indices`, which count on into `more`."""
    chosen = list(indices)
    return builder.shuffle_vector(values, more or values, ir.Constant(ir.VectorType(_INDEX, len(chosen)), chosen))


def _pair_products(builder: Any, a: Any, b: Any) -> Any:
    """In the form that x86 does in one instruction."""
    count = a.type.count
    if not _holds_floats(a.type):
        a, b = (builder.sext(values, ir.VectorType(_INDEX, count)) for values in (a, b))
    products = _arithmetic(builder, "mul", a, b)
    return _arithmetic(builder, "add", *(_picked(builder, products, range(first, count, 2)) for first in (0, 1)))
