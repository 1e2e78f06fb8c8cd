"""A part of a MIP that is still to be solved, and what came of solving it."""

import math
from dataclasses import dataclass, replace
from enum import Enum
from typing import Any, Self

from scaleplug.arrays import Floats, Mask
from scaleplug.checking.belief import Doubt
from scaleplug.problem import Problem
from scaleplug.reductions.big_m.propagation import NEARLY_WHOLE
from scaleplug.scaling.factors import Factors
from scaleplug.solution import Solution
from scaleplug.solving.runner import Runner


@dataclass(frozen=True)
class Node:
    """Bounds on the integers, and how the MIP within them is put to the solver.

    A search starts with the whole model and these defaults. Only remedies change them.
    """

    lower: Floats
    upper: Floats
    # No point in the node has a lower objective.
    bound: float = -math.inf
    is_root: bool = True
    # The name of its solve in `result.attempts`, and its budget; None for that of a repair.
    step: str = "solve"
    work: float | None = math.inf
    start: Floats | None = None
    # The remedies that have led here.
    tried: frozenset[object] = frozenset()

    # Solve it although big-Ms remain. Rows with huge ones are then left out.
    accepts_big_ms: bool = False
    # Cut the big-Ms down to a safe size. That loses points, so it gives no bound.
    restricts_big_ms: bool = False
    keeps_placeholders: bool = False
    # Scale by the sizes of these values.
    scaled_by: Floats | None = None
    objective_factor: float | None = None
    # Costs that are nowhere higher than the true ones, so that their bound still holds.
    lower_costs: Floats | None = None
    skips_presolve: bool = False
    # The solver has called it infeasible. That stands if this solve ends with no claim.
    was_called_infeasible: bool = False
    # Tight tolerances, or long rows in digits.
    is_exact: bool = False
    # Take only points that are a whole step better than this objective.
    better_than: float | None = None
    # Seek any point at all: with `ray`, that proves the model unbounded.
    seeks_any_point: bool = False
    ray: Floats | None = None
    # Solve the LP relaxation, and check its answer.
    is_relaxed: bool = False

    def again(self, step: str, **changes: Any) -> list[Self]:
        """The same node, to be solved in another way."""
        return [replace(self, step=step, **changes)]


class Trouble(Enum):
    """Why a node stays open, if the solver's numbers are not to blame."""

    OVERSIZED_M = "a big-M is too large to be given to the solver"
    ROWS_LEFT_OUT = "the rows with huge big-Ms had to be left out"
    PLACEHOLDER = "the model needs its placeholder bounds"
    FAILED = "the solver failed"
    STOPPED = "the solver was stopped"
    UNBOUNDED = "the solver calls the model unbounded"
    NO_RAY = "the solver calls the model unbounded, but no ray was found"
    UNCONFIRMED = "the solver calls the model infeasible"
    REFUTED = "the solver missed a point that is known to be feasible"
    LEAK = "with whole integers, the point is worse than the solver's bound"
    FRACTIONAL = "the LP relaxation leaves a gap"


@dataclass(frozen=True)
class Run:
    """What the solver was given, before it was scaled by `factors`, and what it answered."""

    runner: Runner
    given: Problem
    factors: Factors
    answer: Solution
    has_tight_tolerances: bool
    # The same problem with its placeholder bounds, if any were left out.
    with_placeholders: Problem | None
    # The values at which sizes are measured: the answer's, or else those of the best point.
    sample: Floats | None


@dataclass(frozen=True)
class Trial:
    """One turn of the loop on one node."""

    node: Node
    # The node's problem, with its big-Ms as small as they could be made.
    problem: Problem
    # Which of its coefficients are huge, so that their rows were left out.
    huge: Mask
    # In the variables of `problem`. None while its big-Ms may yet shrink.
    answer: Solution | None = None
    # None if there was no search: bounds, or a checked LP, gave the answer.
    run: Run | None = None

    # The judge's part: the bound that deserves belief, and why it is no better.
    bound: float = -math.inf
    trouble: Trouble | Doubt | None = None

    @property
    def values(self) -> Floats | None:
        return None if self.answer is None else self.answer.values

    @property
    def is_nearly_whole(self) -> bool:
        if self.values is None:
            return False
        fractions = abs(self.values - self.values.round())[self.problem.integer]
        return bool((fractions < NEARLY_WHOLE).all())
