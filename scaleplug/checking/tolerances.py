"""What the check allows, in terms that change with the units just as the residuals do."""

from dataclasses import dataclass
from typing import Self

from scaleplug.arrays import Floats, median
from scaleplug.survey import Survey
from scaleplug.survey.round_off import TINY

TOLERANCE = 1e-9
# Below this share of its natural size, a residual counts as zero.
ZERO = 1e-14
# A cost difference is spread over the terms of several reduced costs, each of which must show it.
STEP_SHARE = 1 / 16


@dataclass(frozen=True)
class Tolerances:
    row_sizes: Floats
    variable_sizes: Floats
    objective_size: float
    # As shares of the terms in a sum: for rows and the gap, and for reduced costs.
    relative: float
    dual: float

    @classmethod
    def of(cls, survey: Survey, relative: float = TOLERANCE) -> Self:
        """An LP's reduced costs must resolve its cost step, unless the user has asked for less.

        A step as small as round-off is left to `sharpen`, since no verdict may rest on it.
        """
        dual = relative
        if relative <= TOLERANCE and survey.problem.hessian is None:
            dual = min(relative, max(STEP_SHARE * survey.cost_step, TINY))
        return cls(survey.row_sizes, survey.variable_sizes, survey.objective_size, relative, dual)

    @property
    def dual_sizes(self) -> Floats:
        return self.objective_size / self.row_sizes

    @property
    def cost_sizes(self) -> Floats:
        return self.objective_size / self.variable_sizes


def level(values: Floats, sizes: Floats) -> float:
    """How large a vector typically is beside its natural sizes, at most 1.

    What counts as zero is measured against this, so sizes that are too large excuse nothing.
    """
    relative = abs(values) / sizes
    relative = relative[relative > ZERO * min(relative.max(initial=0), 1)]
    return min(median(relative), 1.0) if relative.size else 0.0
