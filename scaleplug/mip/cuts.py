"""Rows of ones that cannot leak (combinatorial Benders cuts; Codato and Fischetti, 2006).

If the LP with the integers fixed is infeasible, it has a certificate. A feasible point must move
one of the integers that weaken it, whatever the big-Ms are.
"""

import numpy as np
import scipy.sparse as sp

from scaleplug.arrays import Floats
from scaleplug.mip.incumbent import Incumbent
from scaleplug.mip.polish import loosest_lp
from scaleplug.problem import Problem
from scaleplug.solving.irreducible import irreducible
from scaleplug.solving.task import Task


class Cuts:
    """Each holds for every feasible point."""

    def __init__(self, task: Task, best: Incumbent) -> None:
        self._task, self._problem, self._best = task, task.problem, best
        self._rows: dict[bytes, tuple[sp.csr_array, float]] = {}

    def added_to(self, problem: Problem) -> Problem:
        if not self._rows:
            return problem
        rows, rhs = zip(*self._rows.values(), strict=True)
        return problem.with_rows(sp.vstack(rows), np.array(rhs), "a cut")

    def cut_off_infeasible(self, values: Floats) -> bool:
        """Whether a cut is new. Once all the moves of one are made, the point may give another."""
        count, clock = len(self._rows), self._task.clock.for_repair()
        whole = np.where(self._problem.integer, np.rint(values), values)
        while not clock.is_spent and (gains := self._towards_feasible(whole)) is not None:
            if (moves := self._add(whole, gains)) is None:
                break
            whole = whole + moves
        return len(self._rows) > count

    def _towards_feasible(self, whole: Floats) -> Floats | None:
        """What a unit of each variable takes from the certificate; None if there is none."""
        verdict = self._best.polish(whole)
        if not verdict.passed or (ray := verdict.solution.dual_ray) is None:
            return None
        lp = self._task.for_own_lp(loosest_lp(self._task, whole))
        return self._problem.matrix.T @ irreducible(lp, ray)

    def _add(self, whole: Floats, gains: Floats) -> Floats | None:
        """The way that each integer can go to gain; None if those make no new cut."""
        problem = self._problem
        moves = np.sign(gains) * problem.integer + 0.0
        moves[np.where(moves > 0, whole >= problem.upper, whole <= problem.lower)] = 0
        # The sum counts moves only if none of them can go the other way.
        can_go_back = np.where(moves > 0, whole > problem.lower, whole < problem.upper)
        if not moves.any() or can_go_back[moves != 0].any() or moves.tobytes() in self._rows:
            return None
        self._rows[moves.tobytes()] = sp.csr_array(moves[None]), float(moves @ whole + 1)
        return moves
