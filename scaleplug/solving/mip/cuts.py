"""Rows of ones that cannot leak (combinatorial Benders cuts; Codato and Fischetti, 2006).

If a choice of the integers leaves an infeasible LP, an irreducible certificate names the few to
blame. One of them must move, however large the Ms are.
"""

import numpy as np
import scipy.sparse as sp

from scaleplug.arrays import Floats
from scaleplug.checking.discrete import fixed_lp
from scaleplug.problem import Problem
from scaleplug.solving.mip.incumbent import Incumbent
from scaleplug.solving.reduce import irreducible
from scaleplug.solving.task import Task


class Cuts:
    """Each holds for every feasible point of the task's problem."""

    def __init__(self, task: Task, incumbent: Incumbent) -> None:
        self._task, self._problem, self._incumbent = task, task.problem, incumbent
        self._rows: dict[bytes, tuple[sp.csr_array, float]] = {}

    def added_to(self, problem: Problem) -> Problem:
        if not self._rows:
            return problem
        rows, sides = zip(*self._rows.values(), strict=True)
        return problem.with_rows(sp.vstack(rows), np.array(sides), "a cut")

    def learn_from(self, values: Floats) -> bool:
        """Whether a cut is new. Once all the moves of one are made, the point may give another."""
        known, runner = len(self._rows), self._task.runner
        allowed = runner.work + runner.repair_work
        whole = np.where(self._problem.integer, np.rint(values), values)
        while (moves := self._moves(whole)) is not None and moves.tobytes() not in self._rows:
            self._rows[moves.tobytes()] = sp.csr_array(moves[None]), float(moves @ whole + 1)
            whole = whole + moves
            if runner.work > allowed:
                break
        return len(self._rows) > known

    def _moves(self, whole: Floats) -> Floats | None:
        """For each integer, the way that weakens the certificate; None if that makes no cut."""
        problem = self._problem
        verdict = self._incumbent.polish(whole)
        if not verdict.passed or (ray := verdict.solution.dual_ray) is None:
            return None
        lp = self._task.about(fixed_lp(problem, whole, self._task.tolerances))
        ray = irreducible(lp, ray)
        moves = np.sign(problem.matrix.T @ ray) * problem.integer
        moves[np.where(moves > 0, whole >= problem.upper, whole <= problem.lower)] = 0
        # The sum counts moves only if none of them can go the other way.
        can_go_back = np.where(moves > 0, whole > problem.lower, whole < problem.upper)
        return moves + 0.0 if moves.any() and not can_go_back[moves != 0].any() else None
