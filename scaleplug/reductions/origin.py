"""A new origin for large values that lie close together, so that timestamps become durations."""

from dataclasses import replace
from functools import partial

import numpy as np

from scaleplug.arrays import Floats
from scaleplug.checking.origin import find_origin
from scaleplug.problem import Problem
from scaleplug.reductions.big_m.propagation import Inequalities
from scaleplug.reductions.reduced import Reduced
from scaleplug.solution import Solution

# Before any solve, values must be this many times their distances. An answer can show less.
FAR_BY_THE_DATA = 1e4
# Enough to reach a variable from a bound through a few rows, and cheap on a large model.
ROUNDS = 3


def at_new_origin(problem: Problem, start: Floats | None) -> Reduced | None:
    """Where bounds and rows keep variables far from zero, and near to each other."""
    least_sizes = abs(np.clip(0, *problem.bounds))
    if least_sizes.max(initial=0) < FAR_BY_THE_DATA:
        return None
    rows = replace(Inequalities.of(problem), is_padded=False)
    lower, upper = rows.propagated((problem.lower, problem.upper), ROUNDS)
    nearest_to_zero = np.clip(0, lower, upper)
    if not np.isfinite(nearest_to_zero).all():
        return None
    everything = np.ones(sum(problem.shape), bool)
    origin = find_origin(problem, nearest_to_zero, FAR_BY_THE_DATA, everything)
    return moved_to(origin, problem, start) if origin.any() else None


def moved_to(origin: Floats, problem: Problem, start: Floats | None) -> Reduced:
    first = int(np.argmax(origin != 0))
    note = (
        f"large values that lie close together were solved for from a new origin: "
        f"{np.count_nonzero(origin)}, such as {problem.variable_names[first]!r} "
        f"from {origin[first]:.15g}"
    )
    shifted_start = None if start is None else start - origin
    return Reduced(problem.shifted(origin), shifted_start, partial(_back, origin, problem), note)


def _back(origin: Floats, problem: Problem, solution: Solution) -> Solution:
    """A value at a bound is at that bound again. Duals, rays and the objective do not change."""
    if (values := solution.values) is None:
        return solution
    at_bounds = [values <= problem.lower - origin, values >= problem.upper - origin]
    restored = np.select(at_bounds, [problem.lower, problem.upper], values + origin)
    return replace(solution, values=restored)
