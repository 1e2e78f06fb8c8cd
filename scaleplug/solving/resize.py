"""Natural sizes are a guess from the data, which an answer can show to be far too large.

Limits such as `1e12 * availability[t]` look like capacities, but if values stay far below them
they were stand-ins. The solver's word on a model that they scaled is worth nothing.
"""

from collections.abc import Callable
from dataclasses import replace

from scaleplug.arrays import Floats
from scaleplug.checking.tolerances import Tolerances, level
from scaleplug.solution import LIMITS, Status
from scaleplug.solving.task import Outcome, Task
from scaleplug.survey import Survey, without_limits
from scaleplug.survey.sizes import OUTLIER_BITS
from scaleplug.survey.stand_ins import FAR, huge_limits


def solve_resizing(solve: Callable[[Task], Outcome], task: Task) -> Outcome:
    """Solve, and again with smaller sizes if the answer calls for them. A proof holds at any."""
    first = solve(task)
    verdict, found = first[0], first[0].solution
    is_proven = verdict.passed and verdict.evidence == "proof"
    if is_proven or found.status in LIMITS or not task.may_change_model:
        return first
    x = found.values if found.status == Status.OPTIMAL else None
    if (survey := _smaller_survey(task.survey, x)) is None:
        return first
    tolerances = Tolerances.of(survey, task.tolerances.relative)
    second = solve(replace(task, survey=survey, tolerances=tolerances, chosen={}))
    # With no point, or one of zeros, nothing shows that the first sizes were the wrong ones.
    is_refuted = verdict.passed and x is not None and x[~task.problem.discrete].any()
    return second if second[0].passed or is_refuted else first


def _smaller_survey(survey: Survey, values: Floats | None) -> Survey | None:
    """The survey without the huge limits that the values are far from, if that shrinks sizes."""
    problem, far_below = survey.problem, 2.0**-OUTLIER_BITS
    unused = huge_limits(problem) & ~survey.stand_ins
    if values is not None:
        amounts = ~problem.discrete | survey.amounts
        if level(values[amounts], survey.variable_sizes[amounts]) > far_below:
            return None
        unused &= abs(problem.sides) > FAR * abs(problem.levels(values))
    if not unused.any():
        return None
    smaller = without_limits(survey, unused)
    return smaller if (smaller.sizes < far_below * survey.sizes).any() else None
