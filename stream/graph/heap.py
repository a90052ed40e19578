"""A binary min-heap of `(key, index)` pairs, on a list.

Numba can compile `heapq`, but that takes longer than compiling most of our kernels.
"""

from stream.jit.casts import widen
from stream.jit.decorators import jit

Heap = list[tuple[int, int]]


@jit
def new_heap() -> Heap:
    heap = [(0, 0)]  # tells Numba the type
    heap.pop()
    return heap


@jit
def entry(key: int, index: int) -> tuple[int, int]:
    """Return a pair of the type that a `Heap` holds, for appending to one directly."""
    return widen(key), widen(index)


@jit
def append(pairs: Heap, key: int, index: int) -> None:
    """Append a pair to a plain list of pairs, for a kernel that does not count references."""
    pairs.append((key, index))


@jit
def empty(pairs: Heap) -> None:
    """Empty a list of pairs, for a kernel that does not count references."""
    del pairs[:]


@jit
def push(heap: Heap, key: int, index: int) -> None:
    position = len(heap)
    heap.append((key, index))
    while position and (key, index) < heap[(position - 1) >> 1]:
        heap[position] = heap[(position - 1) >> 1]
        position = (position - 1) >> 1
    heap[position] = (key, index)


@jit
def pop(heap: Heap) -> tuple[int, int]:
    least, last = heap[0], heap.pop()
    position, child = 0, 1
    while child < len(heap):
        if child + 1 < len(heap) and heap[child + 1] < heap[child]:
            child += 1
        if last < heap[child]:
            break
        heap[position] = heap[child]
        position, child = child, 2 * child + 1
    if len(heap):
        heap[position] = last
    return least
