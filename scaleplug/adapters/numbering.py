"""Numbering a modeller's variables without a dictionary look-up for every term."""

from typing import Any

import numpy as np

from scaleplug.arrays import Indices

# Up to this many terms, look-ups are quicker than setting the arrays up.
MOST_BY_DICTIONARY = 500


def first_seen(objects: list[Any]) -> tuple[list[Any], Indices]:
    """The distinct objects in the order in which they first come, and each one's place in that."""
    if len(objects) <= MOST_BY_DICTIONARY:
        distinct = dict(zip(map(id, objects), objects, strict=True))
        place_of = dict(zip(distinct, range(len(distinct)), strict=True))
        return list(distinct.values()), np.array([place_of[id(each)] for each in objects], np.intp)
    # An array of objects holds their addresses, at least 16 apart. `id` is four times as slow.
    held = np.fromiter(objects, object, len(objects))
    first, places = in_order_of_coming(np.frombuffer(held.tobytes(), np.uintp) // 16)
    return held[first].tolist(), places


def in_order_of_coming(keys: Indices) -> tuple[Indices, Indices]:
    """Where each distinct key first comes, in ascending order, and each key's place in that."""
    if not keys.size or keys.min() == keys.max():
        return np.zeros(min(keys.size, 1), int), np.zeros(keys.size, int)
    order = _stable_order((keys - keys.min()).astype(np.int64))
    ordered = keys[order]
    is_new = np.append(True, ordered[1:] != ordered[:-1])
    first = order[is_new]
    coming = _stable_order(first)
    rank, places = np.empty_like(coming), np.empty_like(order)
    rank[coming] = np.arange(coming.size)
    places[order] = rank[np.cumsum(is_new) - 1]
    return first[coming], places


def _stable_order(keys: Indices) -> Indices:
    """With each place in the low bits of its key, a plain sort does this many times as fast."""
    bits = keys.size.bit_length()
    if int(keys.max()).bit_length() + bits > 63:
        return np.argsort(keys, kind="stable")
    return np.sort(keys.astype(np.int64, copy=False) << bits | np.arange(keys.size)) & (
        (1 << bits) - 1
    )
