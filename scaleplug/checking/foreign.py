"""What is wrong with an answer that another solver gave, row by row and variable by variable.

It need be no vertex, and may have come through a file with eight digits.
"""

from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp

from scaleplug.arrays import Floats, canonical
from scaleplug.checking.discrete import chosen_bounds, fixed_lp
from scaleplug.checking.optimality import check_optimum, duality_gap, with_sizes
from scaleplug.checking.residuals import ratios, row_residuals
from scaleplug.checking.tolerances import Tolerances
from scaleplug.problem import Problem, QuadraticTerms
from scaleplug.solution import Solution, Status

# The solvers take a value this near to a whole number for that number.
WHOLE = 1e-5


@dataclass(frozen=True)
class Misses:
    """One kind of fault. `ratios` are the amounts over what is allowed; 0 where that is met."""

    kind: str
    are_rows: bool
    amounts: Floats
    ratios: Floats


def point_misses(problem: Problem, values: Floats, tolerances: Tolerances) -> list[Misses]:
    """The rows are judged with the values within their bounds and the integers rounded."""
    share, inside = tolerances.relative, np.clip(values, *chosen_bounds(problem, values))
    x = np.where(problem.integer, np.rint(inside), inside)
    lp = fixed_lp(linearised(problem, x), x, tolerances)
    tolerances = with_sizes(lp, x, tolerances)
    outside = abs(values - inside)
    sizes = np.maximum(abs(inside), 0 if tolerances.sizes is None else tolerances.sizes)
    allowed = np.where(problem.integer, WHOLE, share * sizes)
    fraction = abs(values - np.rint(values)) * problem.integer
    rows = row_residuals(lp, x, tolerances)
    return [
        Misses("bound", False, outside, ratios(outside, allowed)),
        Misses("integer", False, fraction, ratios(fraction, np.full(values.size, WHOLE))),
        Misses("row", True, rows.excess, rows.ratios),
    ]


def price_misses(
    problem: Problem, values: Floats, duals: Floats, tolerances: Tolerances
) -> list[Misses]:
    """Why these duals do not prove a feasible point optimal; empty if they do."""
    tolerances = with_sizes(problem, values, tolerances)
    verdict = check_optimum(problem, Solution(Status.OPTIMAL, values, duals), tolerances)
    x, y, columns = verdict.solution.values, verdict.solution.duals, verdict.columns
    assert x is not None and y is not None and columns is not None
    if verdict.passed:
        return []
    if columns.ratios.any():
        return [Misses("price", False, columns.excess, columns.ratios)]
    gap = duality_gap(problem, x, y, row_residuals(problem, x, tolerances), columns, tolerances)
    parts, m = gap.parts, y.size
    blame = ratios(parts, np.full(parts.size, gap.allowed / (np.count_nonzero(parts) or 1)))
    return [Misses("gap", True, parts[:m], blame[:m]), Misses("gap", False, parts[m:], blame[m:])]


def linearised(problem: Problem, x: Floats) -> Problem:
    """With linear rows that have the same activity at `x` as the quadratic ones."""
    terms = problem.row_quadratics
    if not terms.value.size:
        return problem
    frozen = sp.csr_array((terms.value * x[terms.second], (terms.row, terms.first)), problem.shape)
    return replace(
        problem, matrix=canonical(problem.matrix + frozen), row_quadratics=QuadraticTerms()
    )
