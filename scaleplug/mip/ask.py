"""The one place where a node is put to the solver, in the way that its fields describe."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import scipy.sparse as sp

from scaleplug.arrays import rows_with
from scaleplug.backends.highs.solver import Highs
from scaleplug.backends.protocol import TIGHT, Progress
from scaleplug.checking.big_m import HUGE
from scaleplug.checking.certificates import plain_contradictions
from scaleplug.checking.discrete import moved_to_rhs
from scaleplug.checking.mip_sizes import sizes_at_answer
from scaleplug.checking.steps import whole_step
from scaleplug.mip.known import Known
from scaleplug.mip.node import Node, Run, Trial
from scaleplug.mip.relaxation import solve_relaxation
from scaleplug.problem import Problem
from scaleplug.reductions.big_m.tighten import MARGIN
from scaleplug.reductions.digits import in_digits
from scaleplug.solution import Solution, Status
from scaleplug.solving.attempts.plans import without_placeholders
from scaleplug.solving.task import Task

# Any decent point will do for a cutoff, so the search for one stops after this many nodes.
SEEKING_NODES = 2000


def ask_solver(known: Known, node: Node, **settings: Any) -> Trial:
    """The solver is not asked if the bounds leave no point, or while a big-M may yet shrink."""
    if node.is_relaxed:
        return solve_relaxation(known, node)
    problem = _with_smaller_ms(known, node)
    if problem is None:
        nothing = np.zeros(known.problem.matrix.nnz, bool)
        return Trial(node, known.problem, nothing, Solution(Status.INFEASIBLE))
    big = known.big_ms.entries(problem) & known.may_rewrite
    if node.is_exact:  # In digits, they are small.
        big &= ~known.big_ms.amounts(problem)
    if big.any() and not node.accepts_big_ms:
        return Trial(node, problem, big)

    # Leaving rows out can only lower the bound.
    huge = big & known.big_ms.entries(problem, HUGE)
    given = problem.without_rows(rows_with(problem.matrix, huge)) if huge.any() else problem
    given = _with_objective(known, node, given)
    digits = in_digits(given) if node.is_exact else None
    keeps_big_ms = known.may_rewrite and bool(known.big_ms.entries(given).any())
    is_tight = keeps_big_ms or (node.is_exact and digits is None)

    task = _task_for(known, node, digits.problem if digits else given, has_big_ms=bool(big.any()))
    run = _run(known, node, task, is_tight, settings)
    if known.factors is None and not node.restricts_big_ms:
        known.factors = run.factors.first(*known.problem.shape)
    return Trial(node, problem, huge, digits.restore(run.answer) if digits else run.answer, run)


def _with_smaller_ms(known: Known, node: Node) -> Problem | None:
    """The node's problem; None if it has no point as good as the best one."""
    task, big_ms, cutoff = known.task, known.big_ms, known.best.cutoff
    if not known.may_rewrite:
        return known.problem
    # A big-M that fits exactly lets the solver's tolerances cut into the optimum.
    margin = MARGIN if node.is_exact or task.runner.gap.relative == 0 else 0.0
    if node.is_root:
        problem = big_ms.tightened_whole(cutoff, margin)
    else:
        narrowed = replace(known.problem, lower=node.lower, upper=node.upper)
        problem = big_ms.tightened(moved_to_rhs(narrowed, task.tolerances), cutoff, margin)
    if problem is None:
        return None
    if problem is known.problem:
        return problem
    if node.restricts_big_ms:
        problem = big_ms.with_safe_ms(problem)
    problem = moved_to_rhs(problem, task.tolerances)
    return None if plain_contradictions(problem) else problem


def _with_objective(known: Known, node: Node, problem: Problem) -> Problem:
    """With the cuts, and the objective that the node asks for."""
    problem = known.cuts.added_to(problem)
    if node.better_than is not None:
        step = whole_step(problem)
        steps = sp.csr_array(np.rint(problem.cost / step)[None])
        most = np.rint((node.better_than - problem.offset) / step) - 1
        problem = problem.with_rows(-steps, np.array([-most]), "the objective")
    if node.seeks_any_point:
        return problem.without_objective()
    return problem if node.lower_costs is None else replace(problem, cost=node.lower_costs)


def _task_for(known: Known, node: Node, given: Problem, has_big_ms: bool) -> Task:
    task = known.task if given is known.task.problem else known.task.about(given)
    if node.scaled_by is not None:
        carries = given.shape[1] - node.scaled_by.size
        task = task.with_sizes(sizes_at_answer(given, np.pad(node.scaled_by, (0, carries))))
    # The plain solver may yet do better on such a model, if it is left some time.
    if has_big_ms and known.plain_solve_can_run:
        return task.on(task.clock.keeping_time_back())
    return task


def _run(known: Known, node: Node, task: Task, is_tight: bool, settings: dict[str, Any]) -> Run:
    given = task.problem if node.keeps_placeholders else without_placeholders(task)
    factors = task.factors()
    if node.objective_factor is not None:
        factors = replace(factors, objective=node.objective_factor)
    runner, work = task.runner, node.work
    if node.was_called_infeasible:
        work = task.clock.recheck_work
        if not isinstance(runner.backend, Highs):  # CBC repeats some false claims, however asked.
            runner = runner.by(Highs(), {})
    settings = _settings(task, node, is_tight) | settings
    if runner.progress and _has_true_objective(node):
        settings["progress"] = partial(_report, runner.progress, known, node)
    answer = runner.solve(node.step, given, factors, work, **settings)
    if answer.status == Status.OPTIMAL and answer.values is not None and not given.integer.any():
        answer = replace(answer, bound=given.objective_at(answer.values))

    sample = answer.values
    if sample is None and given.shape[1] == known.problem.shape[1]:
        sample = known.best.values
    with_placeholders = None if given is task.problem else task.problem
    is_tight |= node.skips_presolve
    return Run(runner, given, factors, answer, is_tight, with_placeholders, sample)


def _has_true_objective(node: Node) -> bool:
    return not node.seeks_any_point and node.lower_costs is None


def _report(progress: Progress, known: Known, node: Node, objective: float, bound: float) -> None:
    """From how one node stands to how the whole search does. Nothing of it has been checked."""
    own = node.bound if node.restricts_big_ms else max(node.bound, bound)
    best = min(objective, known.best.objective)
    progress(best, min(best, own, known.bound, *(each.bound for each in known.open)))


def _settings(task: Task, node: Node, is_tight: bool) -> dict[str, Any]:
    settings: dict[str, Any] = {}
    if node.start is not None and node.start.size == task.problem.shape[1]:
        settings["start"] = node.start
    if (large_integers := task.survey.large_integers).any():
        settings["large_integers"] = large_integers
    if node.restricts_big_ms:
        settings["node_budget"] = SEEKING_NODES
    if is_tight:
        settings |= {"integer_tolerance": TIGHT, "feasibility_tolerance": TIGHT}
    if is_tight or node.is_exact or not node.is_root:
        settings["preprocess"] = False
    if node.skips_presolve:
        settings |= {"integer_tolerance": TIGHT, "careful": True}
    # The solver's default absolute gap is in scaled units, so it is none that the user asked for.
    is_in_the_way = node.is_exact or task.runner.gap.relative == 0
    if task.runner.settings.absolute_gap is None and is_in_the_way:
        settings["absolute_gap"] = 0.0
    return settings
