"""The smallest and largest magnitudes in a problem."""

from dataclasses import dataclass
from typing import NamedTuple

from scaleplug.arrays import Floats, magnitudes
from scaleplug.problem import Problem, once_per_problem


class Range(NamedTuple):
    """The extremes of some magnitudes, zeros and infinities aside."""

    smallest: float
    largest: float

    @property
    def ratio(self) -> float:
        return self.largest / self.smallest

    def __str__(self) -> str:
        return f"{self.smallest:.0e} to {self.largest:.0e}"


def range_of(*arrays: Floats) -> Range | None:
    sizes = magnitudes(*arrays)
    return Range(float(sizes.min()), float(sizes.max())) if sizes.size else None


@dataclass(frozen=True)
class Ranges:
    """One range for each kind of number; None where the problem has none of that kind."""

    matrix: Range | None
    costs: Range | None
    rhs: Range | None
    bounds: Range | None


@dataclass(frozen=True)
class FamilyRange:
    """One kind of number in one family of rows or variables."""

    family: str
    kind: str
    original: Range
    scaled: Range


@once_per_problem
def ranges_of(problem: Problem) -> Ranges:
    return Ranges(
        range_of(problem.matrix.data, problem.row_quadratics.value),
        range_of(problem.cost, *(() if problem.hessian is None else [problem.hessian.data])),
        range_of(problem.row_lower, problem.row_upper),
        range_of(problem.lower, problem.upper),
    )


def is_within(least: float, most: float, *ranges: Range | None) -> bool:
    return all(least <= each.smallest and each.largest <= most for each in filter(None, ranges))


def range_table(before: Ranges, after: Ranges) -> list[str]:
    lines = [f"{'':8}{'original':17}scaled"]
    for kind, original in vars(before).items():
        if original is not None:
            lines.append(f"{kind:8}{original!s:17}{getattr(after, kind)}")
    return lines
