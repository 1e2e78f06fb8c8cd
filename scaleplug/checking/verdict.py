"""The outcome of a check."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from scaleplug.arrays import Floats
from scaleplug.solution import Solution

NAMED = 3

Evidence = Literal["proof", "two_solves", "one_solve"]


@dataclass(frozen=True)
class Verdict:
    """`solution` is the answer as it was judged, which is the one to hand on."""

    solution: Solution
    faults: tuple[str, ...] = ()
    # The worst residual over its allowance, for choosing among answers that failed.
    badness: float = 0.0
    # What a passed answer rests on.
    evidence: Evidence = "proof"
    # The tolerance that was applied, where it is not the usual one of the solve.
    tolerance: float | None = None
    # For an optimum: how far each reduced cost points away from its bound, allowed or not.
    gains: Floats | None = None
    # For a certificate of infeasibility: whether each of its rows and bounds is known to be needed.
    is_irreducible: bool = False

    @property
    def passed(self) -> bool:
        return not self.faults


def failed(solution: Solution, fault: str) -> Verdict:
    return Verdict(solution, (fault,), np.inf)


def worst(template: str, names: Sequence[str], ratios: Floats, amounts: Floats) -> list[str]:
    """A line for each of the few largest ratios that are not zero."""
    if not ratios.any():
        return []
    failing = np.flatnonzero(ratios)
    chosen = failing[np.argsort(-ratios[failing], kind="stable")[:NAMED]]
    return [template.format(name=names[index], amount=amounts[index]) for index in chosen]
