"""Round-off in the objective: what is left of a margin of zero."""

from dataclasses import replace

import numpy as np

from scaleplug.arrays import Floats, Mask, lower_quartile
from scaleplug.precision import PLAIN_TOLERANCE, TINY, is_cancelled
from scaleplug.problem import Problem
from scaleplug.survey.objective import scaled_costs
from scaleplug.survey.round_off.depth import FEWEST_SCATTERED, LIKELY_DEPTH


def round_off_costs(problem: Problem, variable_sizes: Floats) -> Mask:
    """A reward of 1e-17 can make a model unbounded.

    Depth alone is no proof here, since ordinary costs lie as deep below a huge penalty. A cost must
    also be too small for the solvers, and have the few bits of a difference or be tiny as written.
    """
    sizes = abs(problem.cost)
    is_small = (sizes > 0) & (sizes < PLAIN_TOLERANCE)
    if not is_small.any():
        return is_small
    is_suspect = is_small & is_cancelled(sizes)
    is_tiny = is_small & (sizes < TINY)
    if not _are_in_a_large_unit(problem.cost[is_tiny]):
        is_suspect |= is_tiny
    others = scaled_costs(replace(problem, cost=problem.cost * ~is_suspect), 1 / variable_sizes)
    if not others.size:
        return np.zeros_like(is_small)
    depths = np.log2(sizes * variable_sizes / lower_quartile(others, 1.0))
    return is_suspect & (depths < LIKELY_DEPTH)


def _are_in_a_large_unit(tiny_costs: Floats) -> bool:
    """Round-off has both signs, so several tiny costs with one sign are ordinary ones."""
    costs = np.unique(tiny_costs)
    return costs.size >= FEWEST_SCATTERED and bool(costs[0] > 0 or costs[-1] < 0)
