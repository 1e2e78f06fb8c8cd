"""One MIP put to the solver, with a judgement of whether its bound deserves belief."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from scaleplug.arrays import entry_rows, rows_with
from scaleplug.problem import Problem
from scaleplug.scaling.auto import Fitted
from scaleplug.scaling.big_m import BIG, m_ratios
from scaleplug.scaling.choose import Chosen
from scaleplug.scaling.factors import Factors
from scaleplug.scaling.objective import objective_size, safe_objective_exponent
from scaleplug.solution import LIMITS, Solution, Status
from scaleplug.solving.context import Context
from scaleplug.solving.plans import Plan

# Past this ratio of M to its row, no integer tolerance keeps a solver from missing an optimum.
HOPELESS = 1e7
# Scaled, an objective below this is blurred by the solver's absolute tolerances.
FAINT = 0.05
# Costs past this can make a solver call a model infeasible.
STEEP = 1e15
# Scaled natural sizes between these suit the solver's tolerances.
SUITABLE = (1e-3, 1e8)


@dataclass(frozen=True)
class Claim:
    solution: Solution
    chosen: Chosen
    # Why the status and the bound cannot be relied on; empty if they can.
    doubt: str = ""


def ask_solver(context: Context, step: str, careful: bool = False, **settings: Any) -> Claim:
    """Go through the plans until the solver makes a claim that could be true."""
    runner, planner = context.runner, context.planner
    problem, natural = context.problem, context.natural
    real = problem.without_entries(natural.round_off)
    ratio = m_ratios(real, natural.variable_sizes).max(initial=0)
    if ratio > BIG / 10 and planner.repair:
        asked = runner.settings.integer_tolerance or 1.0
        settings["integer_tolerance"] = min(max(1e-2 / ratio, 1e-9), asked)

    def solve(step: str, plan: Plan) -> Solution:
        factors = plan.chosen.factors
        return runner.solve(step, plan.given, factors, careful=plan.careful or careful, **settings)

    for plan in planner.plans(problem, natural, step):
        solution = solve(plan.step, plan)
        if planner.may_change_model and (brighter := _brightened(plan, natural, solution)):
            plan, faint, solution = brighter, solution, solve("magnify the objective", brighter)
            if solution.values is None and solution.status in LIMITS:
                solution = replace(solution, values=faint.values)
        if solution.status != Status.ERROR and not _misses_bounds(problem, plan, solution):
            break
    return Claim(solution, plan.chosen, _doubt(problem, plan, natural, solution))


def _misses_bounds(problem: Problem, plan: Plan, solution: Solution) -> bool:
    if not plan.lacks_bounds or solution.status in LIMITS:
        return False
    if (x := solution.values) is None:
        return solution.status == Status.UNBOUNDED
    activity, given = problem.matrix @ x, plan.given
    return any(
        (np.isinf(loose) & (sign * level > sign * side)).any()
        for loose, side, level, sign in (
            (given.lower, problem.lower, x, -1),
            (given.upper, problem.upper, x, 1),
            (given.row_lower, problem.row_lower, activity, -1),
            (given.row_upper, problem.row_upper, activity, 1),
        )
    )


def _objective_size(problem: Problem, natural: Fitted, solution: Solution) -> float | None:
    if solution.status != Status.OPTIMAL or solution.values is None or not problem.cost.any():
        return None
    return objective_size(problem, natural.variable_sizes, solution.values)


def _brightened(plan: Plan, natural: Fitted, solution: Solution) -> Plan | None:
    """The plan with a larger objective factor, if the objective came out too faint."""
    factors = plan.chosen.factors
    size = _objective_size(plan.given, natural, solution)
    if size is None or size * factors.objective >= FAINT:
        return None
    factor = 2.0 ** safe_objective_exponent(plan.given, factors.variables, np.log2(64 / size))
    if factor <= factors.objective:
        return None
    return replace(plan, chosen=replace(plan.chosen, factors=replace(factors, objective=factor)))


def _doubt(problem: Problem, plan: Plan, natural: Fitted, solution: Solution) -> str:
    factors = plan.chosen.factors
    size = _objective_size(problem, natural, solution)
    if size is not None and size * factors.objective < FAINT / 10:
        return "as scaled, the objective is too small for the solver's tolerances"
    steepest = abs(problem.cost / factors.variables).max(initial=0) * factors.objective
    if solution.status == Status.INFEASIBLE and steepest > STEEP:
        return "as scaled, some costs are too large for the solver"
    if _has_unseen_terms(problem, natural, factors):
        return "as scaled, some entries are too small for the solver"
    if not _suits(problem, natural, factors):
        return "as scaled, the model's numbers are too far from 1 for the solver's tolerances"
    return ""


def _has_unseen_terms(problem: Problem, natural: Fitted, factors: Factors) -> bool:
    """Whether the solver drops an entry that could matter, outside rows that fade away."""
    matrix = problem.matrix
    rows = entry_rows(matrix)
    unseen = abs(factors.scaled_entries(matrix)) <= 1e-12
    fading = (
        rows_with(matrix, natural.round_off)[rows] & (factors.rows == natural.factors.rows)[rows]
    )
    reach = np.maximum(abs(problem.lower), abs(problem.upper))[matrix.indices]
    matters = abs(matrix.data) * reach > 1e-9 * natural.row_sizes[rows]
    return bool((unseen & matters & ~natural.round_off & ~fading).any())


def _suits(problem: Problem, natural: Fitted, factors: Factors) -> bool:
    """Whether the factors leave each row and variable at a workable size, or as auto would."""
    used = np.bincount(problem.matrix.indices, minlength=problem.shape[1]) > 0
    filled = np.diff(problem.matrix.indptr) > 0
    least, most = SUITABLE
    for sizes, own, automatic in (
        (natural.row_sizes[filled], factors.rows[filled], natural.factors.rows[filled]),
        (natural.variable_sizes[used], factors.variables[used], natural.factors.variables[used]),
    ):
        too_small = (own < automatic) & (sizes * own < least)
        too_large = (own > automatic) & (sizes * own > most)
        if (too_small | too_large).any():
            return False
    return True
