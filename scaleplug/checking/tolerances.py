"""What the judge allows: shares of the terms in each sum, which no change of units can alter."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from scaleplug.arrays import Floats, magnitudes
from scaleplug.precision import LAST_BITS, PLAIN_TOLERANCE, TINY
from scaleplug.problem import Problem

TOLERANCE = 1e-9
# As a share of a sum's terms: more than a solver's arithmetic commonly leaves.
FINE = 1e-12
# Terms that cancel count only up to this many times what is left, or a huge flow round a loop
# would excuse a missed demand, and a huge penalty a wrong choice among ordinary costs.
CANCELLATION = 1e3
# A cost difference is spread over the terms of several reduced costs, each of which must show it.
STEP_SHARE = 1 / 16


@dataclass(frozen=True)
class Tolerances:
    # For rows and the duality gap, and for reduced costs.
    relative: float = TOLERANCE
    dual: float = TOLERANCE
    # Whether the tolerance was asked for, by the user or for a method. It is then the last word.
    is_given: bool = False
    # Whether an optimum need only be near the bounds that are priced, and not on them.
    is_interior: bool = False
    # The variables' sizes as the answer itself gives them. Set by the judge, where it needs them.
    sizes: Floats | None = None

    @classmethod
    def of(cls, problem: Problem, given: float | None = None) -> Self:
        """An LP's reduced costs must resolve the least step between two costs, down to round-off.

        With lexicographic weights of 1e12, 1e6 and 1, two costs differ by a share of 1e-12.
        """
        relative = dual = given or TOLERANCE
        if relative <= TOLERANCE and problem.hessian is None:
            dual = min(relative, max(STEP_SHARE * cost_step(problem), TINY))
        return cls(relative, dual, is_given=given is not None)

    @classmethod
    def interior(cls, tolerance: float) -> Self:
        return cls(tolerance, tolerance, is_given=True, is_interior=True)

    def floor(self, floor: Floats, terms: Floats, constants: Floats) -> Floats:
        """What an idle sum may miss by: all of its terms are noise, so it has to go by its size.

        A constant is data, so a sum that has one is still held to a share of its own terms.
        """
        most = CANCELLATION * self.relative * terms if self.is_interior else 0.0
        return np.where(constants > 0, np.minimum(floor, most), floor)

    def row_allowance(self, terms: Floats, bounds: Floats) -> Floats:
        """`terms` include the bound. By default, no miss passes that the plain solvers would see.

        In seconds since 1970, a share of 1e-9 is two seconds.
        """
        most = np.where(bounds > 0, CANCELLATION * self.relative * bounds, np.inf)
        most = (np.maximum if self.is_given else np.minimum)(most, PLAIN_TOLERANCE)
        return np.minimum(self.relative * terms, np.maximum(most, FINE * terms))


def cost_step(problem: Problem) -> float:
    """The least difference between two costs, as a share of the larger."""
    costs = np.sort(magnitudes(problem.cost))
    steps, is_whole = (costs[1:] - costs[:-1]) / costs[1:], costs == np.rint(costs)
    return float(steps[steps > np.where(is_whole[1:] & is_whole[:-1], 0, LAST_BITS)].min(initial=1))
