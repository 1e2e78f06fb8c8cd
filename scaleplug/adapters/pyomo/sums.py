"""Noticing a sum that was edited in place: it keeps the list of terms that its maker gave it."""

from dataclasses import dataclass
from itertools import chain, compress
from operator import attrgetter, is_
from typing import Any, Self

import numpy as np

from scaleplug.arrays import Indices

ARGS = attrgetter("args")


@dataclass(frozen=True)
class Sums:
    nodes: list[Any]
    # For each, the `id` of the whole expression that it is part of.
    roots: Indices
    # The terms that they had when they were read, one sum after another.
    terms: list[Any]

    @classmethod
    def of(cls, nodes: list[Any], roots: Indices) -> Self:
        return cls(nodes, roots, _terms_of(nodes))

    def are_intact(self) -> bool:
        now = _terms_of(self.nodes)
        return len(now) == len(self.terms) and all(map(is_, now, self.terms))

    def joined(self, kept_roots: Indices, fresh: Self) -> Self:
        """Those in the expressions that are kept, and the fresh ones."""
        kept = np.isin(self.roots, kept_roots)
        if kept.all() and not fresh.nodes:
            return self
        nodes = [*compress(self.nodes, kept.tolist()), *fresh.nodes]
        return self.of(nodes, np.append(self.roots[kept], fresh.roots))


def ids_of(expressions: list[Any]) -> Indices:
    return np.fromiter(map(id, expressions), np.int64, len(expressions))


def _terms_of(nodes: list[Any]) -> list[Any]:
    return list(chain.from_iterable(map(ARGS, nodes)))
