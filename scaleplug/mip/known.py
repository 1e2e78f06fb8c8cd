"""All that is known of a MIP. The loop reads and writes this record, and has no other state."""

import math
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from scaleplug.arrays import Floats
from scaleplug.checking.big_m import last_bits
from scaleplug.checking.certificates import whole_bounds
from scaleplug.checking.verdict import Evidence, Verdict
from scaleplug.mip.big_ms import BigMs
from scaleplug.mip.cuts import Cuts
from scaleplug.mip.incumbent import Incumbent
from scaleplug.mip.node import Node, Trouble
from scaleplug.problem import Problem
from scaleplug.scaling.factors import Factors
from scaleplug.solution import Status
from scaleplug.solving.attempts.plans import differs_from_plain
from scaleplug.solving.clock import Clock
from scaleplug.solving.task import Task


@dataclass
class Known:
    # The solver, clock and options of this search.
    task: Task
    # The task's problem, with room for every point that the check would pass.
    problem: Problem

    # These hold for the model, so all searches of it share them.
    best: Incumbent
    big_ms: BigMs
    cuts: Cuts

    # The nodes that are still to be solved; the last is next.
    open: list[Node] = field(default_factory=list)
    # The least bound of all other nodes.
    bound: float = math.inf
    # Why some of those were given up with the gap open.
    doubts: list[str] = field(default_factory=list)
    # Set if a limit or an error of the solver ended the search.
    ending: Status | None = None
    may_move_origin: bool = False
    # Set if an answer has shown the need for a new origin. The search then starts again from it.
    new_origin: Floats | None = None
    # The budget for cuts and branching, from the first of them on.
    patience: Clock | None = None
    # Whether every bound comes from a checked LP.
    is_proven: bool = True
    # Those of the first solve; None if the solver was never asked.
    factors: Factors | None = None
    # Whether the LP relaxation has a point, if that was asked.
    relaxation: Verdict | None = None

    @classmethod
    def of(cls, task: Task) -> Self:
        lower, upper = whole_bounds(task.problem)
        if not np.array_equal([lower, upper], [task.problem.lower, task.problem.upper]):
            task = replace(task, problem=replace(task.problem, lower=lower, upper=upper))
        problem, best = _with_last_bits(task.problem), Incumbent(task)
        return cls(task, problem, best, BigMs(task, problem), Cuts(task, best))

    def for_new_search(self, task: Task) -> Self:
        shared = self.problem, self.best, self.big_ms, self.cuts
        return type(self)(task, *shared, relaxation=self.relaxation)

    def root(self, start: Floats | None = None, work: float = math.inf) -> Node:
        """The whole model. `work` is the budget of its first solve."""
        return Node(self.problem.lower, self.problem.upper, start=start, work=work)

    @property
    def certificate(self) -> Floats | None:
        """Weights of the rows that prove even the relaxation infeasible."""
        proof = self.relaxation
        return proof.solution.dual_ray if proof is not None and proof.passed else None

    @property
    def may_rewrite(self) -> bool:
        """Whether big-Ms may be made smaller, cut and branched on. Those of our own always may."""
        return self.task.may_change_model or self.task.is_reformulated

    @property
    def plain_solve_can_run(self) -> bool:
        """Whether the model as written differs from ours, and can be given to a solver."""
        has_big_ms = self.task.may_change_model and self.big_ms.entries(self.problem).any()
        differs = has_big_ms or differs_from_plain(self.task)
        return bool(differs) and not self.problem.rows_with_infinite_m.any()

    @property
    def evidence(self) -> Evidence:
        return "proof" if self.is_proven and self.is_settled else "one_solve"

    @property
    def is_over(self) -> bool:
        is_cut_short = self.ending is not None or self.new_origin is not None
        is_spent = self.patience is not None and self.patience.work_left <= 0
        return not self.open or is_cut_short or is_spent or self.best.unbounded is not None

    @property
    def is_refuted(self) -> bool:
        """Whether a point, perhaps from another search, shows this one's claim to be false."""
        has_point = self.best.values is not None
        return self.best.refutes(self.bound) or (has_point and self.bound == math.inf)

    @property
    def is_settled(self) -> bool:
        """Whether the search has shown the best point to be optimal, or that there is none."""
        if self.best.values is None:
            return self.bound == math.inf
        return self.best.is_near_enough(self.bound) and not self.is_refuted

    @property
    def faults(self) -> tuple[str, ...]:
        """Why the search is not settled."""
        if self.is_settled:
            return ()
        return (Trouble.REFUTED.value,) if self.is_refuted else tuple(dict.fromkeys(self.doubts))

    def set_aside(self, node: Node, bound: float, doubt: str | None = None) -> None:
        """The node gets no more work. `doubt` says why, if its bound does not close the gap."""
        self.bound = min(self.bound, bound)
        self.is_proven &= node.is_relaxed
        if doubt is not None:
            self.doubts.append(doubt)


def _with_last_bits(problem: Problem) -> Problem:
    """With each right-hand side that a big-M has rounded moved out by its last bit."""
    if not (bits := last_bits(problem)).any():
        return problem
    return problem.widened(bits, bits)
