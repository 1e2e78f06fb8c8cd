"""Solve a MIP: once if it is well formed, and else by a search around its big Ms and leaks."""

import time
from dataclasses import replace

import numpy as np

from scaleplug.arrays import Floats, rows_with
from scaleplug.checking.certificates import plain_contradictions
from scaleplug.checking.discrete import moved_to_sides
from scaleplug.problem import Problem
from scaleplug.scaling.choose import Chosen
from scaleplug.solution import LIMITS, Solution, Status
from scaleplug.solving.context import Context
from scaleplug.solving.mip.big_ms import BigMs
from scaleplug.solving.mip.branch import Node, branch
from scaleplug.solving.mip.claim import HOPELESS, ask_solver
from scaleplug.solving.mip.incumbent import Incumbent

# The search gives up after this many nodes, or once it has taken this many seconds and this many
# times as long as its first node.
MOST_NODES = 2000
PATIENCE_SECONDS = 20
PATIENCE_RATIO = 10

LEAKS = "with whole integers, the point is worse than the solver's bound"


class Search:
    """After `run`, the attributes say what was found and what was proven."""

    def __init__(self, context: Context) -> None:
        self._context, self._repairs = context, context.planner.may_change_model
        self.incumbent = Incumbent(context)
        self.big_ms = BigMs(context, self.incumbent)
        self.bound = np.inf
        # Why the outcome is not proven; empty if it is.
        self.doubts: list[str] = []
        # The solver's word if it ended the search: a limit, unbounded, or an error.
        self.ending: Status | None = None
        self.chosen: Chosen | None = None

    def run(self, start: Floats | None = None) -> None:
        problem = self._context.problem
        open_nodes = [Node(problem.lower, problem.upper, is_root=True)]
        started, patience = time.monotonic(), np.inf
        for _ in range(MOST_NODES):
            if not open_nodes or self.ending or time.monotonic() - started > patience:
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

    def _explore(self, node: Node, start: Floats | None) -> list[Node]:
        """Solve a node, and return the parts of it that are still open."""
        whole, work = self._context.problem, self._tightened(node)
        if work is None:
            return []
        if work is not whole and not (work.semi | work.discrete & (work.lower < work.upper)).any():
            self._settle_leaf(node, work)
            return []
        # Rows with a hopeless M are left out, which can only lower the bound.
        hopeless = self.big_ms.entries(work, HOPELESS) & (work is not whole)
        given = work.without_rows(rows_with(work.matrix, hopeless)) if hopeless.any() else work
        solution = self._ask(node, given, start)
        if solution.status == Status.INFEASIBLE:
            return []

        bound = max(node.bound, -np.inf if solution.bound is None else solution.bound)
        if (values := solution.values) is not None:
            passed = self.incumbent.offer(values).passed
            if not passed or (
                solution.status == Status.OPTIMAL and not self.incumbent.meets(bound)
            ):
                self.incumbent.polish(values)
        if solution.status in LIMITS or (solution.status != Status.OPTIMAL and not hopeless.any()):
            self.ending = solution.status
            self._give_up(bound, solution.message)
            return []
        if self._repairs and self._has_new_ms(given):
            return [node]
        if self._close(bound):
            return []
        parts = []
        if self._repairs:
            sizes = self._context.reference.rows
            parts = branch(replace(node, bound=bound), work, hopeless, values, sizes)
        if not parts:
            self._give_up(bound, LEAKS)
        return parts

    def _tightened(self, node: Node) -> Problem | None:
        """The node's problem with its Ms tightened; None if it holds nothing better."""
        problem, reference = self.big_ms.problem, self._context.reference
        if not self._repairs or (node.is_root and not self.big_ms.entries(problem).any()):
            return self._context.problem
        if node.is_root:
            work = self.big_ms.tightened_whole()
        else:
            narrowed = replace(problem, lower=node.lower, upper=node.upper)
            work = self.big_ms.tightened(moved_to_sides(narrowed, reference))
        if work is None or plain_contradictions(work := moved_to_sides(work, reference)):
            return None
        return work

    def _has_new_ms(self, given: Problem) -> bool:
        """Whether the sizes of the answer show an M that those of the data did not."""
        if given is self._context.problem:
            return bool(self.big_ms.entries(self.big_ms.problem).any())
        return bool(self.big_ms.entries(given, HOPELESS).any())

    def _settle_leaf(self, node: Node, work: Problem) -> None:
        if not self.incumbent.polish(np.clip(0.0, work.lower, work.upper)).passed:
            self._give_up(node.bound, "an LP with all integers fixed failed the check")

    def _ask(self, node: Node, given: Problem, start: Floats | None) -> Solution:
        """Presolve is behind most false claims, so a claim with no proof is asked for twice."""
        context = self._context if given is self._context.problem else self._context.about(given)
        claim = ask_solver(
            context, "solve" if node.is_root else "branch on an integer", start=start
        )
        unproven = claim.solution.status == Status.INFEASIBLE or self._is_refuted(
            node, claim.solution
        )
        if unproven and context.planner.repair:
            second = ask_solver(context, "solve again without presolve", careful=True)
            claim = claim if second.solution.status == Status.ERROR else second
        if self._is_refuted(node, claim.solution):
            self._give_up(node.bound, "the solver missed a point that is known to be feasible")
        elif claim.doubt:
            self._give_up(node.bound, claim.doubt)
        self.chosen = self.chosen or claim.chosen
        return claim.solution

    def _is_refuted(self, node: Node, solution: Solution) -> bool:
        values, problem = self.incumbent.values, self._context.problem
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
