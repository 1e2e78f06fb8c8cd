"""What a solver object keeps from one solve for the next.

All of it is a hint. Whether a piece still fits is decided by comparing numbers, every answer is
checked in full, and one that fails is sought again with nothing remembered.
"""

import contextlib
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, field
from operator import is_
from typing import Any

import numpy as np

from scaleplug.arrays import Floats, places_in
from scaleplug.backends.protocol import Resume
from scaleplug.scaling.factors import Factors
from scaleplug.solution import Solution
from scaleplug.survey import Survey


@dataclass
class Memory:
    # The adapter's own record of the model.
    reading: Any = None
    # What stood behind the rows and the variables: objects, or names.
    parts: tuple[Sequence[Any], Sequence[Any]] = ((), ())
    # The last survey that was taken afresh, and the automatic factors for it.
    survey: Survey | None = None
    factors: Factors | None = None
    resume: Resume = field(default_factory=Resume)
    # The last point; NaN for a variable that is new since.
    values: Floats | None = None
    # How long the last solve from nothing took.
    cold_work: float = 0.0

    def turn_to(self, rows: Sequence[Any], variables: Sequence[Any], reading: Any = None) -> None:
        """Carry the basis and the point over to these rows and variables. A new row is basic."""
        (old_rows, old_variables), self.parts, self.reading = self.parts, (rows, variables), reading
        if self.values is None or (_same(old_rows, rows) and _same(old_variables, variables)):
            return
        columns = places_in(_keys(old_variables), _keys(variables))
        self.values = np.append(self.values, np.nan)[columns]
        if (basic := self.resume.basic) is not None and (columns >= 0).any():
            of_variables, of_rows = np.split(basic, [len(old_variables)])
            kept_rows = np.append(of_rows, True)[places_in(_keys(old_rows), _keys(rows))]
            self.resume.basic = np.append(np.append(of_variables, False)[columns], kept_rows)
        else:
            self.resume = Resume()

    def note(self, solution: Solution) -> None:
        """With no point or no basis, the earlier one is still the best start."""
        if solution.values is not None:
            self.values = solution.values
            self.resume.basic = solution.basic


class Keeper:
    """Holds a solver object's memory. A copy or a pickle of it is empty."""

    def __init__(self) -> None:
        self._held: list[Memory] = []

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return Keeper, ()

    @contextlib.contextmanager
    def lent(self) -> Iterator[Memory]:
        """Only one thread can have it, and an error or an interrupt loses it."""
        try:
            memory = self._held.pop()
        except IndexError:
            memory = Memory()
        yield memory
        self._held[:] = [memory]


def _same(old: Sequence[Any], new: Sequence[Any]) -> bool:
    return old is new or (len(old) == len(new) and all(map(is_, old, new)))


def _keys(parts: Sequence[Any]) -> list[Hashable]:
    return list(parts if parts and isinstance(parts[0], str) else map(id, parts))
