"""Numbering a modeller's variables without a dictionary look-up for every term."""

from typing import Any

import numpy as np

from scaleplug.arrays import Indices


def first_seen(objects: list[Any]) -> tuple[list[Any], Indices]:
    """The distinct objects in the order in which they first come, and each one's place in that."""
    identities = np.fromiter(map(id, objects), np.uint64, len(objects))
    _, first, inverse = np.unique(identities, return_index=True, return_inverse=True)
    order = np.argsort(first)
    return [objects[k] for k in first[order].tolist()], np.argsort(order)[inverse]
