"""From an approximate optimum of a QP to an exact one, by linear algebra alone.

The bounds that bind are guessed, and the optimality conditions are solved with those as equations.
Bounds that the result passes are added, those with a dual of the wrong sign are let go, and so on:
the primal-dual active-set method (Hintermüller, Ito and Kunisch, 2002).
"""

import time
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import scipy.sparse as sp

from scaleplug.arrays import Floats, exact_residual, tolerating_extremes
from scaleplug.backends.protocol import Settings
from scaleplug.checking.optimality import check_optimum
from scaleplug.checking.residuals import reduced_costs
from scaleplug.checking.tolerances import Tolerances
from scaleplug.checking.verdict import Verdict, failed
from scaleplug.problem import Problem
from scaleplug.scaling.factors import Factors
from scaleplug.scaling.flags import AUTO, Scaling
from scaleplug.solution import Solution, Status
from scaleplug.solving.attempts.plans import Plan
from scaleplug.solving.attempts.stoppable import stoppable
from scaleplug.solving.clock import Clock
from scaleplug.solving.task import Task
from scaleplug.solving.work import work_of_factorising

GUESSES = 12
# On the diagonal, this lets a degenerate system be factorised. Refinement takes its effect out.
REGULARISATION = 1e-8
# As a share of its column. A pivot that is no more than the regularisation would cost digits.
LEAST_PIVOT = 1e-6
REFINEMENTS = 12


def polish(task: Task, plan: Plan, verdict: Verdict, found: Solution) -> Verdict:
    """The best of `verdict` and what comes of polishing `found`, the solver's own answer."""
    for factors, start in _starts(task, plan, found):
        started = time.monotonic()
        verdict = _polished(task, factors, verdict, start)
        task.runner.record("polish", "optimal" if verdict.passed else verdict.faults[0], started)
        if verdict.passed:
            break
    return verdict


def _starts(task: Task, plan: Plan, found: Solution) -> Iterator[tuple[Factors, Solution]]:
    """Which bounds seem to bind depends on the point, and on the units."""
    factors = plan.factors if task.scaling == AUTO else task.factors(AUTO)
    yield factors, found
    if (vertex := _at_a_vertex(task, factors, found)) is not None:
        yield factors, vertex
    yield task.factors(Scaling.CURTIS_REID | Scaling.OBJECTIVE), found


def _at_a_vertex(task: Task, factors: Factors, near: Solution) -> Solution | None:
    """The answer with the linear variables at their best for the values of the others.

    Beside a large objective, the solver leaves those with small costs far from their bounds.
    """
    problem = task.problem
    assert problem.hessian is not None and near.values is not None
    x, is_curved = near.values.clip(problem.lower, problem.upper), problem.hessian.diagonal() != 0
    lower, upper = np.where(is_curved, x, problem.lower), np.where(is_curved, x, problem.upper)
    lp = replace(problem, lower=lower, upper=upper, hessian=None)
    found = task.runner.solve("solve for the linear variables", lp, factors)
    return replace(near, values=found.values) if found.status == Status.OPTIMAL else None


def _polished(task: Task, factors: Factors, verdict: Verdict, found: Solution) -> Verdict:
    clock = task.clock.for_repair()
    if clock.is_spent:
        return verdict
    method = partial(_by_active_sets, factors, task.tolerances, found, clock.work_left)
    time_limit = clock.seconds_left if clock.has_time_limit else None
    settings = Settings(time_limit=time_limit, stop=clock.stop)
    polished = stoppable("the polish", method, factorisations=1)(task.problem, settings)
    clock.charge(polished.cpu_seconds or 0.0)
    checked = check_optimum(task.problem, polished, task.tolerances)
    return min(checked, verdict, key=lambda each: each.rank)


@tolerating_extremes
def _by_active_sets(
    factors: Factors,
    tolerances: Tolerances,
    found: Solution,
    most_work: float,
    problem: Problem,
    settings: Settings,
) -> Solution:
    """The best answer of a few guesses at the bounds that bind."""
    assert found.values is not None and found.duals is not None
    clock = Clock.since(time.monotonic(), settings.time_limit).limited(most_work)
    scaled = factors.scale(problem)
    x, y = found.values * factors.variables, found.duals * factors.objective / factors.rows
    prices = np.append(y, reduced_costs(scaled, x, y, None))
    best = failed(Solution(Status.ERROR), "the polish found no answer")
    tried: set[bytes] = set()
    while len(tried) < GUESSES and not clock.is_spent and not best.passed:
        targets = _binding_sides(scaled, x, prices)
        if targets.tobytes() in tried:
            break
        tried.add(targets.tobytes())
        try:
            x, y, tails = _solved_on(clock, scaled, targets, x, y)
        except (RuntimeError, MemoryError):  # The factorisation broke down.
            break
        prices = np.append(y, reduced_costs(scaled, x, y, tails)) * ~np.isnan(targets)
        answer = factors.unscale(Solution(Status.OPTIMAL, x, y, tails))
        best = min(check_optimum(problem, answer, tolerances), best, key=lambda each: each.rank)
    return replace(best.solution, cpu_seconds=clock.work)


def _binding_sides(problem: Problem, x: Floats, prices: Floats) -> Floats:
    """For each row and variable, the bound whose price outweighs its slack; else NaN."""
    lower, upper = problem.bounds
    pushed = problem.levels(x) - prices
    return np.select([(pushed < lower) | (lower == upper), pushed > upper], [lower, upper], np.nan)


def _solved_on(
    clock: Clock, problem: Problem, targets: Floats, x: Floats, y: Floats
) -> tuple[Floats, Floats, Floats]:
    """The stationary point on these bounds that is nearest to `x` and `y`, duals in two doubles."""
    m = problem.shape[0]
    rows, free = np.flatnonzero(~np.isnan(targets[:m])), np.flatnonzero(np.isnan(targets[m:]))
    x, y = np.where(np.isnan(targets[m:]), x, targets[m:]), np.where(np.isnan(targets[:m]), 0, y)
    tails = np.zeros(m)
    if not rows.size + free.size:
        return x, y, tails
    assert problem.hessian is not None
    binding = problem.matrix[rows]
    block = binding[:, free]
    system = sp.block_array([[problem.hessian[free][:, free], block.T], [block, None]])
    signs = np.repeat([1, -1], [free.size, rows.size])
    system = sp.csc_array(system + REGULARISATION * sp.diags_array(signs, dtype=float))
    # Pivots on the diagonal keep the order, in which a dense row fills nothing in.
    symmetric = {"SymmetricMode": True}
    lu = sp.linalg.splu(system, "MMD_AT_PLUS_A", diag_pivot_thresh=LEAST_PIVOT, options=symmetric)
    clock.charge(work_of_factorising(lu.shape[0], lu.nnz))
    for _ in range(REFINEMENTS):
        gradient = reduced_costs(problem, x, y, tails)[free]
        step = lu.solve(np.append(-gradient, exact_residual(targets[rows], binding, x)))
        x[free] += step[: free.size]
        change = tails[rows] - step[free.size :]
        moved = y[rows] + change
        tails[rows], y[rows] = change - (moved - y[rows]), moved
    return x, y, tails
