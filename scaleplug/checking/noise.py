"""A solver's noise around zero: the 1e-17 that flows on an idle arc, and breaks its balance.

No allowance is made for it. It is taken off, and what is left is judged like any other answer.
"""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from scaleplug.arrays import Floats, Mask, entry_rows, group_sum
from scaleplug.checking.residuals import nearest_rhs
from scaleplug.checking.tolerances import Tolerances
from scaleplug.problem import Problem
from scaleplug.solution import Solution


def without_noise(problem: Problem, answer: Solution, tolerances: Tolerances) -> Solution:
    """With zero for each value and dual that no bound, bound or cost calls for.

    A number is called for if it shows in a sum with a constant, or in a sum that holds a number
    that is called for. The sums are the rows and the reduced costs, and a term shows in one if it
    is over a tenth of its allowance.
    """
    assert answer.values is not None
    (m, n), matrix, x = problem.shape, problem.matrix, answer.values
    y = np.zeros(m) if answer.duals is None else answer.duals
    rows, columns = entry_rows(matrix), matrix.indices
    parts = [(rows, columns, matrix.data), (m + columns, n + rows, matrix.data)]
    if (hessian := problem.hessian) is not None:
        parts.append((m + entry_rows(hessian), hessian.indices, hessian.data))
    sums, unknowns, entries = map(np.concatenate, zip(*parts, strict=True))
    terms = abs(entries * np.append(x, y)[unknowns])
    constants = abs(np.append(nearest_rhs(problem, matrix @ x), problem.cost))

    used = terms > 0
    sums, unknowns, terms = sums[used], unknowns[used], terms[used]
    totals, share = constants + group_sum(sums, terms, m + n), tolerances.relative / 10
    least = np.append(tolerances.row_allowance(totals[:m], constants[:m]) / 10, share * totals[m:])
    counts = terms > least[sums]
    bounds = abs(np.where(x > 0, problem.upper, problem.lower))
    is_bounded = (
        (problem.lower > 0) | (problem.upper < 0) | (abs(x) > share * bounds) & (bounds > 0)
    )
    sources = np.concatenate([constants > 0, is_bounded | problem.discrete, np.zeros(m, bool)])
    indices = m + n + unknowns
    called = _reached(sources, np.append(sums[counts], indices), np.append(indices[counts], sums))
    keeps_x, keeps_y = np.split(called[m + n :], [n])
    return replace(
        answer,
        values=np.where(keeps_x, x, 0.0),
        duals=_kept(answer.duals, keeps_y),
        dual_tails=_kept(answer.dual_tails, keeps_y),
    )


def _kept(numbers: Floats | None, keeps: Mask) -> Floats | None:
    return None if numbers is None else np.where(keeps, numbers, 0.0)


def _reached(sources: Mask, tails: np.ndarray, heads: np.ndarray) -> Mask:
    """The nodes that these arcs lead to from any source."""
    root, starts = sources.size, np.flatnonzero(sources)
    arcs = np.append(tails, np.full(starts.size, root)), np.append(heads, starts)
    graph = sp.csr_matrix((np.ones(arcs[0].size), arcs), shape=(root + 1, root + 1))
    reached = np.zeros(root + 1, bool)
    reached[sp.csgraph.breadth_first_order(graph, root, return_predecessors=False)] = True
    return reached[:root]
