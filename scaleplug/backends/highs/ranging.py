"""HiGHS's ranging of an LP at a given optimal basis."""

import highspy
import numpy as np

from scaleplug.arrays import Floats
from scaleplug.backends.highs.loading import REFUSED, load, set_basis
from scaleplug.backends.highs.options import set_option
from scaleplug.backends.highs.worker import Worker
from scaleplug.backends.protocol import Settings
from scaleplug.backends.room import release_freed_memory
from scaleplug.problem import Problem
from scaleplug.solution import Solution, Status

OPTIONS = {"solver": "simplex", "presolve": "off", "threads": 1, "simplex_iteration_limit": 1}
OPTIONS |= {"small_matrix_value": 1e-12, "infinite_bound": np.inf, "infinite_cost": np.inf}


def ranging(problem: Problem, answer: Solution) -> tuple[Floats, Floats] | None:
    """The lowest and highest of each cost, and of the bound that each nonbasic row is at.

    None unless HiGHS finds this very basis optimal.
    """
    assert answer.values is not None and answer.basic is not None
    highs, (m, n), found = highspy.Highs(), problem.shape, []
    highs.silent()
    for name, value in OPTIONS.items():
        set_option(highs, name, value)
    if not load(highs, problem):
        return None
    set_basis(highs, problem, answer.basic, np.roll(problem.levels(answer.values), n))

    def work() -> Solution:
        highs.run()
        is_optimal = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
        if is_optimal and not highs.getInfo().simplex_iteration_count:
            status, ranges = highs.getRanging()
            if status != REFUSED:
                costs = [ranges.col_cost_dn.value_[:n], ranges.col_cost_up.value_[:n]]
                sides = [ranges.row_bound_dn.value_[:m], ranges.row_bound_up.value_[:m]]
                found.append((np.array(costs), np.array(sides)))
        return Solution(Status.OPTIMAL)

    Worker(highs, Settings(), is_mip=False).run(work, lambda: release_freed_memory(problem))
    return found[0] if found else None
