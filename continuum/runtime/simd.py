"""Eight numbers at a time: explicit SIMD values for the kernels.

Whether LLVM vectorises a loop over cells depends on details as small as the number of headings.
These values are LLVM vectors from the start, so the kernels are vectorised on every processor,
and can skip or special-case each block of eight cells. Arithmetic and comparisons work as on
floats, and mix with them. Indices count through a contiguous array as if it were flat.
"""

import operator
from collections.abc import Callable, Iterable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, models, register_model, type_callable

from .jit import intrinsic

BLOCK = 8
Vector = Any

_DOUBLES = ir.VectorType(ir.DoubleType(), BLOCK)
_BITS = ir.VectorType(ir.IntType(1), BLOCK)
_INT32 = ir.IntType(32)
_POINTER = ir.IntType(8).as_pointer()


class _VectorType(types.Type):
    def __init__(self, name: str, llvm_type: ir.Type) -> None:
        super().__init__(name)
        self.llvm_type = llvm_type


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector_type: _VectorType) -> None:
        super().__init__(manager, vector_type, vector_type.llvm_type)


_vector = _VectorType("vector", _DOUBLES)
_mask = _VectorType("mask", _BITS)


def _as_vector(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    if isinstance(kind, _VectorType):
        return value
    if kind != types.boolean:
        value = context.cast(builder, value, kind, types.float64)
    first = builder.insert_element(ir.VectorType(value.type, BLOCK)(ir.Undefined), value, _INT32(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_INT32, BLOCK)(None))


def _elementwise(build: Callable[..., Any]) -> Callable[..., Any]:
    """A code generator that spreads plain numbers over a vector, then calls `build`."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(signature.args, values, strict=True)
        return build(builder, *(_as_vector(context, builder, *pair) for pair in pairs))

    return generate


def _on_either(build: Callable[..., Any], *kinds: Any) -> Any:
    """The signature and code of a function of vectors, or of plain numbers if it is given none."""
    if any(isinstance(kind, _VectorType) for kind in kinds):
        return _vector(*kinds), _elementwise(build)
    numbers = (kind if kind == types.boolean else types.float64 for kind in kinds)
    return types.float64(*numbers), lambda _, builder, __, values: build(builder, *values)


def _define(function: Any, result: _VectorType, build: Callable[..., Any]) -> None:
    type_callable(function)(lambda _: lambda a, b: result if _vector in (a, b) else None)
    for operands in [(_VectorType,) * 2, (_VectorType, types.Number), (types.Number, _VectorType)]:
        lower_builtin(function, *operands)(_elementwise(build))


def _arithmetic(name: str) -> Callable[..., Any]:
    return lambda builder, a, b: getattr(builder, name)(a, b, flags=["contract"])


def _comparison(symbol: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.fcmp_ordered(symbol, a, b)


for _operators, _name in [
    ((operator.add, operator.iadd), "fadd"),
    ((operator.sub, operator.isub), "fsub"),
    ((operator.mul, operator.imul), "fmul"),
    ((operator.truediv,), "fdiv"),
]:
    for _operator in _operators:
        _define(_operator, _vector, _arithmetic(_name))
for _operator, _symbol in [(operator.lt, "<"), (operator.gt, ">"), (operator.eq, "==")]:
    _define(_operator, _mask, _comparison(_symbol))


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    return builder.gep(data, [context.cast(builder, values[1], signature.args[1], types.intp)])


def _load(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    dtype = signature.args[0].dtype
    vector = ir.VectorType(context.get_data_type(dtype), BLOCK)
    address = builder.bitcast(_address(context, builder, signature, values), vector.as_pointer())
    loaded = builder.load(address, align=1)
    if dtype == types.float32:
        return builder.fpext(loaded, _DOUBLES)
    if dtype == types.float64:
        return loaded
    return (builder.sitofp if dtype.signed else builder.uitofp)(loaded, _DOUBLES)


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """Eight consecutive elements of an array of numbers."""
    return _vector(array, index), _load


@intrinsic
def load_like(_: Any, array: Any, index: Any, example: Any) -> Any:
    """Eight elements if `example` is a vector, else one: for formulas that serve both."""

    def load_one(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature, values))

    if example == _vector:
        return _vector(array, index, example), _load
    return array.dtype(array, index, example), load_one


@intrinsic
def store(_: Any, array: Any, index: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = ir.VectorType(context.get_data_type(array.dtype), BLOCK)
        stored = _as_vector(context, builder, signature.args[2], values[2])
        if array.dtype == types.float32:
            stored = builder.fptrunc(stored, vector)
        elif array.dtype != types.float64:
            stored = builder.trunc(builder.fptosi(stored, ir.VectorType(_INT32, BLOCK)), vector)
        address = _address(context, builder, signature, values)
        builder.store(stored, builder.bitcast(address, vector.as_pointer()), align=1)
        return context.get_dummy_value()

    return types.none(array, index, value), generate


@intrinsic
def gather(_: Any, array: Any, start: Any, offsets: Any) -> Any:
    """The float at `start + offset` for each element's offset."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        first = _address(context, builder, signature, values)
        whole = builder.fptosi(values[2], ir.VectorType(_INT32, BLOCK))
        result = _DOUBLES(ir.Undefined)
        for element in map(_INT32, range(BLOCK)):
            number = builder.load(builder.gep(first, [builder.extract_element(whole, element)]))
            result = builder.insert_element(result, number, element)
        return result

    return _vector(array, start, offsets), generate


@intrinsic
def look_up_pairs(_: Any, table: Any, keys: Any, index: Any) -> Any:
    """The two columns of a table, at the rows that eight consecutive unsigned `keys` name."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pair = ir.VectorType(ir.DoubleType(), 2)
        data = context.make_array(table)(context, builder, values[0]).data
        rows = builder.bitcast(data, ir.ArrayType(ir.DoubleType(), 2).as_pointer())
        first, parts = _address(context, builder, types.none(keys, index), values[1:]), []
        for element in map(_INT32, range(BLOCK)):
            key = builder.zext(builder.load(builder.gep(first, [element])), ir.IntType(64))
            address = builder.bitcast(builder.gep(rows, [key]), pair.as_pointer())
            parts.append(builder.load(address, align=1))
        for length in (4, 8):
            both = ir.VectorType(_INT32, length)(list(range(length)))
            parts = [
                builder.shuffle_vector(*parts[n : n + 2], both) for n in range(0, len(parts), 2)
            ]
        columns = [builder.shuffle_vector(*parts, _shuffle(range(n, 16, 2))) for n in (0, 1)]
        return context.make_tuple(builder, signature.return_type, columns)

    return types.UniTuple(_vector, 2)(table, keys, index), generate


@intrinsic
def gather_rows(_: Any, array: Any, starts: Any, index: Any) -> Any:
    """For eight consecutive `starts`: the floats at each, then those right after each, and so on.

    It costs eight loads and a transpose.
    """

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = context.make_array(array)(context, builder, values[0]).data
        first = _address(context, builder, types.none(starts, index), values[1:])
        rows, vector = [], ir.VectorType(context.get_data_type(array.dtype), BLOCK)
        for element in map(_INT32, range(BLOCK)):
            address = builder.gep(data, [builder.load(builder.gep(first, [element]))])
            rows.append(builder.load(builder.bitcast(address, vector.as_pointer()), align=1))
        for bit in (1, 2, 4):  # swap this bit of the row number with that of the element number
            for row in (row for row in range(BLOCK) if not row & bit):
                low = [n - bit + BLOCK if n & bit else n for n in range(BLOCK)]
                rows[row], rows[row + bit] = (
                    builder.shuffle_vector(
                        rows[row], rows[row + bit], _shuffle(n + up for n in low)
                    )
                    for up in (0, bit)
                )
        if array.dtype == types.float32:
            rows = [builder.fpext(row, _DOUBLES) for row in rows]
        return context.make_tuple(builder, signature.return_type, rows)

    return types.UniTuple(_vector, BLOCK)(array, starts, index), generate


@intrinsic
def prefetch(_: Any, array: Any, index: Any) -> Any:
    """Start bringing an element into the cache. Any index is harmless."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = builder.bitcast(_address(context, builder, signature, values), _POINTER)
        kind = ir.FunctionType(ir.VoidType(), [_POINTER, _INT32, _INT32, _INT32])
        function = builder.module.declare_intrinsic("llvm.prefetch.p0", fnty=kind)
        builder.call(function, [address, _INT32(0), _INT32(3), _INT32(1)])  # read, keep, data
        return context.get_dummy_value()

    return types.none(array, index), generate


def _shuffle(order: Iterable[int]) -> Any:
    return ir.VectorType(_INT32, BLOCK)(list(order))


@intrinsic
def splat(_: Any, number: Any) -> Any:
    return _vector(number), _elementwise(lambda builder, value: value)


@intrinsic
def block_offsets(_: Any) -> Any:
    return _vector(), _elementwise(lambda builder: _DOUBLES([float(n) for n in range(BLOCK)]))


@intrinsic
def where(_: Any, mask: Any, chosen: Any, other: Any) -> Any:
    return _on_either(lambda builder, *args: builder.select(*args), mask, chosen, other)


def _lesser(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", a, b), a, b)


@intrinsic
def minimum(_: Any, a: Any, b: Any) -> Any:
    return _on_either(_lesser, a, b)


@intrinsic
def maximum(_: Any, a: Any, b: Any) -> Any:
    def greater(builder: Any, a: Any, b: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", a, b), a, b)

    return _on_either(greater, a, b)


def _llvm_function(name: str) -> Callable[..., Any]:
    def build(builder: Any, vector: Any) -> Any:
        full_name = f"llvm.{name}.{f'v{BLOCK}' * (vector.type == _DOUBLES)}f64"
        kind = ir.FunctionType(vector.type, [vector.type])
        return builder.call(builder.module.declare_intrinsic(full_name, fnty=kind), [vector])

    return build


@intrinsic
def magnitude(_: Any, value: Any) -> Any:
    return _on_either(_llvm_function("fabs"), value)


@intrinsic
def square_root(_: Any, value: Any) -> Any:
    return _on_either(_llvm_function("sqrt"), value)


@intrinsic
def damping(_: Any, square: Any, rate: Any) -> Any:
    """1 / (1 + rate·√square), in single precision, where roots and quotients are far quicker."""

    def build(builder: Any, *doubles: Any) -> Any:
        singles = ir.VectorType(ir.FloatType(), BLOCK)
        (square, rate), one = (builder.fptrunc(x, singles) for x in doubles), singles([1.0] * BLOCK)
        kind = ir.FunctionType(singles, [singles])
        root = builder.module.declare_intrinsic(f"llvm.sqrt.v{BLOCK}f32", fnty=kind)
        product = builder.fmul(rate, builder.call(root, [square]))
        return builder.fpext(builder.fdiv(one, builder.fadd(one, product)), _DOUBLES)

    return _vector(square, rate), _elementwise(build)


@intrinsic
def rounded_down(_: Any, value: Any) -> Any:
    return _on_either(_llvm_function("floor"), value)


def _reduction(combine: Callable[..., Any]) -> Callable[..., Any]:
    def build(builder: Any, vector: Any) -> Any:
        for distance in (4, 2, 1):
            partners = _shuffle(n ^ distance for n in range(BLOCK))
            vector = combine(builder, vector, builder.shuffle_vector(vector, vector, partners))
        return builder.extract_element(vector, _INT32(0))

    return _elementwise(build)


@intrinsic
def total(_: Any, value: Any) -> Any:
    return types.float64(value), _reduction(_arithmetic("fadd"))


@intrinsic
def smallest(_: Any, value: Any) -> Any:
    return types.float64(value), _reduction(_lesser)


@intrinsic
def to_byte(_: Any, mask: Any) -> Any:
    """A comparison's outcome, one bit an element."""
    if mask == types.boolean:
        return mask(mask), lambda _, __, ___, values: values[0]
    return types.uint8(mask), _elementwise(
        lambda builder, bits: builder.bitcast(bits, ir.IntType(8))
    )


@intrinsic
def to_mask(_: Any, byte: Any) -> Any:
    return _mask(types.uint8), lambda _, builder, __, values: builder.bitcast(values[0], _BITS)
