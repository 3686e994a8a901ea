"""Stable orders of many rows, in little memory."""

from collections.abc import Callable, Iterator

import numpy as np

from mlplql.arrays import Array

_CHUNK = 2**16


def chunks(length: int) -> Iterator[slice]:
    return (slice(k, min(k + _CHUNK, length)) for k in range(0, length, _CHUNK))


def stable_order(key_of: Callable[[Array], Array], order: Array) -> Array:
    """The rows in `order`, sorted by their keys. Rows with one key keep their order.

    NumPy sorts whole numbers many times faster than it finds their order. So each row's place is
    packed under as many bits of its key as fit, and a longer key takes a further pass.
    """
    if not len(order):
        return order
    packed = np.empty(len(order), np.uint64)
    for part in chunks(len(order)):
        packed[part] = _unsigned(key_of(order[part]))
    if all(_rises(packed, part) for part in chunks(len(order))):
        return order
    least = packed.min()
    packed -= least
    bits = int(np.bitwise_or.reduce(packed))
    lowest, place_bits = (bits & -bits).bit_length() - 1, len(order).bit_length()
    for shift in range(lowest, bits.bit_length(), 64 - place_bits):
        for part in chunks(len(order)):
            keys = packed[part] if shift == lowest else _unsigned(key_of(order[part])) - least
            places = np.arange(part.start, part.stop, dtype=np.uint64)
            packed[part] = keys >> np.uint64(shift) << np.uint64(place_bits) | places
        packed.sort()
        packed &= np.uint64(2**place_bits - 1)
        order = order[packed.view(np.int64)]
    return order


def _rises(keys: Array, part: slice) -> bool:
    own = keys[part.start : part.stop + 1]
    return bool((own[1:] >= own[:-1]).all())


def _unsigned(keys: Array) -> Array:
    """In the same order."""
    if keys.dtype.kind == "f":
        bits = (keys.astype(np.float64) + 0).view(np.int64)
        keys = bits ^ (bits >> 63 & np.int64(2**63 - 1))
    result: Array = keys.astype(np.int64, copy=False).view(np.uint64) ^ np.uint64(2**63)
    return result


def all_rows(number: int) -> Array:
    return np.arange(number, dtype=np.int32 if number < 2**31 else np.int64)


def ranges(begins: Array, lengths: Array) -> Array:
    """The places begins[0], begins[0] + 1, ... for lengths[0] of them, and so on for each."""
    ends = np.cumsum(lengths)
    result: Array = np.repeat(begins - (ends - lengths), lengths)
    result += np.arange(len(result))
    return result
