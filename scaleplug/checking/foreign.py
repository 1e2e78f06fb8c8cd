"""What is wrong with an answer that another solver gave, node by node.

Such an answer was never refined: it meets absolute tolerances, and may have come through a file
with eight digits. So nothing is taken for granted, and noise around a zero is excused.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp

from scaleplug.arrays import Floats
from scaleplug.checking.discrete import chosen_bounds, fixed_lp
from scaleplug.checking.interior import gap_parts, reach, supported, unsupported_gains
from scaleplug.checking.residuals import ratios, row_residuals
from scaleplug.checking.tolerances import Tolerances
from scaleplug.problem import Problem, QuadraticTerms, canonical

# The solvers take a value this near to a whole number for that number.
WHOLE = 1e-5


@dataclass(frozen=True)
class Misses:
    """One kind of fault. `ratios` are the amounts over what is allowed; 0 where that is met."""

    kind: str
    are_rows: bool
    amounts: Floats
    ratios: Floats


def point_misses(problem: Problem, values: Floats, tolerances: Tolerances) -> Iterator[Misses]:
    """The rows are judged with the values within their bounds and the integers rounded."""
    share, typical = tolerances.relative, reach(values, tolerances)
    lower, upper = chosen_bounds(problem, values)
    inside = np.clip(values, lower, upper)
    sizes = np.where(problem.integer, WHOLE / share, typical * tolerances.variable_sizes)
    outside = abs(values - inside)
    yield Misses("bound", False, outside, ratios(outside, share * (abs(inside) + sizes)))
    fraction = abs(values - np.rint(values)) * problem.integer
    yield Misses("integer", False, fraction, ratios(fraction, np.full(values.size, WHOLE)))

    x = np.where(problem.integer, np.rint(inside), inside)
    lp = fixed_lp(_linearised(problem, x), x, tolerances)
    rows = row_residuals(lp, x, tolerances)
    # Beside a side of zero there is nothing else to measure noise against.
    side = np.where(lp.matrix @ x < lp.row_lower, lp.row_lower, lp.row_upper)
    noise = np.where(side == 0, share * typical * tolerances.row_sizes, 0)
    yield Misses("row", True, rows.excess, ratios(rows.excess, rows.allowance + noise))


def price_misses(
    problem: Problem, values: Floats, duals: Floats, tolerances: Tolerances
) -> list[Misses]:
    """Why these duals do not prove a feasible point optimal; empty if they do."""
    x, y = np.clip(values, problem.lower, problem.upper), supported(problem, duals)
    gains, allowed = unsupported_gains(problem, x, y, tolerances)
    if (endless := ratios(gains, allowed)).any():
        return [Misses("price", False, gains, endless)]
    parts, most = gap_parts(problem, x, y, tolerances)
    if parts.sum() <= most:
        return []
    blame = ratios(parts, np.full(parts.size, most / np.count_nonzero(parts)))
    m = y.size
    return [Misses("gap", True, parts[:m], blame[:m]), Misses("gap", False, parts[m:], blame[m:])]


def _linearised(problem: Problem, x: Floats) -> Problem:
    """With linear rows that have the same activity at `x` as the quadratic ones."""
    terms = problem.row_quadratics
    if not terms.value.size:
        return problem
    frozen = sp.csr_array((terms.value * x[terms.second], (terms.row, terms.first)), problem.shape)
    return replace(
        problem, matrix=canonical(problem.matrix + frozen), row_quadratics=QuadraticTerms()
    )
