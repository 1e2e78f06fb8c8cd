"""Bounds that some optimum obeys, because going past them gains nothing."""

import numpy as np
import scipy.sparse as sp

from scaleplug.arrays import Floats, Mask, entry_rows, group_max, group_min, group_sum, rows_with
from scaleplug.problem import Problem
from scaleplug.reductions.big_m.propagation import ROOM_PADDING, Bounds, Inequalities

# An arc conserves flow if what leaves and what arrives agree to this share.
CONSERVED = 1e-12
# Along a long chain of losses the weights grow without end. Past this, their products overflow.
HEAVIEST = 2.0**300


def enough_for_rows(problem: Problem, bounds: Bounds) -> Bounds:
    """A variable that gains nothing by growing stops where it alone meets the rows it helps."""
    rows, (lower, upper) = Inequalities.of(problem), bounds
    columns, rising, n = rows.matrix.indices, rows.matrix.data > 0, lower.size
    limits = rows.limits(np.where(rising, upper[columns], lower[columns]), loosen=-1)
    enough = np.maximum(group_max(columns[~rising], limits[~rising], n), lower)
    few_enough = np.minimum(group_min(columns[rising], limits[rising], n), upper)
    free = ~problem.discrete & np.isfinite(enough)
    caps = free & (problem.cost >= 0)
    floors = ~problem.discrete & np.isfinite(few_enough) & (problem.cost <= 0) & ~caps
    return (
        np.where(floors, np.maximum(lower, few_enough), lower),
        np.where(caps, np.minimum(upper, enough), upper),
    )


def without_cycles(problem: Problem) -> Floats:
    """For each arc of a network, the most that it need carry; infinite for other variables.

    Flow round a cycle can be taken off at no cost. What is left runs from supplies to demands, so
    no arc carries more than all of those together.
    """
    (m, n), matrix = problem.shape, problem.matrix
    rows, columns = entry_rows(matrix), matrix.indices
    flows = ~problem.discrete[columns]
    fixed_terms = problem.relaxed().range_of_terms(~flows)
    balances = flows & ~_survives_less_flow(problem, flows, fixed_terms)[rows]
    arcs = sp.csc_array((matrix.data[balances], (rows[balances], columns[balances])), (m, n))
    ends = np.diff(arcs.indptr)
    first = arcs.indptr[:-1][ends == 2]
    tails, heads = arcs.indices[first], arcs.indices[first + 1]
    weights = _conserving_weights(m, tails, heads, -arcs.data[first] / arcs.data[first + 1])

    links = sp.csr_array((np.ones(arcs.nnz), (arcs.indices, m + entry_rows(arcs.T))), (m + n,) * 2)
    count, network = sp.csgraph.connected_components(links, directed=False)
    carried = abs(arcs).T @ abs(weights) / np.maximum(ends, 1)
    leaks = (ends == 2) & (abs(arcs.T @ weights) > CONSERVED * carried)
    gains = (problem.cost * np.stack([problem.lower, problem.upper]) < 0).any(axis=0)
    is_arc = (ends <= 2) & ~leaks & ~gains & (problem.lower <= 0) & (problem.upper >= 0)
    rhs = np.stack([problem.row_lower, problem.row_upper])
    supplies = abs(np.where(np.isfinite(rhs), rhs, 0)).max(axis=0) + abs(fixed_terms).max(axis=0)
    total = group_sum(network[:m], abs(weights) * supplies, count)
    total[network[m:][~is_arc]] = np.inf
    is_in_range = (abs(weights) < HEAVIEST) & (abs(weights) > 1 / HEAVIEST)
    total[network[:m][~is_in_range]] = np.inf
    is_bounded = (ends > 0) & np.isfinite(total[network[m:]])
    return np.where(is_bounded, total[network[m:]] / carried * (1 + ROOM_PADDING), np.inf)


def _survives_less_flow(problem: Problem, flows: Mask, fixed_terms: Floats) -> Mask:
    """The rows, such as capacities, that go on holding when flows move towards zero."""
    matrix = problem.matrix
    ends = matrix.data * np.stack([problem.lower, problem.upper])[:, matrix.indices]
    can_fall, can_rise = (
        rows_with(matrix, flows & (sign * ends > 0).any(axis=0)) for sign in (-1, 1)
    )
    is_single = np.bincount(entry_rows(matrix)[flows], minlength=problem.shape[0]) == 1
    upper_holds = is_single & (fixed_terms[1] <= problem.row_upper)
    lower_holds = is_single & (fixed_terms[0] >= problem.row_lower)
    return (np.isinf(problem.row_upper) | ~can_fall | upper_holds) & (
        np.isinf(problem.row_lower) | ~can_rise | lower_holds
    )


def _conserving_weights(count: int, tails: np.ndarray, heads: np.ndarray, ratios: Floats) -> Floats:
    """Weights that undo the rows' units: along a tree, a head's is `ratio` times its tail's."""
    ratio_of = dict(
        zip(zip(tails.tolist(), heads.tolist(), strict=True), ratios.tolist(), strict=True)
    )
    graph = sp.csr_array((np.ones(tails.size), (tails, heads)), (count + 1, count + 1))
    # One further node is the parent of a root in each component.
    roots = np.unique(
        sp.csgraph.connected_components(graph, directed=False)[1][:count], return_index=True
    )[1]
    graph += sp.csr_array((np.ones(roots.size), (np.full(roots.size, count), roots)), graph.shape)
    order, parents = sp.csgraph.breadth_first_order(graph, count, directed=False)
    weights = [1.0] * count
    for index, parent in zip(order[1:].tolist(), parents[order[1:]].tolist(), strict=True):
        if parent != count:
            ratio = ratio_of.get((parent, index)) or 1 / ratio_of[index, parent]
            weights[index] = weights[parent] * ratio
    return np.array(weights)
