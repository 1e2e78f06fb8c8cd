"""Making big-Ms smaller, on our own copy of the matrix."""

import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from scaleplug.arrays import (
    Floats,
    Mask,
    entry_rows,
    exact_residual,
    group_sum,
    rows_with,
    with_data,
)
from scaleplug.checking.big_m import BIG, NEAR
from scaleplug.problem import INFINITY, NEARLY_INFINITE_M, Problem
from scaleplug.reductions.big_m.dominance import enough_for_rows, without_cycles
from scaleplug.reductions.big_m.probing import DEEP, SHALLOW, probed
from scaleplug.reductions.big_m.propagation import (
    ROUNDS,
    TERM_PADDING,
    Bounds,
    Inequalities,
    has_settled,
)

# Left between a tightened bound and the least that would do, which is often the optimum's own
# value: the solver's tolerances must not be able to cut that off.
MARGIN = 1e-3
# As a share of the rest of its row.
LEAST_M = 1e-4

# From a linear form to an upper bound on it.
Maximiser = Callable[[Floats], float]


def bounds_on_an_optimum(
    problem: Problem,
    ratios: Floats,
    cutoff: float = np.inf,
    depth: int = DEEP,
    deadline: float = np.inf,
) -> Bounds:
    """Bounds that keep an optimum if its objective is at most `cutoff`; else they may cross.

    `ratios` are those of the entries to their rows. The work is in rounds, since the bounds on one
    layer of switches give those on the next. Only a switch whose M still dwarfs its row is probed,
    and deeply only if that M is still big.
    """
    rows, relaxed, big = Inequalities.of(problem, cutoff), problem.relaxed(), ratios > BIG
    most = without_cycles(problem)
    bounds = np.maximum(relaxed.lower, -most), np.minimum(relaxed.upper, most)
    stages, matrix = [(SHALLOW, NEAR), (depth, BIG)][: 1 + (depth > SHALLOW)], problem.matrix
    for _ in range(ROUNDS):
        earlier = bounds = rows.propagated(bounds)
        if (bounds[0] > bounds[1]).any() or time.monotonic() > deadline:
            break
        bounds = enough_for_rows(problem, bounds)
        for steps, harmless in stages:
            if not has_settled(earlier, bounds):
                break
            needed = _needed(_within(problem, bounds, margin=0), big, None)
            switches = np.unique(
                matrix.indices[big & (needed * ratios > harmless * abs(matrix.data))]
            )
            if (switches := switches[(bounds[1] - bounds[0])[switches] == 1]).size:
                bounds = probed(rows, bounds, switches, steps, deadline)
        if has_settled(earlier, bounds):
            break
    return bounds


def tightened(
    problem: Problem,
    big: Mask,
    bounds: Bounds,
    maximise: Maximiser | None = None,
    margin: float = 0,
) -> Problem | None:
    """With the `big` entries as small as these bounds allow; None if they cross.

    `maximise` is asked for a better bound on the rest of each such row. A `margin` makes the
    relaxation weaker, but keeps the solver's tolerances from cutting into the optimum.
    """
    if (bounds[0] > bounds[1]).any():
        return None
    # The implied bounds must come along, since they may have followed from the rows as they were.
    matrix = problem.matrix
    involved = np.zeros(problem.shape[1], bool)
    involved[matrix.indices[rows_with(matrix, big)[entry_rows(matrix)]]] = True
    needed = _needed(_within(problem, bounds, involved, margin=0), big, maximise)
    needed[(abs(matrix.data) > NEARLY_INFINITE_M) & (needed > INFINITY)] = (
        np.inf
    )  # It stays infinite.
    return _with_smaller(_within(problem, bounds, involved), big, needed * (1 + margin))


def sufficient(
    problem: Problem, big: Mask, bounds: Bounds, cutoff: float, maximise: Maximiser | None
) -> Floats:
    """For each `big` entry, a magnitude that loses no optimum if the modeller writes it in.

    Advice must not rest on a switch that the cutoff happens to decide, so `bounds` are those that
    hold with no cutoff, and no switch is narrowed.
    """
    switches = np.zeros(problem.shape[1], bool)
    switches[problem.matrix.indices[big]] = True
    lower, upper = bounds = Inequalities.of(problem.relaxed(), cutoff).propagated(bounds)
    needed = _needed(_within(problem, bounds, ~switches & (lower <= upper)), big, maximise)
    return _rounded_up(needed[big] * (1 + MARGIN))


def restricted(problem: Problem, big: Mask, limits: Floats) -> Problem:
    """Cut the `big` entries down to `limits`. This loses feasible points, but gains none."""
    return _with_smaller(problem, big, limits)


def _within(
    problem: Problem, bounds: Bounds, chosen: Mask | bool = True, margin: float = MARGIN
) -> Problem:
    margins, chosen = np.where(problem.integer, 0, margin), chosen
    lower, upper = (
        b * (1 + way * margins * np.sign(b)) for b, way in zip(bounds, (-1, 1), strict=True)
    )
    return replace(
        problem,
        lower=np.where(chosen, np.maximum(lower, problem.lower), problem.lower),
        upper=np.where(chosen, np.minimum(upper, problem.upper), problem.upper),
    )


def _needed(problem: Problem, big: Mask, maximise: Maximiser | None) -> Floats:
    """For each entry, by how much its row can be exceeded. No big entry need be any larger."""
    matrix = problem.matrix
    rows, columns = entry_rows(matrix), matrix.indices
    signs, corner, big = _corners(problem.relaxed(), big)
    reach = group_sum(rows[~big], (signs[rows] * matrix.data * corner)[~big], signs.size)
    if maximise is not None:
        for row in np.unique(rows[big]):
            form, span = np.zeros(problem.shape[1]), slice(*matrix.indptr[row : row + 2])
            form[columns[span]] = signs[row] * matrix.data[span] * ~big[span]
            reach[row] = min(reach[row], maximise(form))
    excess = (reach[rows[big]] - _binding_sides(problem, signs, corner, big)[rows[big]]).clip(0)
    needed = np.full(matrix.nnz, np.inf)
    # A coefficient that is all but zero would mislead the solver's presolve.
    terms = group_sum(rows[~big], abs(matrix.data * corner)[~big], signs.size)[rows[big]]
    needed[big] = np.where(
        excess > 0, np.maximum(excess + TERM_PADDING * terms, LEAST_M * terms), 0
    )
    return needed


def _corners(problem: Problem, big: Mask) -> tuple[Floats, Floats, Mask]:
    """Turn each row into a `<=` by a sign, and find the bound that makes each term largest.

    A big entry can shrink only in a row with one bound, and from a finite bound.
    """
    matrix = problem.matrix
    rows, columns = entry_rows(matrix), matrix.indices
    signs = np.where(np.isinf(problem.row_upper), -1.0, 1.0)
    rising = signs[rows] * matrix.data > 0
    corner = np.where(rising, problem.upper[columns], problem.lower[columns])
    one_sided = np.isinf(problem.row_lower) != np.isinf(problem.row_upper)
    return signs, corner, big & one_sided[rows] & np.isfinite(corner)


def _binding_sides(problem: Problem, signs: Floats, corner: Floats, big: Mask) -> Floats:
    """What each row leaves for its other terms when the big ones are at their largest."""
    matrix = problem.matrix
    apart = sp.csr_array(
        (matrix.data * big, np.arange(matrix.nnz), matrix.indptr), (signs.size, matrix.nnz)
    )
    rhs = np.where(signs > 0, problem.row_upper, problem.row_lower)
    return signs * exact_residual(rhs, apart, np.where(big, corner, 0))


def _with_smaller(problem: Problem, big: Mask, limits: Floats) -> Problem:
    """The row stays the same where its big terms are largest, which is where it binds."""
    matrix = problem.matrix
    rows = entry_rows(matrix)
    signs, corner, big = _corners(problem.relaxed(), big)
    shrunk = big & (limits < abs(matrix.data))
    data = np.where(shrunk, np.copysign(limits, matrix.data), matrix.data)
    rhs = signs * _binding_sides(problem, signs, corner, shrunk)
    rhs += group_sum(rows[shrunk], data[shrunk] * corner[shrunk], signs.size)
    changed = rows_with(matrix, shrunk)
    return replace(
        problem,
        matrix=with_data(matrix, data),
        row_lower=np.where(changed & (signs < 0), rhs, problem.row_lower),
        row_upper=np.where(changed & (signs > 0), rhs, problem.row_upper),
    )


def _rounded_up(values: Floats) -> Floats:
    """To two digits: a number that a modeller would write."""
    ordinary = (values > 0) & (values < np.inf)
    units = 10.0 ** (np.floor(np.log10(np.where(ordinary, values, 1))) - 1)
    return np.where(ordinary, np.ceil(values / units) * units, values)
