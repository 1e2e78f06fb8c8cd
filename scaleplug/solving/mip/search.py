"""Solve a MIP: once if it is well formed, and else by a search around its big Ms and leaks."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from scaleplug.arrays import Floats, rows_with
from scaleplug.backends.protocol import TIGHT
from scaleplug.checking.certificates import plain_contradictions
from scaleplug.checking.discrete import moved_to_sides
from scaleplug.checking.verdict import Verdict
from scaleplug.problem import Problem
from scaleplug.scaling.factors import Factors
from scaleplug.solution import LIMITS, Solution, Status
from scaleplug.solving.mip.big_ms import BigMs
from scaleplug.solving.mip.branch import Node, branch
from scaleplug.solving.mip.claim import ask_solver
from scaleplug.solving.mip.cuts import Cuts
from scaleplug.solving.mip.digits import in_digits, long_rows
from scaleplug.solving.mip.known import Known
from scaleplug.solving.task import Task
from scaleplug.solving.work import work_of

# Past this ratio of M to its row, no integer tolerance keeps a solver from missing an optimum.
HUGE_M = 1e7
# The search gives up after this much work, or this many times that of its first node.
PATIENCE_WORK = 20
PATIENCE_RATIO = 10

LEAKS = "with whole integers, the point is worse than the solver's bound"
MISSED = "the solver missed a point that is known to be feasible"


def search(task: Task, big_ms: BigMs, start: Floats | None = None) -> Known:
    """Searches of one problem share `big_ms`, and with it the points that have been found."""
    return _Search(task, big_ms).run(start)


class _Search:
    def __init__(self, task: Task, big_ms: BigMs) -> None:
        self._task, self._repairs = task, task.may_change_model or task.is_reformulated
        self._big_ms, self._incumbent = big_ms, big_ms.incumbent
        self._cuts = Cuts(task, self._incumbent)
        self._known, self._stalled = Known(), False

    def run(self, start: Floats | None) -> Known:
        problem, runner, big_ms = self._task.problem, self._task.runner, self._big_ms
        open_nodes = [Node(problem.lower, problem.upper, is_root=True)]
        before, patience = runner.work, np.inf
        while open_nodes and not (self._known.ending or self._stalled or runner.work > patience):
            node = open_nodes.pop()
            runner.work += work_of(problem, 0)
            if not self._close(node.bound):
                open_nodes += self._explore(node, start if node.is_root else None)
            if node.is_root and patience == np.inf:
                patience = before + max(PATIENCE_WORK, PATIENCE_RATIO * (runner.work - before))
            if self._incumbent.unbounded:
                self._known = replace(self._known, ending=Status.UNBOUNDED)
        unfinished = f"the search for a better point was not finished{big_ms.still_open()}"
        for node in open_nodes:
            if not self._close(node.bound):
                self._give_up(node.bound, unfinished)
        if not self._repairs and big_ms.entries(big_ms.problem).any():
            self._give_up(-np.inf, "an M is so large that the solver may have missed a point")
        return replace(self._known, best=self._incumbent.best)

    def _explore(self, node: Node, start: Floats | None) -> list[Node]:
        """Solve a node, and return the parts of it that are still open."""
        whole, work = self._task.problem, self._tightened(node)
        if work is None:
            return []
        # Rows with a huge M are left out, which can only lower the bound.
        huge = self._big_ms.entries(work, HUGE_M) & (work is not whole)
        given = work.without_rows(rows_with(work.matrix, huge)) if huge.any() else work
        solution = self._ask(node, self._cuts.added_to(given), start)
        if solution.status == Status.UNBOUNDED and given is not whole and not huge.any():
            aimless = self._ask(node, given.without_objective(), None)  # It may have no point.
            solution = aimless if aimless.status == Status.INFEASIBLE else solution
        if solution.status == Status.INFEASIBLE:
            self._big_ms.is_called_infeasible |= work is whole
            return [node] if work is whole and self._has_new_ms(given) else []

        bound = max(node.bound, -np.inf if solution.bound is None else solution.bound)
        if (values := solution.values) is not None:
            passed = self._incumbent.offer(values).passed
            if not passed or (
                solution.status == Status.OPTIMAL and not self._incumbent.best.meets(bound)
            ):
                self._incumbent.polish(values)
        if solution.status in LIMITS or (solution.status != Status.OPTIMAL and not huge.any()):
            self._stalled = solution.stalled
            self._known = replace(self._known, ending=None if solution.stalled else solution.status)
            if solution.status == Status.UNBOUNDED:
                self._known = replace(self._known, unbounded_part=given)
            self._give_up(bound, solution.message + self._big_ms.still_open())
            return []
        if self._has_new_ms(given):
            return [node]
        if self._close(bound):
            return []
        needs_cuts = self._repairs and (huge.any() or node.is_exact)
        is_cut_off = needs_cuts and values is not None and self._cuts.learn_from(values)
        if self._task.repair and not node.is_exact and not huge.any():
            self._big_ms.keep_clear()
            return [replace(node, bound=bound, is_exact=True)]
        parts = []
        if self._repairs:
            sizes = self._task.survey.row_sizes
            parts = branch(replace(node, bound=bound), work, huge, values, sizes)
        if not parts and is_cut_off:
            return [replace(node, bound=bound)]
        if not parts:
            self._give_up(bound, LEAKS)
        return parts

    def _tightened(self, node: Node) -> Problem | None:
        """The node's problem with its Ms tightened; None if it holds nothing better."""
        problem, tolerances = self._big_ms.problem, self._task.tolerances
        if not self._repairs or (node.is_root and not self._big_ms.entries(problem).any()):
            return self._task.problem
        if node.is_root:
            work = self._big_ms.tightened_whole()
        else:
            narrowed = replace(problem, lower=node.lower, upper=node.upper)
            work = self._big_ms.tightened(moved_to_sides(narrowed, tolerances))
        if work is None or plain_contradictions(work := moved_to_sides(work, tolerances)):
            return None
        return work

    def _has_new_ms(self, given: Problem) -> bool:
        """Whether the sizes of the answer show an M that those of the data did not."""
        if not self._repairs:
            return False
        if given is self._task.problem:
            return bool(self._big_ms.entries(self._big_ms.problem).any())
        return bool(self._big_ms.entries(given, HUGE_M).any())

    def _ask(self, node: Node, given: Problem, start: Floats | None) -> Solution:
        needs_snug_ms = not self._task.runner.backend.tightens_ms
        if needs_snug_ms and self._task.may_change_model and given is self._big_ms.problem:
            given = self._big_ms.snug()
        task = self._task if given is self._task.problem else self._task.about(given)
        settings: dict[str, Any] = {}
        if node.is_exact and (rows := long_rows(given)).any():
            task, start = task.about(in_digits(given, rows)), None
        elif node.is_exact:
            settings = {"integer_tolerance": TIGHT, "feasibility_tolerance": TIGHT}
        if node.is_root or task.runner.deadline < math.inf:
            settings["budget"] = math.inf
        found = self._believed(node, task, *ask_solver(task, node.purpose, start=start, **settings))
        values = found.values
        return replace(found, values=None if values is None else values[: given.shape[1]])

    def _believed(self, node: Node, task: Task, claim: Verdict, factors: Factors) -> Solution:
        """Presolve is behind most false claims, so a claim with no proof is asked for twice."""
        is_refuted, runner = self._is_refuted(node, claim.solution), task.runner
        if (is_refuted or claim.solution.status == Status.INFEASIBLE) and task.repair:
            budget = None if is_refuted else runner.doubting_work
            second = ask_solver(
                task,
                "solve again without presolve",
                budget=budget,
                careful=True,
                integer_tolerance=TIGHT,
            )
            if second[0].solution.status != Status.ERROR and not second[0].solution.stalled:
                claim, factors = second
        if self._is_refuted(node, claim.solution):
            self._give_up(node.bound, MISSED)
        for doubt in claim.faults:
            self._give_up(node.bound, doubt)
        first = self._known.factors or factors
        self._known = replace(self._known, factors=first, witnesses=(runner.backend.name,))
        return claim.solution

    def _is_refuted(self, node: Node, solution: Solution) -> bool:
        values, problem = self._incumbent.best.values, self._task.problem
        whole = problem.integer
        if values is None or ((values < node.lower) | (values > node.upper))[whole].any():
            return False
        if solution.status == Status.OPTIMAL and solution.bound is not None:
            return self._incumbent.best.beats(solution.bound)
        return solution.status == Status.INFEASIBLE

    def _close(self, bound: float) -> bool:
        """Whether a node with this bound needs no more work. If so, the bound is noted."""
        if closed := self._incumbent.best.meets(bound):
            self._known = self._known.closed(bound)
        return closed

    def _give_up(self, bound: float, doubt: str) -> None:
        self._known = self._known.doubted(doubt, bound)
