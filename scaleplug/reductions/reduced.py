"""What every reduction returns."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from scaleplug.arrays import Floats
from scaleplug.problem import Problem
from scaleplug.solution import Solution


@dataclass(frozen=True)
class Reduced:
    problem: Problem
    # The start values, in the new variables.
    start: Floats | None
    # The inverse: from a solution of `problem` to one of the problem before.
    restore: Callable[[Solution], Solution]
    # For the result, if the user should know.
    note: str = ""


# From a problem and its start values. None if it does not apply.
Reduction = Callable[[Problem, Floats | None], Reduced | None]


def first_variables(count: int, solution: Solution) -> Solution:
    """The inverse of a reduction that adds variables at the end. Duals do not carry over."""
    values, ray = solution.values, solution.primal_ray
    return replace(
        solution.without_duals(),
        values=None if values is None else values[:count],
        primal_ray=None if ray is None else ray[:count],
        dual_ray=None,
    )
