"""Solve a MIP: once if it is well formed, and else by a search around its big Ms and leaks."""

import math
import time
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
from scaleplug.solving.mip.incumbent import Incumbent
from scaleplug.solving.task import Task

# Past this ratio of M to its row, no integer tolerance keeps a solver from missing an optimum.
HUGE_M = 1e7
# The search gives up after this many nodes, or once it has taken this many seconds and this many
# times as long as its first node.
MOST_NODES = 2000
PATIENCE_SECONDS = 20
PATIENCE_RATIO = 10

LEAKS = "with whole integers, the point is worse than the solver's bound"


class Search:
    """After `run`, the attributes say what was found and what was proven."""

    def __init__(self, task: Task, earlier: "Search | None" = None) -> None:
        """A second search shares the points and the tightened Ms of the `earlier` one."""
        self._task, self._repairs = task, task.may_change_model
        self.incumbent: Incumbent = earlier.incumbent if earlier else Incumbent(task)
        self.big_ms: BigMs = earlier.big_ms if earlier else BigMs(task, self.incumbent)
        self._cuts = Cuts(task, self.incumbent)
        self.bound = np.inf
        # Why the outcome is not proven; empty if it is.
        self.doubts: list[str] = []
        # The solver's word if it ended the search: a limit, unbounded, or an error.
        self.ending: Status | None = None
        self.factors: Factors | None = None
        self._stalled = False

    def run(self, start: Floats | None = None) -> None:
        problem = self._task.problem
        open_nodes = [Node(problem.lower, problem.upper, is_root=True)]
        started, patience = time.monotonic(), np.inf
        for _ in range(MOST_NODES):
            if (
                not open_nodes
                or self.ending
                or self._stalled
                or time.monotonic() - started > patience
            ):
                break
            node = open_nodes.pop()
            if not self._close(node.bound):
                open_nodes += self._explore(node, start if node.is_root else None)
            if node.is_root:
                patience = max(PATIENCE_SECONDS, PATIENCE_RATIO * (time.monotonic() - started))
            if self.incumbent.unbounded:
                self.ending = Status.UNBOUNDED
        for node in open_nodes:
            if not self._close(node.bound):
                self._give_up(node.bound, "the search for a better point was not finished")
        if not self._repairs and self.big_ms.entries(self.big_ms.problem).any():
            self._give_up(-np.inf, "an M is so large that the solver may have missed a point")

    def take_floor(self, solution: Solution, claim: Verdict) -> None:
        """Add the plain solver's point. Its bound settles the matter if it deserves belief."""
        incumbent = self.incumbent
        if solution.values is not None:
            incumbent.offer(solution.values)
            incumbent.polish(solution.values)
        bound = solution.bound if solution.status == Status.OPTIMAL else None
        believable = claim.passed and not self.big_ms.entries(self.big_ms.problem).any()
        if believable and bound is not None and incumbent.is_proven_by(bound):
            self.bound, self.doubts, self.ending = bound, [], None
            return
        if incumbent.values is not None and incumbent.beats(self.bound):
            self.bound = np.inf
            self._give_up(-np.inf, "the solver missed a point that is known to be feasible")
        if incumbent.values is not None and self.ending == Status.ERROR:
            self.ending = None

    def _explore(self, node: Node, start: Floats | None) -> list[Node]:
        """Solve a node, and return the parts of it that are still open."""
        whole, work = self._task.problem, self._tightened(node)
        if work is None:
            return []
        # Rows with a huge M are left out, which can only lower the bound.
        huge = self.big_ms.entries(work, HUGE_M) & (work is not whole)
        given = work.without_rows(rows_with(work.matrix, huge)) if huge.any() else work
        solution = self._ask(node, self._cuts.added_to(given), start)
        if solution.status == Status.INFEASIBLE:
            self.big_ms.is_called_infeasible |= work is whole
            return [node] if work is whole and self._has_new_ms(given) else []

        bound = max(node.bound, -np.inf if solution.bound is None else solution.bound)
        if (values := solution.values) is not None:
            passed = self.incumbent.offer(values).passed
            if not passed or (
                solution.status == Status.OPTIMAL and not self.incumbent.meets(bound)
            ):
                self.incumbent.polish(values)
        if solution.status in LIMITS or (solution.status != Status.OPTIMAL and not huge.any()):
            self._stalled = solution.stalled
            self.ending = None if solution.stalled else solution.status
            self._give_up(bound, solution.message)
            return []
        if self._has_new_ms(given):
            return [node]
        if self._close(bound):
            return []
        needs_cuts = self._repairs and (huge.any() or node.is_exact)
        is_cut_off = needs_cuts and values is not None and self._cuts.learn_from(values)
        if self._task.repair and not node.is_exact and not huge.any():
            self.big_ms.keep_clear()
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
        problem, tolerances = self.big_ms.problem, self._task.tolerances
        if not self._repairs or (node.is_root and not self.big_ms.entries(problem).any()):
            return self._task.problem
        if node.is_root:
            work = self.big_ms.tightened_whole()
        else:
            narrowed = replace(problem, lower=node.lower, upper=node.upper)
            work = self.big_ms.tightened(moved_to_sides(narrowed, tolerances))
        if work is None or plain_contradictions(work := moved_to_sides(work, tolerances)):
            return None
        return work

    def _has_new_ms(self, given: Problem) -> bool:
        """Whether the sizes of the answer show an M that those of the data did not."""
        if not self._repairs:
            return False
        if given is self._task.problem:
            return bool(self.big_ms.entries(self.big_ms.problem).any())
        return bool(self.big_ms.entries(given, HUGE_M).any())

    def _ask(self, node: Node, given: Problem, start: Floats | None) -> Solution:
        task = self._task if given is self._task.problem else self._task.about(given)
        settings: dict[str, Any] = {}
        if node.is_exact and (rows := long_rows(given)).any():
            task, start = task.about(in_digits(given, rows)), None
        elif node.is_exact:
            settings = {"integer_tolerance": TIGHT, "feasibility_tolerance": TIGHT}
        # With a time limit no budget is needed, since the plain solver is tried meanwhile.
        if node.is_root or task.runner.deadline < math.inf:
            settings["seconds"] = math.inf
        found = self._believed(node, task, *ask_solver(task, node.purpose, start=start, **settings))
        values = found.values
        return replace(found, values=None if values is None else values[: given.shape[1]])

    def _believed(self, node: Node, task: Task, claim: Verdict, factors: Factors) -> Solution:
        """Presolve is behind most false claims, so a claim with no proof is asked for twice."""
        unproven = claim.solution.status == Status.INFEASIBLE or self._is_refuted(
            node, claim.solution
        )
        if unproven and task.repair:
            second = ask_solver(
                task, "solve again without presolve", careful=True, integer_tolerance=TIGHT
            )
            if second[0].solution.status != Status.ERROR and not second[0].solution.stalled:
                claim, factors = second
        if self._is_refuted(node, claim.solution):
            self._give_up(node.bound, "the solver missed a point that is known to be feasible")
        for doubt in claim.faults:
            self._give_up(node.bound, doubt)
        self.factors = self.factors or factors
        return claim.solution

    def _is_refuted(self, node: Node, solution: Solution) -> bool:
        values, problem = self.incumbent.values, self._task.problem
        whole = problem.integer & ~problem.semi
        if values is None or ((values < node.lower) | (values > node.upper))[whole].any():
            return False
        if solution.status == Status.OPTIMAL and solution.bound is not None:
            return self.incumbent.beats(solution.bound)
        return solution.status == Status.INFEASIBLE

    def _close(self, bound: float) -> bool:
        """Whether a node with this bound needs no more work. If so, the bound is noted."""
        if closed := self.incumbent.meets(bound):
            self.bound = min(self.bound, bound)
        return closed

    def _give_up(self, bound: float, doubt: str) -> None:
        self.bound = min(self.bound, bound)
        if doubt not in self.doubts:
            self.doubts.append(doubt)
