"""Quickselect for several ranks at once, as plain loops to be compiled."""

import numpy as np

from omsdp.core.arrays import Floats, Ints


def arrange(keys: Floats, order: Ints, ends: Ints, stack: Ints) -> None:
    """Moves the first ``ends[-1]`` keys until none in a run is below one in a later run.

    No key is negative. ``order`` receives the place that each key came from.
    The stack holds stretches that do not overlap and have an end inside, so fewer than the ends.
    """
    for i in range(ends[-1]):
        order[i] = i
    top, seed = int(np.int64(0)), 1
    top = _push(stack, top, top, ends[-1], ends)
    while top:
        top -= 1
        begin, end = stack[top, 0], stack[top, 1]
        seed = seed * 48271 % 2147483647
        middle = keys[begin + seed % (end - begin)]
        split = _partition(keys, order, begin, end, middle)
        if split > begin:
            top = _push(stack, top, begin, split, ends)
        else:  # the keys equal to the largest are in place
            split = max(_partition(keys, order, begin, end, np.nextafter(middle, -1.0)), begin + 1)
        top = _push(stack, top, split, end, ends)


def _partition(keys: Floats, order: Ints, begin: int, end: int, middle: float) -> int:
    """Puts the keys above ``middle`` first, with no branch that depends on them."""
    split = np.uint64(begin)  # an unsigned index needs no test for a negative one
    for i in range(split, np.uint64(end)):
        key, place = keys[i], order[i]
        keys[i], order[i] = keys[split], order[split]
        keys[split], order[split] = key, place
        split += np.uint64(key > middle)
    return int(np.int64(split))


def _push(stack: Ints, top: int, begin: int, end: int, ends: Ints) -> int:
    if begin + 1 >= end or ends[count_below(ends, begin + 1)] >= end:
        return top
    stack[top, 0], stack[top, 1] = begin, end
    return top + 1


def count_below(rising: Floats | Ints, value: float) -> int:
    first, size = 0, len(rising)
    while size > 1:
        half = size // 2
        first, size = first + half * (rising[first + half - 1] < value), size - half
    return first + (rising[first] < value)


HELPERS = (arrange, _partition, _push, count_below)
