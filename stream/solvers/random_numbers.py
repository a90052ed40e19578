"""The random numbers of the searches, from Knuth's linear congruential generator."""

import numpy as np

from stream.jit.decorators import jit_inline
from stream.storage.table import Fields, Int64

_MULTIPLIER, _INCREMENT = np.uint64(6364136223846793005), np.uint64(1442695040888963407)


class Generator(Fields):
    """The part of a row that holds a generator."""

    rng: Int64  # its state, which starts as the seed


@jit_inline
def random_below(generator: Generator, limit: int) -> int:
    generator.rng, drawn = draw(generator.rng, limit)
    return drawn


@jit_inline
def draw(state: int, limit: int) -> tuple[int, int]:
    """Return the next state, and a number below `limit`.

    The state overflows, so it is multiplied without a sign. The compiler assumes that a signed
    product does not overflow, and may then produce a generator that stands still.
    """
    state = int(np.int64(np.uint64(state) * _MULTIPLIER + _INCREMENT))
    return state, (state >> 33 & 0x7FFFFFFF) * limit >> 31
