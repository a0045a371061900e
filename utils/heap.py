"""A binary heap in an int64 array, for searches. A key packs a priority above a cell's number.

The lowest `ignored` bits take no part in the order. With 0, the cell's number breaks ties.
"""

import numpy as np

from .jit import kernel

ITEM_BITS = 32


@kernel
def push(heap: np.ndarray, size: int, key: int, ignored: int) -> int:
    """Add a key, and return the new size."""
    place = size
    while place and heap[(place - 1) >> 1] >> ignored > key >> ignored:
        heap[place] = heap[(place - 1) >> 1]
        place = (place - 1) >> 1
    heap[place] = key
    return size + 1


@kernel
def drop_first(heap: np.ndarray, size: int, ignored: int) -> int:
    """Remove the lowest key, `heap[0]`, and return the new size."""
    size -= 1
    key, place, child = heap[size], 0, 1
    while child < size:
        child += heap[child + 1] >> ignored < heap[child] >> ignored
        if heap[child] >> ignored >= key >> ignored:
            break
        heap[place], place, child = heap[child], child, 2 * child + 1
    heap[place] = key
    return size


@kernel
def push_item(heap: np.ndarray, size: int, priority: float, item: int) -> int:
    """Add an item. The bits of a float that is not negative are in the order of its value."""
    bits = np.int64(np.float32(priority).view(np.int32))
    return push(heap, size, int(bits << ITEM_BITS | item), ITEM_BITS)


@kernel
def first_item(heap: np.ndarray) -> int:
    """Return the item from `push_item` that has the lowest priority."""
    return heap[0] & (2**ITEM_BITS - 1)
