"""What `check` returns."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from scaleplug.arrays import Floats, tolerating_extremes
from scaleplug.checking.foreign import Misses, point_misses, price_misses
from scaleplug.checking.tolerances import Tolerances
from scaleplug.errors import ModelError
from scaleplug.plain import plain, printable, stored
from scaleplug.problem import Problem
from scaleplug.readings.round_off import UNCLEAR, is_negligible
from scaleplug.survey import take_survey
from scaleplug.survey.convexity import convexifying_shift, nonconvex_variable
from scaleplug.survey.round_off.record import Reading

FORMAT_VERSION = 1
KEPT, SHOWN = 10, 5
CLEANED = "numbers that look like round-off were taken for zero; `analyze` names them"
WORDS = {
    "row": "is violated by {:.3g}",
    "bound": "is {:.3g} outside the values that it may take",
    "integer": "is {:.3g} from a whole number",
    "price": "would improve the objective by {:.3g} a unit, at these duals",
    "gap": "leaves {:.3g} of the duality gap",
}


@stored
@dataclass(frozen=True)
class Miss:
    """`amount` is in the model's units, and `ratio` is that over what is allowed."""

    name: str
    kind: str
    amount: float
    ratio: float

    def __str__(self) -> str:
        return f"{self.name} {WORDS[self.kind].format(self.amount)}"


@stored
@dataclass(frozen=True, kw_only=True, repr=False)
class Check:
    """The judgement of an answer. It is true if nothing was found wrong."""

    feasible: bool
    # None if optimality was not judged; `notes` says why.
    optimal: bool | None
    objective: float
    tolerance: float
    # The worst first.
    rows: tuple[Miss, ...]
    variables: tuple[Miss, ...]
    notes: tuple[str, ...]

    def __bool__(self) -> bool:
        return self.feasible and self.optimal is not False

    def __str__(self) -> str:
        verdicts = {True: "optimal", None: "feasible", False: "feasible, but NOT SHOWN OPTIMAL"}
        head = verdicts[self.optimal] if self.feasible else "NOT FEASIBLE"
        lines = [f"{head}: objective {self.objective:.10g}, tolerance {self.tolerance:g}"]
        lines += (f"row {miss}" for miss in self.rows[:SHOWN])
        lines += (f"variable {miss}" for miss in self.variables[:SHOWN])
        lines += (f"note: {note}" for note in self.notes)
        return "\n".join(map(printable, lines))

    __repr__ = __str__

    def to_dict(self) -> dict[str, Any]:
        """Plain lists, numbers and text, ready for `json.dumps`."""
        return {"format": "scaleplug-check", "version": FORMAT_VERSION, **plain(self)}


@tolerating_extremes
def check_answer(
    given: Problem, values: Floats, duals: Floats | None, tolerance: float, reading: Reading
) -> Check:
    """On the model as written, or else without what it shows to be round-off.

    `values` has NaN for a variable with none.
    """
    x, written = _completed(given, values), given.minimizing()
    check = replace(_judged(written, x, duals, tolerance), objective=given.objective_at(x) + 0.0)
    if check or not (found := (survey := take_survey(written, reading)).round_off).count:
        return check
    shown = found.but_rows(written, found.unclear)
    if shown.count and (reading == "zero" or is_negligible(survey, shown, x, duals)):
        cleaned = _judged(shown.removed_from(written), x, duals, tolerance)
        check = replace(cleaned, objective=check.objective, notes=(*cleaned.notes, CLEANED))
    if not check and found.unclear.any() and _judged(survey.problem, x, duals, tolerance):
        return replace(check, notes=(*check.notes, UNCLEAR.format(written.named(found.unclear))))
    return check


def _judged(problem: Problem, x: Floats, duals: Floats | None, tolerance: float) -> Check:
    tolerances = Tolerances.interior(tolerance)
    misses = point_misses(problem, x, tolerances)
    feasible, optimal, notes = not any(each.ratios.any() for each in misses), None, []
    if feasible and (reason := _why_unjudged(problem, duals)):
        notes.append(f"optimality was not judged, since {reason}")
    elif feasible:
        # Solvers and modellers differ in the sign of a dual, and either sign is a proof.
        y = np.zeros(problem.shape[0]) if duals is None else duals
        tries = [price_misses(problem, x, sign * y, tolerances) for sign in (1, -1)]
        misses = min(tries, key=lambda found: sum(np.count_nonzero(m.ratios) for m in found))
        optimal = not misses
    return Check(
        feasible=feasible,
        optimal=optimal,
        objective=problem.objective_at(x),
        tolerance=tolerance,
        rows=_worst(problem, misses, are_rows=True),
        variables=_worst(problem, misses, are_rows=False),
        notes=tuple(notes),
    )


def _completed(problem: Problem, values: Floats) -> Floats:
    """Solvers give no value to a variable that is in no term, so it gets one within its bounds."""
    used, terms = problem.cost != 0, problem.row_quadratics
    used[np.concatenate([problem.matrix.indices, terms.first, terms.second])] = True
    if problem.hessian is not None:
        used[problem.hessian.indices] = True
    for column in np.flatnonzero(used & ~np.isfinite(values))[:1].tolist():
        name = problem.variable_names[column]
        raise ModelError(f"{name!r} has no finite value, so there is no answer to check.")
    lower = np.where(problem.integer, np.ceil(problem.lower), problem.lower)
    upper = np.where(problem.integer, np.floor(problem.upper), problem.upper)
    return np.where(np.isfinite(values), values, np.clip(0, lower, upper))


def _why_unjudged(problem: Problem, duals: Floats | None) -> str:
    if problem.is_mip:
        return "no duals can prove it for a MIP; compare the objective with `scaleplug.solve`"
    if problem.row_quadratics.value.size:
        return "some rows are quadratic"
    hessian = problem.hessian
    if (
        hessian is not None
        and nonconvex_variable(hessian) is not None
        and not convexifying_shift(hessian)
    ):
        return "the objective is not convex"
    if duals is None and problem.shape[0]:
        return "the model holds no duals; in Pyomo, add a `dual` suffix before you solve"
    return ""


def _worst(problem: Problem, misses: list[Misses], are_rows: bool) -> tuple[Miss, ...]:
    names = problem.row_names if are_rows else problem.variable_names
    found = [
        Miss(names[k], each.kind, float(each.amounts[k]), float(each.ratios[k]))
        for each in misses
        if each.are_rows == are_rows
        for k in np.lexsort((-each.amounts, -each.ratios))[:KEPT].tolist()
        if each.ratios[k]
    ]
    return tuple(sorted(found, key=lambda miss: -miss.ratio)[:KEPT])
