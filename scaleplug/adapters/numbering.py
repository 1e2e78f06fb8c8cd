"""Numbering a modeller's variables without a dictionary look-up for every term."""

from typing import Any

import numpy as np

from scaleplug.arrays import Indices


def first_seen(objects: list[Any]) -> tuple[list[Any], Indices]:
    """The distinct objects in the order in which they first come, and each one's place in that."""
    # An array of objects holds their addresses, which is four times as quick as calling `id`.
    held = np.fromiter(objects, object, len(objects))
    first, places = in_order_of_coming(np.frombuffer(held.tobytes(), np.uintp))
    return held[first].tolist(), places


def in_order_of_coming(keys: Indices) -> tuple[Indices, Indices]:
    """Where each distinct key first comes, in ascending order, and each key's place in that."""
    if not keys.size or keys.min() == keys.max():
        return np.zeros(min(keys.size, 1), int), np.zeros(keys.size, int)
    order = np.argsort(keys)
    ordered = keys[order]
    is_new = np.append(True, ordered[1:] != ordered[:-1])
    first = np.minimum.reduceat(order, np.flatnonzero(is_new))
    coming = np.argsort(first)
    rank, places = np.empty_like(coming), np.empty_like(order)
    rank[coming] = np.arange(coming.size)
    places[order] = rank[np.cumsum(is_new) - 1]
    return first[coming], places
