"""From a solver's answer to the bound that deserves belief, and the trouble if the gap is open."""

import math
from dataclasses import replace

import numpy as np

from scaleplug.arrays import Floats
from scaleplug.checking.belief import Belief, Conditions, Doubt, believe
from scaleplug.mip.known import Known
from scaleplug.mip.node import Node, Trial, Trouble
from scaleplug.solution import LIMITS, Solution, Status


def judged(known: Known, trial: Trial) -> Trial:
    """The trial with its `bound`, and with no `trouble` just if the node is closed."""
    node, best = trial.node, known.best
    if trial.answer is None:
        return replace(trial, bound=node.bound, trouble=Trouble.OVERSIZED_M)
    answer = _claim(trial.answer, node.was_called_infeasible)
    trial = replace(trial, measured_at=_telling_values(known, trial))
    belief = _belief(known, trial, answer)
    inherited = -math.inf if _is_refuted(known, node, node.bound) else node.bound
    is_about_every_point = trial.given is not None and node.better_than is None
    if is_about_every_point and _is_refuted(known, node, belief.bound):
        return replace(trial, bound=inherited, trouble=Trouble.REFUTED)
    if _needs_recheck(known, trial, answer, belief):
        return replace(trial, bound=inherited, trouble=Trouble.UNCONFIRMED)

    # Bounds from a cutoff, and a row on the objective, lose only points that are no better.
    bound = min(belief.bound, best.objective, _limit_on_objective(trial))
    bound = max(bound, inherited)
    cutoff = known.task.runner.settings.cutoff
    if best.values is None and cutoff is not None and bound > cutoff:
        bound = math.inf
    if bound == math.inf or best.meets(bound):
        return replace(trial, bound=bound)
    return replace(trial, bound=bound, trouble=_trouble(known, trial, answer, belief.doubt))


def _claim(answer: Solution, was_called_infeasible: bool) -> Solution:
    makes_no_claim = answer.status == Status.ERROR or (answer.stalled and answer.values is None)
    return Solution(Status.INFEASIBLE) if was_called_infeasible and makes_no_claim else answer


def _telling_values(known: Known, trial: Trial) -> Floats | None:
    """The answer's own. If it has none, any feasible point shows the sizes better than the data."""
    if trial.raw is None or trial.given is None:
        return None
    has_same_variables = trial.given.shape[1] == known.problem.shape[1]
    return (
        known.best.values if trial.raw.values is None and has_same_variables else trial.raw.values
    )


def _belief(known: Known, trial: Trial, answer: Solution) -> Belief:
    if answer.status == Status.INFEASIBLE:
        claimed = math.inf
    elif answer.bound is None or trial.node.seeks_any_point:
        return Belief(-math.inf)
    elif answer.status in (Status.OPTIMAL, *LIMITS):
        claimed = answer.bound
    else:
        return Belief(-math.inf)
    if trial.given is None or trial.factors is None:
        return Belief(claimed)  # It comes from bounds or a checked LP, and not from a search.

    runner, factors, weight = known.task.runner, trial.factors, trial.factors.objective
    backend = runner.backend
    asked = replace(runner.gap, absolute=runner.gap.absolute * weight)
    is_tight = trial.has_tight_tolerances or trial.node.skips_presolve
    conditions = Conditions(asked, backend.objective_resolution, backend.large_count, is_tight)
    values = trial.measured_at
    scaled = Solution(answer.status, None if values is None else values * factors.variables)
    belief = believe(factors.scale(trial.given), scaled, claimed * weight, conditions)
    return replace(belief, bound=belief.bound / weight)


def _is_refuted(known: Known, node: Node, bound: float) -> bool:
    """Whether the best point lies in the node, and below this bound on it."""
    if (values := known.best.values) is None:
        return False
    is_inside = ((node.lower <= values) & (values <= node.upper))[known.problem.integer].all()
    return bool(is_inside) and known.cuts.hold_at(values) and known.best.refutes(bound)


def _needs_recheck(known: Known, trial: Trial, answer: Solution, belief: Belief) -> bool:
    """Presolve is behind most false claims, so a search's "infeasible" is asked for twice."""
    is_first_claim = trial.given is not None and not trial.node.skips_presolve
    is_believed = answer.status == Status.INFEASIBLE and belief.bound == math.inf
    return is_believed and is_first_claim and known.task.repair


def _limit_on_objective(trial: Trial) -> float:
    return math.inf if trial.node.better_than is None else trial.node.better_than


def _trouble(known: Known, trial: Trial, answer: Solution, doubt: Doubt | None) -> Trouble | Doubt:
    if answer.status in LIMITS:
        return Trouble.STOPPED
    if _needs_placeholders(trial, answer):
        return Trouble.PLACEHOLDER
    if doubt not in (None, Doubt.LARGE_COUNTS, Doubt.LAST_STEP):
        assert doubt is not None
        return doubt
    if trial.huge.any():
        return Trouble.ROWS_LEFT_OUT
    if answer.status == Status.ERROR:
        return Trouble.FAILED
    if answer.status == Status.UNBOUNDED:
        return Trouble.UNBOUNDED
    if trial.node.is_relaxed:
        return Trouble.FRACTIONAL
    if trial.node.seeks_any_point and trial.node.ray is None and known.best.values is not None:
        return Trouble.NO_RAY
    return doubt or Trouble.LEAK


def _needs_placeholders(trial: Trial, answer: Solution) -> bool:
    if trial.task is None or trial.given is None or trial.given is trial.task.problem:
        return False
    values, problem = None if trial.raw is None else trial.raw.values, trial.task.problem
    if answer.status in (Status.UNBOUNDED, Status.ERROR):
        return True
    if values is None:
        return False
    is_passed = abs(problem.levels(values)) > abs(problem.sides)
    return bool((is_passed & np.isinf(trial.given.sides)).any())
