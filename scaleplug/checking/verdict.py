"""The outcome of a check."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Literal, Self

import numpy as np

from scaleplug.arrays import Floats
from scaleplug.checking.residuals import Residuals
from scaleplug.checking.tolerances import Tolerances
from scaleplug.problem import Problem
from scaleplug.solution import BigM, Solution, Status

NAMED = 3

Evidence = Literal["proof", "two_solves", "one_solve"]


@dataclass(frozen=True)
class Verdict:
    """`solution` is the answer as it was judged, which is the one to hand on."""

    solution: Solution
    faults: tuple[str, ...] = ()
    # The failing residuals over their allowances, summed. Infinite if there is no point to judge.
    badness: float = 0.0
    # The largest miss of a failing row, as written.
    miss: float = 0.0
    # What a passed answer rests on.
    evidence: Evidence = "proof"
    # The tolerances that were applied, where they are not the usual ones of the solve.
    tolerances: Tolerances | None = None
    # The problem on which this solution has passed as an optimum, so that it need not do so twice.
    optimum_of: Problem | None = None
    # For a MIP: a better point that the solver gave, which failed the check.
    rejected: Floats | None = None
    # For a MIP that is called infeasible: whether its LP relaxation is known to have a point.
    has_feasible_relaxation: bool = False
    # For a MIP in which the user wrote big-Ms.
    advise_on_big_ms: Callable[[], tuple[BigM, ...]] | None = None
    # The rows of a point, and the reduced costs of an optimum, as they were judged.
    rows: Residuals | None = None
    columns: Residuals | None = None
    # The variables' sizes at this answer, if the judge has measured them.
    sizes: Floats | None = None
    # For a certificate of infeasibility: whether each of its rows and bounds is known to be needed.
    is_irreducible: bool = False
    # Whether it was judged on a reduction of the problem, and has been mapped back since.
    is_restored: bool = False

    @property
    def passed(self) -> bool:
        return not self.faults

    @property
    def rank(self) -> tuple[float, float, bool]:
        """The lower, the better the answer. Meeting the rows comes before proving the optimum."""
        return self.miss, self.badness, self.solution.status == Status.ERROR

    def restored(self, restore: Callable[[Solution], Solution]) -> Self:
        """As a claim about the problem before a reduction, whose inverse this is."""
        rejected = restore(Solution(Status.OPTIMAL, self.rejected)).values
        return replace(self, solution=restore(self.solution), rejected=rejected, is_restored=True)


def failed(solution: Solution, fault: str) -> Verdict:
    return Verdict(solution, (fault,), np.inf, np.inf)


def worst(template: str, names: Sequence[str], ratios: Floats, amounts: Floats) -> list[str]:
    """A line for each of the few largest ratios that are not zero."""
    if not ratios.any():
        return []
    failing = np.flatnonzero(ratios)
    chosen = failing[np.argsort(-ratios[failing], kind="stable")[:NAMED]]
    return [template.format(name=names[index], amount=amounts[index]) for index in chosen]
