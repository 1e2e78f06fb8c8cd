"""Why a model has no optimum, in the user's names and units."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal, TypeVar

import numpy as np

from scaleplug.arrays import Floats
from scaleplug.checking.certificates import combination
from scaleplug.names import family_labels
from scaleplug.problem import Problem

SHOWN_FAMILIES, SHOWN_MEMBERS = 8, 4
Kind = Literal["row", "bound"]
T = TypeVar("T", "Limit", "Move")


@dataclass(frozen=True)
class Limit:
    """A row or a variable's bounds. The conflict uses its `side`.

    `miss` is how far that side alone would have to give way for the conflict to end, or NaN
    if that is not known.
    """

    name: str
    kind: Kind
    lower: float
    upper: float
    side: Literal["lower", "upper"]
    miss: float

    def __str__(self) -> str:
        at, sign = (self.lower, ">=") if self.side == "lower" else (self.upper, "<=")
        text = f"{self.name} {'=' if self.lower == self.upper else sign} {at:.10g}"
        if self.lower < self.upper and np.isfinite([self.lower, self.upper]).all():
            other = f"<= {self.upper:.10g}" if self.side == "lower" else f">= {self.lower:.10g}"
            text += f" (and {other})"
        if np.isnan(self.miss):
            return text
        return f"{text}, {'too high' if self.side == 'lower' else 'too low'} by {self.miss:.3g}"


@dataclass(frozen=True)
class Move:
    """`step` is the variable's change for each unit by which the objective improves."""

    name: str
    step: float

    def __str__(self) -> str:
        return f"{self.name} {'rises' if self.step > 0 else 'falls'} by {abs(self.step):.3g}"


def limits_in(
    problem: Problem, ray: Floats, row_sizes: Floats, is_irreducible: bool
) -> tuple[Limit, ...]:
    """Those that a certificate of infeasibility uses: rows, the weightiest first, then bounds.

    The misses are exact only if no other certificate lies within this one, and else are NaN.
    """
    m, weights = ray.size, np.append(ray, -combination(problem, ray)[0])
    rows = np.flatnonzero(ray)
    rows = rows[np.argsort(-abs(ray * row_sizes)[rows], kind="stable")]
    indices = np.append(rows, m + np.flatnonzero(weights[m:]))
    weights, (lower, upper) = weights[indices], problem.bounds[:, indices]
    shortfall = math.fsum(weights * np.where(weights > 0, lower, upper))
    misses = (shortfall if is_irreducible else math.nan) / abs(weights)
    table = zip(*(each.tolist() for each in (indices, lower, upper, weights, misses)), strict=True)
    return tuple(
        Limit(
            problem.name_at(index),
            "row" if index < m else "bound",
            low,
            high,
            "lower" if weight > 0 else "upper",
            miss,
        )
        for index, low, high, weight, miss in table
    )


def conflict_names(limits: Sequence[Limit]) -> tuple[str, ...]:
    """A row by its name, and a bound as an inequality."""
    signs = {"lower": ">=", "upper": "<="}
    return tuple(
        each.name
        if each.kind == "row"
        else f"{each.name} {signs[each.side]} {getattr(each, each.side):.10g}"
        for each in limits
    )


def moves_in(problem: Problem, ray: Floats) -> tuple[Move, ...]:
    """The variables that a ray moves, those that gain most first."""
    steps = ray / -(problem.cost @ ray)
    columns = np.flatnonzero(steps)
    columns = columns[np.argsort((problem.cost * steps)[columns], kind="stable")]
    return tuple(Move(problem.variable_names[j], float(steps[j])) for j in columns.tolist())


def conflict_lines(limits: Sequence[Limit], is_irreducible: bool) -> Iterator[str]:
    rows, bounds = ([each for each in limits if each.kind == kind] for kind in ("row", "bound"))
    counts = " and ".join(_counted(len(k), w) for k, w in ((rows, "row"), (bounds, "bound")) if k)
    verdict = "irreducible: each is needed" if is_irreducible else "not shown to be irreducible"
    yield f"in conflict: {counts} ({verdict})"
    yield from _by_family(rows, "row")
    yield from _by_family(bounds, "bound")


def runaway_lines(moves: Sequence[Move]) -> Iterator[str]:
    yield "nothing stops this; for each unit that the objective gains:"
    yield from _by_family(moves, "variable")


def _by_family(items: Sequence[T], word: str) -> Iterator[str]:
    families: dict[str, list[T]] = {}
    for item, label in zip(items, family_labels([each.name for each in items]), strict=True):
        families.setdefault(label, []).append(item)
    for label, members in list(families.items())[:SHOWN_FAMILIES]:
        if len(members) == 1:
            yield f"  {word} {members[0]}"
            continue
        yield f"  {_counted(len(members), word)} of {label}"
        yield from (f"    {member}" for member in members[:SHOWN_MEMBERS])
        if len(members) > SHOWN_MEMBERS:
            yield f"    and {len(members) - SHOWN_MEMBERS} more"
    if rest := sum(map(len, list(families.values())[SHOWN_FAMILIES:])):
        yield f"  and {_counted(rest, 'more ' + word)}"


def _counted(count: int, word: str) -> str:
    return f"{count} {word}{'s' * (count != 1)}"
