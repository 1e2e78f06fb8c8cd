"""Data that a float32 or a CSV file has rounded: exact as they stand, or meant to fit?

Rounding can leave a model just infeasible. It can also make a redundant equality real, which gives
an exact but absurd optimum. No number tells which was meant, so we depart from the exact answer
only where the plain solver does, and only if its answer passes the check at 1e-6 or better,
once its miss lies in a row that is large enough for it.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from scaleplug.arrays import Mask, absolute, entry_rows, rows_with
from scaleplug.checking.certificates import check_infeasible, plain_contradictions, relaxation
from scaleplug.checking.discrete import check_choice
from scaleplug.checking.gate import gate
from scaleplug.checking.residuals import gradient_terms, nearest_rhs, row_residuals
from scaleplug.checking.tolerances import TOLERANCE, Tolerances
from scaleplug.checking.verdict import Verdict
from scaleplug.fitting.entries import Entries
from scaleplug.precision import PLAIN_TOLERANCE
from scaleplug.problem import Problem
from scaleplug.solution import Solution, Status
from scaleplug.solving.attempts.plans import as_plain_solver
from scaleplug.solving.elastic import least_widened
from scaleplug.solving.task import Outcome, Solve, Task

# As shares of a row's terms: how far data with seven or eight digits can be from fitting.
WIDER_TOLERANCES = (1e-8, 1e-7, 1e-6)
# Where the priced terms of equalities are this many times the objective's, a last digit of their
# data moves the optimum by 1e-6. They are redundant if, so weighted, they cancel to a tenth.
AMPLIFIED = 30
# The plain solvers take a bound for met if it is missed by this much.
FEASIBILITY_TOLERANCE = 1e-7
STEP = "allow for rounded data"


def settle_rounded_data(task: Task, exact: Outcome, solve: Solve) -> Outcome:
    """The exact answer, unless it rests on last digits and the plain solver has another."""
    problem, tolerances = task.problem, task.tolerances
    allowed = (tolerances.relative,) if tolerances.is_given else WIDER_TOLERANCES
    if not task.may_change_model or allowed[-1] <= TOLERANCE:
        return exact
    eased = _without_near_contradictions(task)
    fragile = _fragile(task, eased, exact[0], allowed[-1])
    if not fragile.any():
        return exact

    best = exact
    for other, factors in _other_answers(task, eased, exact[0], allowed[-1], solve):
        verdict = _at_least_tolerance(task, eased, other, allowed)
        if verdict is not None and _is_better(problem, verdict, best[0]):
            best = verdict, factors
    if best is not exact:
        return _departed(task, best[0], fragile), best[1]
    names = problem.named(fragile)
    task.runner.notes.append(f"this answer rests on the last digits of the data of {names}")
    return exact


def _departed(task: Task, verdict: Verdict, fragile: Mask) -> Verdict:
    """With a note; or with a fault if a row of constants misses, since no tolerance covers that."""
    problem, names = task.problem, task.problem.named(fragile)
    if (fragile & problem.is_constant_at).any():
        fault = f"{names} has no variable left, and misses by less than the plain solvers notice"
        return replace(verdict, faults=(fault,))
    assert verdict.tolerances is not None
    task.runner.notes.append(
        f"the data of {names} fit only to their rounding, so rows hold to "
        f"{verdict.tolerances.relative:g}; check_tolerance=1e-9 takes the data as exact"
    )
    return verdict


def _fragile(task: Task, eased: Problem, exact: Verdict, tolerance: float) -> Mask:
    """The rows and variables whose last digits decide the exact answer; none for most answers."""
    problem, found = task.problem, exact.solution
    if plain_contradictions(problem):
        is_eased = (eased.bounds != problem.bounds).any(axis=0)
        return is_eased & (not plain_contradictions(eased))
    if found.dual_ray is not None:
        rows = _thin_conflict(problem, found, tolerance)
    elif problem.is_mip:
        rows = _nearly_met_rows(task, exact, tolerance)
    else:
        rows = _redundant_equalities(problem, exact)
    return np.append(rows, np.zeros(problem.shape[1], bool))


def _thin_conflict(problem: Problem, proof: Solution, tolerance: float) -> Mask:
    """The rows of a certificate that a point within this tolerance might get round."""
    assert proof.dual_ray is not None
    solid = Tolerances(10 * tolerance, is_given=True)  # A certificate must clear a tenth of this.
    return (proof.dual_ray != 0) & (not check_infeasible(relaxation(problem), proof, solid).passed)


def _nearly_met_rows(task: Task, exact: Verdict, tolerance: float) -> Mask:
    """Those that rule out a better point of a MIP, which meets them within this tolerance."""
    problem, x, best = task.problem, exact.rejected, exact.solution.values
    none = np.zeros(problem.shape[0], bool)
    if x is None or (exact.passed and best is not None and problem.cost @ (best - x) <= 0):
        return none
    point = Solution(Status.OPTIMAL, x)
    strict = check_choice(problem, point, task.tolerances)
    if strict.rows is None or strict.miss > PLAIN_TOLERANCE:
        return none
    return (strict.rows.ratios > 0) & check_choice(problem, point, _wider(tolerance)).passed


def _redundant_equalities(problem: Problem, verdict: Verdict) -> Mask:
    """The equalities whose huge duals nearly cancel."""
    m, matrix = problem.shape[0], problem.matrix
    x, duals, none = verdict.solution.values, verdict.solution.duals, np.zeros(m, bool)
    if x is None or duals is None or verdict.tolerances is not None:
        return none
    if not (y := duals * (problem.row_lower == problem.row_upper)).any():
        return none
    priced_terms = abs(y) * (absolute(matrix) @ abs(x))
    if not priced_terms.sum() > AMPLIFIED * (gradient_terms(problem, x) @ abs(x)) > 0:
        return none
    is_heavy = priced_terms > priced_terms.max() / AMPLIFIED
    rows, columns = entry_rows(matrix), matrix.indices
    tenth = 3 / AMPLIFIED * (absolute(matrix).T @ abs(y))
    is_uncancelled = abs(matrix.T @ y) > tenth
    # A light row that helps to cancel a heavy one is of its set, and must cancel too.
    links = is_heavy[rows] | (abs(matrix.data * y[rows]) > tenth[columns])
    links &= (problem.lower < problem.upper)[columns]
    _, block = Entries.of(problem, quadratic=False).where(links).blocks()
    return is_heavy & ~np.isin(block[:m], block[m:][is_uncancelled]) & rows_with(matrix, links)


def _other_answers(
    task: Task, eased: Problem, exact: Verdict, tolerance: float, solve: Solve
) -> Iterator[Outcome]:
    """The plain solver's. But a tolerance from the user is spent in full on a thin conflict."""
    is_spent_in_full = task.tolerances.is_given and exact.solution.dual_ray is not None
    if is_spent_in_full and (widened := _solve_widened(task, eased, tolerance, solve)):
        yield widened
        return
    task = task.on(task.clock.for_repair())
    lenient = task.about(eased, tolerance)
    yield (plain := solve(as_plain_solver(lenient)))
    is_misplaced = not is_spent_in_full and _misses_a_small_row(eased, plain[0], exact, tolerance)
    if is_misplaced and (widened := _solve_widened(task, eased, tolerance, solve)):
        yield widened
    # CBC can take a redundant equality for real where HiGHS's presolve removes it.
    highs = task.runner.with_highs()
    is_lp_optimum = exact.solution.duals is not None and not eased.is_mip
    if is_lp_optimum and highs is not task.runner:
        yield solve(as_plain_solver(replace(lenient, runner=highs)))


def _misses_a_small_row(problem: Problem, plain: Verdict, exact: Verdict, tolerance: float) -> bool:
    """Whether the plain optimum fails, although it meets the exact conflict's rows together.

    The solver leaves all of the miss in any one of them, and a larger one could have borne it.
    """
    found, conflict = plain.solution, exact.solution.dual_ray
    if conflict is None or plain.passed or found.status != Status.OPTIMAL or found.values is None:
        return False
    rows = row_residuals(problem, found.values, _wider(tolerance))
    return bool(abs(conflict) @ rows.excess <= tolerance * (abs(conflict) @ rows.terms))


def _solve_widened(task: Task, eased: Problem, tolerance: float, solve: Solve) -> Outcome | None:
    """With rows that give way by the least share of their size; None if that is over tolerance."""
    rhs = abs(nearest_rhs(eased, np.zeros(eased.shape[0])))
    limits = tolerance * np.where(rhs > 0, rhs, task.survey.row_sizes)
    wider = least_widened(task, limits, STEP)
    return None if wider is None else solve(task.about(wider))


def _at_least_tolerance(
    task: Task, problem: Problem, other: Verdict, allowed: tuple[float, ...]
) -> Verdict | None:
    """The other optimum at the first tolerance at which it passes; None if there is none."""
    if not other.passed or other.solution.status != Status.OPTIMAL:
        return None
    lower, upper = task.problem.bounds
    crossing = np.max((lower - upper) / abs(upper), where=lower > upper, initial=0)
    for tolerance in allowed:
        claim = replace(other, tolerances=_wider(tolerance), optimum_of=None)
        verdict = gate(problem, claim, task.tolerances, task.runner.gap)
        if verdict.passed and crossing <= tolerance:
            return verdict
    return None


def _is_better(problem: Problem, other: Verdict, best: Verdict) -> bool:
    x, other_x = best.solution.values, other.solution.values
    if not best.passed or x is None or other_x is None:
        return True
    objective = problem.objective_at(x)
    gain = objective - problem.objective_at(other_x)
    return gain > PLAIN_TOLERANCE / 10 * abs(objective - problem.offset)


def _without_near_contradictions(task: Task) -> Problem:
    """As the plain solvers read them: bounds that just cross meet, and rows of constants hold."""
    problem = task.problem
    if not plain_contradictions(problem):
        return problem
    lower, upper = bounds = problem.bounds
    crossed = (lower > upper) & (lower - upper <= FEASIBILITY_TOLERANCE)
    unseen = FEASIBILITY_TOLERANCE * min(float(np.median(task.survey.sizes)), 1)
    missed = problem.is_constant_at & np.stack([lower > 0, upper < 0]) & (abs(bounds) <= unseen)
    return problem.with_bounds(np.where(missed, 0, np.where(crossed, upper, bounds)))


def _wider(tolerance: float) -> Tolerances:
    return Tolerances(tolerance, tolerance, is_given=True)
