"""The natural sizes of a problem, against which round-off is told from a fault."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import scipy.sparse as sp

from scaleplug.arrays import Floats, lower_quartile, with_data
from scaleplug.problem import Problem
from scaleplug.scaling.auto import Fitted
from scaleplug.scaling.objective import scaled_costs

TOLERANCE = 1e-9
RESIDUE = 1e-13


@dataclass(frozen=True)
class Reference:
    """Every size here changes with the units just as the quantity that it measures does."""

    rows: Floats
    variables: Floats
    # What a variable of natural size typically adds to the objective.
    objective: float
    # The magnitudes of the entries that are round-off where zero was meant.
    round_off: sp.csr_array
    tolerance: float = TOLERANCE

    @classmethod
    def of(cls, problem: Problem, fitted: Fitted, tolerance: float = TOLERANCE) -> Self:
        objective = lower_quartile(scaled_costs(problem, 1 / fitted.variable_sizes), 1.0)
        round_off = sp.csr_array(problem.shape)
        if fitted.round_off.any():
            round_off = with_data(problem.matrix, abs(problem.matrix.data) * fitted.round_off)
        return cls(fitted.row_sizes, fitted.variable_sizes, objective, round_off, tolerance)

    @property
    def residue(self) -> sp.csr_array:
        """The round-off that a ray may ignore. Nothing caps that, so it must be tiny as written."""
        return with_data(self.round_off, self.round_off.data * (self.round_off.data < RESIDUE))

    @property
    def duals(self) -> Floats:
        return self.objective / self.rows

    @property
    def costs(self) -> Floats:
        return self.objective / self.variables


def level(values: Floats, sizes: Floats) -> float:
    """How large a vector typically is beside its natural sizes, at most 1.

    Round-off is measured against this, so natural sizes that are too large excuse nothing.
    """
    relative = abs(values) / sizes
    relative = relative[relative > 1e-14 * min(relative.max(initial=0), 1)]
    return min(float(np.median(relative)), 1.0) if relative.size else 0.0
