"""Operations on 64 neighbouring 16-bit numbers at once, for kernels only.

They are written as LLVM vectors, which become whatever instructions the processor has. They check
no bounds: the array must have 64 entries from `offset` on.
"""

from typing import Any

import numba
from llvmlite import ir
from numba.extending import intrinsic

LANES = 64
_NUMBERS = ir.VectorType(ir.IntType(16), LANES)
_FLAGS = ir.VectorType(ir.IntType(1), LANES)


@intrinsic  # type: ignore[untyped-decorator]
def at_least(_: Any, array: Any, offset: Any, amount: Any) -> Any:
    """Return a number whose bit `i` tells whether `array[offset + i] >= amount`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        numbers = builder.load(_address(context, builder, array, arguments), align=2)
        flags = builder.icmp_signed(">=", numbers, _repeated(builder, arguments[2]))
        return builder.bitcast(flags, ir.IntType(LANES))

    return numba.int64(array, numba.int64, numba.int64), generate


@intrinsic  # type: ignore[untyped-decorator]
def subtract(_: Any, array: Any, offset: Any, amount: Any, bits: Any) -> Any:
    """Take `amount` off `array[offset + i]` for each bit `i` that is set, but stop at zero."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        address = _address(context, builder, array, arguments)
        numbers, amounts = builder.load(address, align=2), _repeated(builder, arguments[2])
        taken = builder.select(builder.icmp_signed("<", numbers, amounts), numbers, amounts)
        chosen = builder.bitcast(arguments[3], _FLAGS)
        left = builder.select(chosen, builder.sub(numbers, taken), numbers)
        builder.store(left, address, align=2)

    return numba.void(array, numba.int64, numba.int64, numba.int64), generate


def _address(context: Any, builder: Any, array: Any, arguments: Any) -> Any:
    data = context.make_array(array)(context, builder, arguments[0]).data
    return builder.bitcast(builder.gep(data, [arguments[1]]), _NUMBERS.as_pointer())


def _repeated(builder: Any, number: Any) -> Any:
    """Return a vector that has the number in every lane."""
    empty, index = ir.Constant(_NUMBERS, None), ir.IntType(32)
    first = builder.insert_element(empty, builder.trunc(number, _NUMBERS.element), index(0))
    return builder.shuffle_vector(first, empty, ir.Constant(ir.VectorType(index, LANES), None))
