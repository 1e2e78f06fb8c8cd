"""What a solver says about a problem, and what a search learns about its big-Ms."""

from dataclasses import dataclass, replace
from enum import StrEnum
from typing import Self

from scaleplug.arrays import Floats, Mask


class Status(StrEnum):
    """Why a solve ended. Whether to believe it is a separate matter: see `Result.verified`."""

    OPTIMAL = "optimal"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    TIME_LIMIT = "time_limit"
    OTHER_LIMIT = "other_limit"
    ERROR = "error"


LIMITS = (Status.TIME_LIMIT, Status.OTHER_LIMIT)


@dataclass(frozen=True)
class Solution:
    """An answer to a minimisation. Whatever the solver did not give is None."""

    status: Status
    values: Floats | None = None
    duals: Floats | None = None
    # The digits of the duals past the sixteenth: they hold an ordinary cost beside a huge penalty.
    dual_tails: Floats | None = None
    bound: float | None = None
    # Which variables, then which rows, are in the basis.
    basic: Mask | None = None
    # Row multipliers that add up to a contradiction; positive ones use the lower bound.
    dual_ray: Floats | None = None
    # A direction in which the objective falls without end.
    primal_ray: Floats | None = None
    message: str = ""
    # Set by a method that ends with no basis: the tolerance that it was asked for.
    accuracy: float | None = None
    # Whether the limit that ended the solve was a budget of ours, and none of the user's.
    stalled: bool = False
    # The iterations of an LP or QP, or the nodes of a MIP, if the solver counts them.
    steps: int = 0
    # The processor time of a MIP search as measured, or of a QP's polish as counted.
    cpu_seconds: float | None = None

    def without_duals(self) -> Self:
        return replace(self, duals=None, dual_tails=None, basic=None)


@dataclass(frozen=True)
class BigM:
    """An integer's coefficient that dwarfs its row.

    `sufficient` is a magnitude that is proven to keep an optimum with the present data, or None.
    """

    row: str
    variable: str
    value: float
    sufficient: float | None

    def __str__(self) -> str:
        known = self.sufficient is not None
        advice = f"{self.sufficient:g} would do" if known else "no smaller one is proven to do"
        return f"{self.row} has M = {self.value:g} on {self.variable}; {advice}"
