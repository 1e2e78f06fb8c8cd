"""Data that a float32 or a CSV file has rounded: exact as they stand, or meant to fit?

Rounding can leave a model infeasible by a hair. It can also make a redundant equality real, which
gives an exact but absurd optimum. The answer that was meant misses a few rows by that hair.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import scipy.sparse as sp

from scaleplug.arrays import Floats, Mask, absolute, entry_rows, group_max, magnitudes, rows_with
from scaleplug.checking.certificates import check_infeasible, combination, plain_contradictions
from scaleplug.checking.discrete import fixed_lp
from scaleplug.checking.optimality import check_optimum, check_point
from scaleplug.checking.residuals import gradient_terms, nearest_sides
from scaleplug.checking.tolerances import TOLERANCE, Tolerances
from scaleplug.checking.verdict import Verdict
from scaleplug.fitting.entries import Entries
from scaleplug.precision import PLAIN_TOLERANCE, is_rounded, is_single, long_fractions
from scaleplug.problem import Problem
from scaleplug.solution import Status
from scaleplug.solving.attempts.plans import no_factors
from scaleplug.solving.loop import solve_lp
from scaleplug.solving.mip.claim import judged_claim
from scaleplug.solving.task import Outcome, Solve, Task

# As shares of a row's terms: how far data with seven or eight digits can be from fitting.
HAIRS = (1e-8, 1e-7, 1e-6)
# A hair in one row is none if a large coefficient makes it more than this in another.
VISIBLE_MISS = 1e-3
# Where the priced terms of equalities are this many times the objective's, a last digit of their
# data moves the optimum by 1e-6. They are redundant if, so weighted, they cancel to a tenth.
AMPLIFIED = 30
# Each frees one equality of every redundant set that shows.
ROUNDS = 8


def settle_rounded_data(task: Task, exact: Outcome, solve: Solve) -> Outcome:
    """The answer that was meant, if the exact one rests on the last digits of the data.

    It is verified if the numbers to blame look rounded, or the user's tolerance covers its miss.
    """
    tolerances, problem = task.tolerances, task.problem
    hairs = (tolerances.relative,) if tolerances.is_given else HAIRS
    if not task.may_change_model or hairs[-1] <= TOLERANCE:
        return exact
    outcome, eased = exact, _without_near_contradictions(task)
    blamed = (eased.sides != problem.sides).any(axis=0)
    meant = eased
    if exact[0].solution.status == Status.INFEASIBLE:
        if (near := _near_optimum(task, eased, exact[0], hairs[-1], solve)) is None:
            return exact
        eased, outcome, conflict = near
        blamed[: conflict.size] |= conflict
    for _ in range(ROUNDS):
        redundant, spare = _redundant_equalities(meant, outcome[0])
        if not spare.any():
            break
        freer = eased.without_rows(spare)
        if not _met(meant, found := solve(task.about(freer), outcome[0].solution), hairs[-1:]):
            break
        eased, outcome = freer, found
        blamed[: spare.size] |= redundant
    if outcome is exact or _agree(problem, exact[0], outcome[0], hairs[-1]):
        return exact
    if (verdict := _met(meant, outcome, hairs)) is None:
        return exact

    names = problem.named(blamed)
    is_provable = not (blamed & problem.constant_nodes).any()
    if is_provable and (tolerances.is_given or _look(is_rounded, problem, blamed)):
        note = (
            f"the data of {names} fit only to their rounding, so rows hold to {verdict.tolerance:g}"
        )
        task.runner.note(f"{note}; check_tolerance=1e-9 takes the data as exact")
        return verdict, outcome[1]
    fault = (
        f"the answer misses {names} by a hair, and exact data give another: "
        "check_tolerance=1e-6 accepts this one, and check_tolerance=1e-9 gives that"
    )
    return replace(verdict, faults=(fault,)), outcome[1]


def _met(problem: Problem, found: Outcome, hairs: tuple[float, ...]) -> Verdict | None:
    """An optimum of an eased problem as one of this, at the first tolerance that it meets."""
    verdict, answer = found[0], found[0].solution
    if not verdict.passed or answer.status != Status.OPTIMAL or answer.values is None:
        return None
    for hair in hairs:
        lenient = Tolerances(hair, hair, is_given=True)
        if problem.discrete.any():
            judged = check_point(fixed_lp(problem, answer.values, lenient), answer, lenient)
        else:
            judged = check_optimum(problem, answer, lenient)
        if judged.passed:
            return replace(judged, evidence=verdict.evidence, tolerance=hair)
    return None


def _agree(problem: Problem, exact: Verdict, other: Verdict, hair: float) -> bool:
    x, meant = exact.solution.values, other.solution.values
    if not exact.passed or x is None or meant is None:
        return False
    return abs(problem.objective_at(x) - problem.objective_at(meant)) <= hair / 10 * abs(
        problem.objective_at(x) - problem.offset
    )


def _redundant_equalities(problem: Problem, verdict: Verdict) -> tuple[Mask, Mask]:
    """The equalities whose huge duals nearly cancel; and the one of each set that weighs most."""
    m, matrix = problem.shape[0], problem.matrix
    x, duals, none = verdict.solution.values, verdict.solution.duals, np.zeros(m, bool)
    if x is None or duals is None or problem.discrete.any() or verdict.tolerance is not None:
        return none, none
    y = duals * (problem.row_lower == problem.row_upper)
    shares = abs(y) * (absolute(matrix) @ abs(x))
    if not shares.sum() > AMPLIFIED * (gradient_terms(problem, x) @ abs(x)) > 0:
        return none, none
    heavy = shares > shares.max() / AMPLIFIED
    rows, columns = entry_rows(matrix), matrix.indices
    shows = 3 / AMPLIFIED * (absolute(matrix).T @ abs(y))
    stands = abs(matrix.T @ y) > shows
    # A light row that helps to cancel a heavy one is of its set, and must cancel too.
    entries = heavy[rows] | (abs(matrix.data * y[rows]) > shows[columns])
    entries &= (problem.lower < problem.upper)[columns]
    count, block = Entries.of(problem, quadratic=False).where(entries).blocks()
    redundant = heavy & ~np.isin(block[:m], block[m:][stands]) & rows_with(matrix, entries)
    heaviest = np.flatnonzero(
        redundant & (shares == group_max(block[:m], shares, count)[block[:m]])
    )
    return redundant, np.isin(np.arange(m), heaviest[np.unique(block[heaviest], True)[1]])


def _near_optimum(
    task: Task, given: Problem, exact: Verdict, hair: float, solve: Solve
) -> tuple[Problem, Outcome, Mask] | None:
    """For an infeasible problem: one a hair wider, its outcome, and the rows in conflict."""
    if plain_contradictions(given) or given.endless_rows.any():
        return None
    if plain_contradictions(task.problem):
        return given, solve(task.about(given)), np.zeros(0, bool)
    if (ray := exact.solution.dual_ray) is None:
        return _by_loose_search(task, hair) if given.discrete.any() else None
    solid = Tolerances(10 * hair, is_given=True)  # A certificate must clear a tenth of this.
    if check_infeasible(given.relaxed(), exact.solution, solid).passed:
        return None
    if (misses := _least_misses(task, hair)) is None:
        return None
    conflict = ray != 0
    # A miss that the plain solvers would see takes more to excuse: float32, or a sum that is off.
    amounts = abs(misses)
    is_seen = (
        amounts.max() > PLAIN_TOLERANCE
        or abs(ray) @ amounts > VISIBLE_MISS * abs(ray[conflict]).min()
    )
    is_sum = (
        not combination(given, ray)[0].any() and np.equal(*given.sides)[: ray.size][conflict].all()
    )
    nodes = np.append(conflict, np.zeros(given.shape[1], bool))
    if (
        is_seen
        and not task.tolerances.is_given
        and not _look(is_rounded if is_sum else is_single, given, nodes)
    ):
        return None
    lower, upper = given.row_lower + misses.clip(max=0), given.row_upper + misses.clip(0)
    wider = replace(given, row_lower=lower, row_upper=upper)
    return wider, solve(task.about(wider)), conflict


def _least_misses(task: Task, hair: float) -> Floats | None:
    """How far each row must give way, down or up; None if a hair of each is too little."""
    lp = task.problem.relaxed()
    (m, n), sides = lp.shape, abs(nearest_sides(lp, np.zeros(lp.shape[0])))
    hairs = sp.diags_array(hair * np.where(sides > 0, sides, task.survey.row_sizes))
    elastic = Problem.linear(
        sp.hstack([lp.matrix, hairs, -hairs]),
        np.append(np.zeros(n), np.ones(2 * m)),
        (lp.row_lower, lp.row_upper),
        (np.append(lp.lower, np.zeros(2 * m)), np.append(lp.upper, np.ones(2 * m))),
    )
    found = solve_lp(task.about(elastic, TOLERANCE / 1000), "allow for rounded data")[0].solution
    if found.status != Status.OPTIMAL or found.values is None:
        return None
    down, up = np.split(found.values[n:], 2)
    return 1.001 * (hairs @ (up - down))


def _by_loose_search(task: Task, hair: float) -> tuple[Problem, Outcome, Mask] | None:
    """Where only the integers are to blame, the solver's own tolerance has to find the point."""
    problem, factors, most = task.problem, no_factors(task), min(hair, PLAIN_TOLERANCE)
    loose: dict[str, Any] = {"careful": True, "careful_tolerance": most, "integer_tolerance": most}
    found = task.runner.solve(
        "allow for rounded data", problem, factors, task.runner.doubting_work, **loose
    )
    if found.status != Status.OPTIMAL or found.values is None:
        return None
    x = np.clip(found.values, problem.lower, problem.upper)
    x = np.where(problem.integer, np.rint(x), x)
    if not 0 < (misses := problem.row_excess(x)).max(initial=0) <= most:
        return None
    touched = np.isin(problem.matrix.indices, problem.matrix[np.flatnonzero(misses)].indices)
    claim = judged_claim(task, factors, replace(found, values=x))
    return problem, (claim, factors), rows_with(problem.matrix, touched)


def _without_near_contradictions(task: Task) -> Problem:
    """Sides that cross by a hair meet, and rows of constants that miss by one hold."""
    problem = task.problem
    if not plain_contradictions(problem):
        return problem
    lower, upper = sides = problem.sides
    crossed = (lower > upper) & (lower - upper <= PLAIN_TOLERANCE * np.minimum(abs(upper), 1))
    hair = PLAIN_TOLERANCE * min(float(np.median(task.survey.sizes)), 1)
    missed = problem.constant_nodes & np.stack([lower > 0, upper < 0]) & (abs(sides) <= hair)
    return problem.with_sides(np.where(missed, 0, np.where(crossed, upper, sides)))


def _look(test: Callable[[Floats], Mask], problem: Problem, nodes: Mask) -> bool:
    """Whether at least half of the long numbers in these rows and their bounds pass the test."""
    rows = problem.matrix[np.flatnonzero(nodes[: problem.shape[0]])]
    bounds = problem.sides[:, problem.shape[0] + np.unique(rows.indices)]
    numbers = long_fractions(magnitudes(rows.data, *problem.sides[:, nodes], *bounds))
    return bool(numbers.size and test(numbers).mean() >= 0.5)
