"""The few operations that numba lacks, written for LLVM."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

ROOM_BYTES = 8192
_LANES = 4


@intrinsic  # type: ignore[untyped-decorator]
def call_address(typing_context: Any, address: Any, arguments: Any) -> Any:
    """Call the C function at `address`, passing each array as a pointer to its data."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        passed = []
        for index, kind in enumerate(arguments):
            value = builder.extract_value(values[1], index)
            if isinstance(kind, types.Array):
                value = context.make_array(kind)(context, builder, value).data
            passed.append(value)
        function_type = ir.FunctionType(ir.VoidType(), [value.type for value in passed])
        builder.call(builder.inttoptr(values[0], function_type.as_pointer()), passed)
        return context.get_dummy_value()

    return types.void(address, arguments), generate


@intrinsic  # type: ignore[untyped-decorator]
def store_at(typing_context: Any, address: Any, value: Any) -> Any:
    """Write `value`, as compiled code holds it, into the `ROOM_BYTES` at `address`."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        assert context.get_abi_sizeof(values[1].type) <= ROOM_BYTES
        builder.store(values[1], builder.inttoptr(values[0], values[1].type.as_pointer()))
        return context.get_dummy_value()

    return types.void(address, value), generate


@intrinsic  # type: ignore[untyped-decorator]
def subtract_multiple(typing_context: Any, row: Any, factor: Any, other: Any) -> Any:
    """row -= factor * other, four at a time. On rows this short, LLVM's own vector loop spends
    longer on its checks than on the work."""
    assert row.layout == other.layout == "C"

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        target = context.make_array(row)(context, builder, values[0])
        source = context.make_array(other)(context, builder, values[2])
        size, number = target.nitems, target.nitems.type
        whole = builder.and_(size, number(-_LANES))
        for lanes, start, stop in ((_LANES, number(0), whole), (1, whole, size)):
            vector = ir.VectorType(ir.DoubleType(), lanes)
            factors = ir.Constant(vector, ir.Undefined)
            for lane in range(lanes):
                factors = builder.insert_element(factors, values[1], ir.IntType(32)(lane))
            with cgutils.for_range_slice(builder, start, stop, number(lanes)) as (index, _):
                here, there = (
                    builder.bitcast(builder.gep(each.data, [index]), vector.as_pointer())
                    for each in (target, source)
                )
                product = builder.fmul(factors, builder.load(there, align=8))
                builder.store(builder.fsub(builder.load(here, align=8), product), here, align=8)
        return context.get_dummy_value()

    return types.void(row, types.float64, other), generate
