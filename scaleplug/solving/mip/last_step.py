"""At a gap of 0, the last step of a whole objective can be finer than the solver's tolerances.

Its bound may then be off by a cent in billions. Whether any point is one step better is a question
about a row, and a row can be made exact.
"""

import numpy as np
import scipy.sparse as sp

from scaleplug.backends.protocol import TIGHT
from scaleplug.solving.mip.claim import ask_solver
from scaleplug.solving.mip.digits import in_digits, long_rows
from scaleplug.solving.mip.incumbent import Incumbent
from scaleplug.solving.task import Task


def take_last_steps(task: Task, incumbent: Incumbent) -> None:
    """Improve the incumbent for as long as such a point is found."""
    problem, step, settings = task.problem, task.survey.objective_step, task.runner.settings
    if settings.mip_gap != 0 or settings.absolute_gap or settings.increment or not step:
        return
    steps = np.rint(problem.cost / step)
    while incumbent.best.values is not None and abs(steps) @ abs(incumbent.best.values) > 1 / TIGHT:
        now = steps @ incumbent.best.values
        better = problem.with_rows(sp.csr_array(-steps[None]), np.array([1 - now]), "the objective")
        if not (rows := long_rows(better))[-1]:
            return
        exact = task.about(in_digits(better, rows))
        found = ask_solver(exact, "seek a point one step better")[0].solution.values
        if found is not None:
            incumbent.polish(found[: steps.size])
        if steps @ incumbent.best.values >= now:
            return
