"""The kinds of move, and how often each is drawn.

A job shop gains most by swaps of neighbours, one machine by long moves, and a sequence of tasks
only by moving as a whole. So each kind's share follows what it has lately gained for its effort.
"""

from typing import Any

import numpy as np

from stream.jit.decorators import jit_inline
from stream.solvers.random_numbers import Generator, random_below
from stream.storage.table import Fields, Flag, Float, Int64, Rows, new_rows

LEAST_SHARE = 0.01  # so that a kind which has stopped gaining can start again
MEMORY = 0.9  # the part of a kind's record that is kept from one slice to the next
_WHOLE = 2**20


class Kind(Fields):
    least: Int64  # a move passes from `least` to `most` operations on a role
    most: Int64
    with_chain: Flag  # linked operations pass others on their own roles too
    exchanges: Flag  # two operations trade places
    reassigns: Flag  # the operation takes another option
    gain: Float
    effort: Float
    drawn_below: Int64  # the sum of the shares up to its own, as a part of `_WHOLE`


def new_kinds(*, has_options: bool) -> Any:
    distances = (1, 1), (2, 4), (5, 16), (17, 64)
    listed = [(*each, chain, False, False) for each in distances for chain in (False, True)]
    listed += [(*each, False, True, False) for each in distances[1:]]
    listed += [(*each, False, False, True) for each in ((0, 0), (1, 8)) if has_options]
    kinds = new_rows(Kind, len(listed))
    kinds[[Kind.least, Kind.most, Kind.with_chain, Kind.exchanges, Kind.reassigns]] = listed
    return kinds


def update_shares(kinds: Any) -> None:
    """Give each kind a share in proportion to the square of its gain for each unit of effort."""
    merits = (kinds[Kind.gain] / (kinds[Kind.effort] + 1)) ** 2
    shares = np.cumsum(merits / (merits.sum() or 1) + LEAST_SHARE)
    kinds[Kind.drawn_below] = np.ceil(shares / shares[-1] * _WHOLE)
    kinds[Kind.gain] *= MEMORY
    kinds[Kind.effort] *= MEMORY


@jit_inline
def draw_kind(kinds: Rows[Kind], generator: Generator) -> Kind:
    drawn, number = random_below(generator, _WHOLE), 0
    while kinds[number].drawn_below <= drawn:
        number += 1
    return kinds[number]
