"""Finding trouble before the search, where the survey's sizes may be far too large.

The LP relaxation costs little beside a search, and shows about how large the answer will be.
"""

from dataclasses import replace

from scaleplug.arrays import Floats
from scaleplug.checking.belief import objective_size
from scaleplug.checking.big_m import BIG, m_ratios
from scaleplug.checking.mip_sizes import sizes_at_answer
from scaleplug.mip.known import Known
from scaleplug.mip.node import Node
from scaleplug.scaling.objective import magnified_objective
from scaleplug.solution import Status
from scaleplug.solving.loop import solve_lp

# A smaller MIP, in coefficients, is searched again sooner than it is previewed.
LEAST_PREVIEWED = 2000
# The preview is only a guess, so it gets little work, and little of a time limit.
PREVIEW_WORK, PREVIEW_SHARE = 2.0, 0.1


def previewed(known: Known, root: Node) -> Node:
    """The root, with a larger objective if it needs one. Big-Ms that show are noted in `known`."""
    task, problem = known.task, known.problem
    is_scaled = task.may_change_model and not task.survey.is_well_scaled
    if not is_scaled or problem.matrix.nnz < LEAST_PREVIEWED or not _may_be_smaller(known):
        return root
    if (values := _relaxed_optimum(known)) is None:
        return root
    sizes, factors = _variable_sizes(known, values), task.factors()
    known.big_ms.learn_sizes(sizes, problem)
    size = objective_size(problem, values, sizes)
    if size * factors.objective >= 1 or task.pins_objective:
        return root
    return replace(root, objective_factor=magnified_objective(problem, factors, size))


def _may_be_smaller(known: Known) -> bool:
    """Whether the least sizes that the data allow mean new big-Ms, or a tiny objective."""
    problem, least = known.problem, _variable_sizes(known, None)
    has_new_big_ms = (m_ratios(problem, least) > BIG) & ~known.big_ms.entries(problem)
    least_objective = float(abs(problem.cost) @ least) * known.task.factors().objective
    return bool(has_new_big_ms.any()) or 0 < least_objective < 1


def _relaxed_optimum(known: Known) -> Floats | None:
    task, problem = known.task, known.problem
    task = task.on(task.clock.limited(PREVIEW_WORK, PREVIEW_SHARE))
    lp = problem.relaxed().without_rows(problem.rows_with_infinite_m)
    found = solve_lp(task.for_own_lp(lp), "preview the relaxation", proves_rays=False)[0].solution
    return found.values if found.status == Status.OPTIMAL else None


def _variable_sizes(known: Known, values: Floats | None) -> Floats:
    return sizes_at_answer(known.problem, values)[known.problem.shape[0] :]
