"""From a solver's answer to the bound that deserves belief, and the trouble if the gap is open."""

import math
from dataclasses import replace

import numpy as np

from scaleplug.checking.belief import Belief, Conditions, Doubt, believe
from scaleplug.checking.gap import Gap
from scaleplug.mip.known import Known
from scaleplug.mip.node import Node, Run, Trial, Trouble
from scaleplug.solution import LIMITS, Solution, Status

# The doubts that a solver's noise around zero can raise, by making its variables look tiny.
NOISY = (Doubt.BIG_M, Doubt.SIZES)


def judged(known: Known, trial: Trial) -> Trial:
    """The trial with its `bound`, and with no `trouble` just if the node is closed."""
    node, best = trial.node, known.best
    if trial.answer is None:
        return replace(trial, bound=node.bound, trouble=Trouble.OVERSIZED_M)
    answer = _claim(trial.answer, node.was_called_infeasible)
    belief = _belief(known, trial, answer)
    if belief.doubt in NOISY and (polished := _measured_without_noise(known, trial)):
        trial, belief = polished, _belief(known, polished, answer)
    if belief.doubt is None and (at_best := _measured_at_best_point(known, trial)):
        trial, belief = at_best, _belief(known, at_best, answer)
    inherited = -math.inf if _is_refuted(known, node, node.bound) else node.bound
    is_about_every_point = trial.run is not None and node.better_than is None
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


def _measured_without_noise(known: Known, trial: Trial) -> Trial | None:
    """At the polished answer, if that meets the bound: the solver might as well have given it."""
    run, answer = trial.run, trial.answer
    if run is None or answer is None or answer.values is None or answer.bound is None:
        return None
    if run.sample is None or not known.best.meets(answer.bound):
        return None
    verdict = known.best.polish(answer.values)
    point, task = verdict.solution, known.task
    if not verdict.passed or point.status != Status.OPTIMAL or point.values is None:
        return None
    if not Gap.at(task.problem, point, task.runner.gap).is_closed_by(answer.bound):
        return None
    sample = np.append(point.values, run.sample[point.values.size :])
    return replace(trial, run=replace(run, sample=sample))


def _measured_at_best_point(known: Known, trial: Trial) -> Trial | None:
    """None if that is the solver's answer. Values that are 0 there can show up when polished."""
    run, best = trial.run, known.best.values
    if run is None or run.sample is None or best is None:
        return None
    if run.given.integer.all():
        return None
    sample = np.append(best, run.sample[best.size :])
    shows_no_more = not ((sample != 0) & (run.sample == 0) & ~run.given.integer).any()
    return None if shows_no_more else replace(trial, run=replace(run, sample=sample))


def _belief(known: Known, trial: Trial, answer: Solution) -> Belief:
    if answer.status == Status.INFEASIBLE:
        claimed = math.inf
    elif answer.bound is None or trial.node.seeks_any_point:
        return Belief(-math.inf)
    elif answer.status in (Status.OPTIMAL, *LIMITS):
        claimed = answer.bound
    else:
        return Belief(-math.inf)
    if trial.run is None:
        return Belief(claimed)
    return _in_the_solvers_units(trial.run, claimed)


def _in_the_solvers_units(run: Run, claimed: float) -> Belief:
    runner = run.runner
    factors, weight, backend = run.factors, run.factors.objective, runner.backend
    conditions = Conditions(
        replace(runner.gap, absolute=runner.gap.absolute * weight),
        backend.objective_resolution,
        backend.large_count,
        run.has_tight_tolerances,
    )
    values = None if run.sample is None else run.sample * factors.variables
    belief = believe(factors.scale(run.given), values, claimed * weight, conditions)
    return replace(belief, bound=belief.bound / weight)


def _is_refuted(known: Known, node: Node, bound: float) -> bool:
    """Whether the best point lies in the node, and below this bound on it."""
    if (values := known.best.values) is None:
        return False
    is_inside = ((node.lower <= values) & (values <= node.upper))[known.problem.integer].all()
    return bool(is_inside) and known.best.refutes(bound)


def _needs_recheck(known: Known, trial: Trial, answer: Solution, belief: Belief) -> bool:
    """Presolve is behind most false claims, so a search's "infeasible" is asked for twice.

    That no point is a step better is only a bound, and gets the trust that any bound does.
    """
    is_first_claim = trial.run is not None and not trial.node.skips_presolve
    is_believed = answer.status == Status.INFEASIBLE and belief.bound == math.inf
    is_bound = trial.node.better_than is not None
    return is_believed and is_first_claim and not is_bound and known.task.repair


def _limit_on_objective(trial: Trial) -> float:
    return math.inf if trial.node.better_than is None else trial.node.better_than


def _trouble(known: Known, trial: Trial, answer: Solution, doubt: Doubt | None) -> Trouble | Doubt:
    if answer.status in LIMITS:
        return Trouble.STOPPED
    if trial.run is not None and _needs_placeholders(trial.run):
        return Trouble.PLACEHOLDER
    # The other doubts take only a little off the bound, so they come last.
    if doubt is not None and doubt not in (Doubt.LARGE_COUNTS, Doubt.LAST_STEP):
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


def _needs_placeholders(run: Run) -> bool:
    """Whether the answer passes one that was left out, or there is none without them."""
    whole, values = run.with_placeholders, run.answer.values
    if whole is None:
        return False
    if run.answer.status in (Status.UNBOUNDED, Status.ERROR):
        return True
    if values is None:
        return False
    is_passed = abs(whole.levels(values)) > abs(whole.bounds)
    return bool((is_passed & np.isinf(run.given.bounds)).any())
