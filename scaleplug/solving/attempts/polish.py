"""From an approximate optimum of a QP to an exact one, by linear algebra alone.

The bounds that bind are guessed, and the optimality conditions are solved with those as equations.
Bounds that the result passes are added, those with a dual of the wrong sign are let go, and so on:
the primal-dual active-set method (Hintermüller, Ito and Kunisch, 2002).
"""

import threading
import time
from collections.abc import Iterator
from concurrent.futures import Future, wait
from dataclasses import replace
from typing import Any

import numpy as np
import scipy.sparse as sp

from scaleplug.arrays import Floats, exact_residual
from scaleplug.checking.optimality import check_optimum
from scaleplug.checking.residuals import reduced_costs
from scaleplug.checking.verdict import Verdict
from scaleplug.problem import Problem
from scaleplug.scaling.factors import Factors
from scaleplug.scaling.flags import AUTO, Scaling
from scaleplug.solution import Solution, Status
from scaleplug.solving.attempts.plans import Plan
from scaleplug.solving.clock import Clock
from scaleplug.solving.task import Task
from scaleplug.solving.work import work_of_factorising

GUESSES = 12
# On the diagonal, this lets a degenerate system be factorised. Refinement takes its effect out.
REGULARISATION = 1e-8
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
    assert found.values is not None and found.duals is not None
    clock, scaled = task.clock.for_repair(), factors.scale(task.problem)
    x, y = found.values * factors.variables, found.duals * factors.objective / factors.rows
    prices = np.append(y, reduced_costs(scaled, x, y, None))
    tried: set[bytes] = set()
    while len(tried) < GUESSES and not clock.is_spent:
        targets = _binding_sides(scaled, x, prices)
        if targets.tobytes() in tried:
            break
        tried.add(targets.tobytes())
        try:
            x, y, tails = _solved_on(clock, scaled, targets, x, y)
        except (RuntimeError, TimeoutError):  # The factorisation broke down, or ran out of time.
            break
        prices = np.append(y, reduced_costs(scaled, x, y, tails)) * ~np.isnan(targets)
        polished = _checked(task, factors, Solution(Status.OPTIMAL, x, y, tails))
        verdict = min(polished, verdict, key=lambda each: each.rank)
        if verdict.passed:
            break
    return verdict


def _checked(task: Task, factors: Factors, scaled: Solution) -> Verdict:
    return check_optimum(task.problem, factors.unscale(scaled), task.tolerances)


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
    lu = _factorised(clock, system + REGULARISATION * sp.diags_array(signs, dtype=float))
    for _ in range(REFINEMENTS):
        gradient = reduced_costs(problem, x, y, tails)[free]
        step = lu.solve(np.append(-gradient, exact_residual(targets[rows], binding, x)))
        x[free] += step[: free.size]
        change = tails[rows] - step[free.size :]
        moved = y[rows] + change
        tails[rows], y[rows] = change - (moved - y[rows]), moved
    return x, y, tails


def _factorised(clock: Clock, system: sp.sparray) -> Any:
    """SuperLU cannot be stopped, so it runs in a thread that Ctrl-C or the clock leaves behind."""
    future: Future[Any] = Future()

    def factorise() -> None:
        try:
            future.set_result(sp.linalg.splu(sp.csc_array(system)))
        except (RuntimeError, MemoryError) as error:
            future.set_exception(RuntimeError(error))

    if clock.seconds_left > 0:
        threading.Thread(target=factorise, name="scaleplug-polish", daemon=True).start()
    while not future.done():
        if clock.seconds_left <= 0:
            raise TimeoutError
        wait([future], 0.1)
    lu = future.result()
    clock.charge(work_of_factorising(lu.shape[0], lu.nnz))
    return lu
