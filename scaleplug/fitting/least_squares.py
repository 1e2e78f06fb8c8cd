"""Least squares on the logarithms (Curtis and Reid, 1972), with weights and anchors."""

import numpy as np
import scipy.sparse as sp

from scaleplug.arrays import Floats, Mask, group_sum
from scaleplug.fitting.entries import LINEAR, Anchors, Entries
from scaleplug.fitting.multigrid import solve_laplacian

# Exponents that stray this far from where they started are drifting along a chain.
DRIFT_BITS = 64
# Beside an entry's weight of 1. Heavier anchors bend the matrix, and lighter ones let it drift.
ANCHOR_WEIGHT = 0.1
# What lies this far from a fit loses its weight in the next. Not all of it, so that an outlier
# still places a node that nothing else reaches.
OUTLIER_BITS = 16
OUTLIER_WEIGHT = 1e-6


def curtis_reid(entries: Entries, exponents: Floats, held: Mask) -> Floats:
    """Bring all entries as near to 1 as can be; of the fits that do, take the least change.

    Along a chain such as `level[t] = 0.99 level[t-1]`, the exact fit gains next to nothing from
    factors that grow without end. A tether too weak to move an entry holds them back.
    """
    count, weights = entries.node_count, np.ones(entries.log.size)
    tether = Anchors(np.arange(count), -exponents)
    strength = min(1e-7, 0.05 / max(count, 1))
    fitted = fit(entries, weights, tether, np.full(count, strength), exponents, held)
    while (drift := abs(fitted - exponents).max(initial=0)) > DRIFT_BITS and strength < 1e-3:
        strength *= 100
        tighter = fit(entries, weights, tether, np.full(count, strength), exponents, held)
        if abs(tighter - exponents).max() > 0.75 * drift:
            break
        fitted = tighter
    return fitted


def fit(
    entries: Entries,
    weights: Floats,
    anchors: Anchors,
    anchor_weights: Floats,
    exponents: Floats,
    held: Mask,
) -> Floats:
    """Minimise the weighted squares of the scaled logarithms of entries and anchors.

    `exponents` is where the search starts, and where the `held` nodes stay.
    """
    if held.all():
        return exponents
    if entries.is_linear:
        return _fit_graph(entries, weights, anchors, anchor_weights, exponents, held)
    linear = entries.partner == LINEAR
    exponents = _fit_graph(
        entries.where(linear), weights[linear], anchors, anchor_weights, exponents, held
    )
    once_each = np.where(linear, weights, weights / 2)
    return _fit_general(entries, once_each, anchors, anchor_weights, exponents, held)


def _fit_graph(
    entries: Entries,
    weights: Floats,
    anchors: Anchors,
    anchor_weights: Floats,
    exponents: Floats,
    held: Mask,
) -> Floats:
    """With two nodes to an entry, the normal equations are a graph Laplacian."""
    count, row, column = entries.node_count, entries.row, entries.column
    pull = weights * entries.scaled(exponents)
    rhs = group_sum(column, pull, count) - group_sum(row, pull, count)
    rhs -= group_sum(anchors.node, anchor_weights * anchors.scaled(exponents), count)
    rhs[held] = 0
    ground = group_sum(anchors.node, anchor_weights, count)
    if held.any():
        tied = held[row] | held[column]
        ground += group_sum(row[tied], weights[tied], count)
        ground += group_sum(column[tied], weights[tied], count)
        entries, weights = entries.where(~tied), weights[~tied]
    if not weights.size:
        return exponents + np.divide(rhs, ground, out=np.zeros(count), where=ground > 0)
    links = entries.links(weights, entries.row_count)
    return np.where(held, exponents, exponents + solve_laplacian(links, ground, rhs))


def _fit_general(
    entries: Entries,
    weights: Floats,
    anchors: Anchors,
    anchor_weights: Floats,
    exponents: Floats,
    held: Mask,
) -> Floats:
    """Quadratic terms join three nodes, which takes a general least-squares solver."""
    each = np.arange(entries.log.size)
    quadratic = entries.partner != LINEAR
    equation = np.concatenate(
        [each, each, each[quadratic], each.size + np.arange(anchors.log.size)]
    )
    node = np.concatenate([entries.row, entries.column, entries.partner[quadratic], anchors.node])
    signs = np.repeat([1.0, -1.0, 1.0], [each.size, each.size + quadratic.sum(), anchors.log.size])
    roots = np.sqrt(np.concatenate([weights, anchor_weights]))
    design = sp.csr_array(
        (signs * roots[equation] * ~held[node], (equation, node)), shape=(roots.size, held.size)
    )
    norms = np.sqrt(design.power(2).sum(axis=0))
    norms[norms == 0] = 1
    logs = np.concatenate([entries.scaled(exponents), anchors.scaled(exponents)])
    step = sp.linalg.lsmr(design @ sp.diags_array(1 / norms), -roots * logs, maxiter=500)[0]
    return exponents + step / norms
