"""Conversions that kernels need, and plain Python would not."""

from stream.jit.decorators import jit_inline


@jit_inline
def widen(number: int) -> int:
    """Turn a row's narrow field into a 64-bit integer.

    Numba gives each variable, list and tuple one type, and compiles a function again for each type
    of argument. So a narrow field must be widened wherever it meets an ordinary integer.
    """
    return number + 0
