"""The calls that take any kind of model. Each loads only the parts that it needs."""

import os
import sys
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, TextIO

from scaleplug.errors import ModelError, OptionError
from scaleplug.explaining.result import Result, warn_if_unverified
from scaleplug.pipeline import solve_problem
from scaleplug.precision import PLAIN_TOLERANCE
from scaleplug.problem import INFINITY, Problem
from scaleplug.scaling.flags import AUTO, Scaling, parse_scaling
from scaleplug.solving.request import Confirm, Request, checked_number, checked_reading
from scaleplug.survey.round_off.record import Reading
from scaleplug.validation import validated

if TYPE_CHECKING:
    from scaleplug.diagnostics.check import Check
    from scaleplug.diagnostics.report import Report
    from scaleplug.patching.patch import Patch


def solve(
    model: Any,
    solver: str = "highs",
    scaling: Scaling | int | str = AUTO,
    time_limit: float | None = None,
    mip_gap: float | None = None,
    *,
    absolute_gap: float | None = None,
    feasibility_tolerance: float | None = None,
    check_tolerance: float | None = None,
    infinity: float = INFINITY,
    round_off: Reading = "auto",
    threads: int | None = None,
    warm_start: bool = False,
    relax: bool = False,
    duals: bool = False,
    repair: bool = True,
    confirm: Confirm = "auto",
    accuracy: bool = False,
    sensitivity: bool = False,
    log: bool | TextIO = False,
    options: Mapping[str, Any] | None = None,
    executable: str | os.PathLike[str] | None = None,
    **unknown: Any,
) -> Result:
    """Scale, solve and check a model, and write the answer onto it.

    Args:
        model: A Pyomo model or block, a PuLP problem, or the path of an MPS or LP file.
        solver: "highs" or "cbc".
        scaling: "auto", or a bitmask that is obeyed as given.
        time_limit: Seconds for all attempts together.
        mip_gap: The relative gap at which a MIP search stops; the solver's own by default.
        absolute_gap: The same, in the units of the objective.
        feasibility_tolerance: What the solver is to meet on the scaled problem.
        check_tolerance: What the check allows, as a share of the terms in each sum. By default
            1e-9, or the accuracy asked of a method that ends with no basis.
        infinity: A bound or right-hand side of this magnitude or more means "none".
        round_off: How to read numbers that are as small as round-off: "keep" takes them as data,
            "zero" takes them for zero, and "auto" goes by the model and says if it cannot tell.
        threads: How many the solver may use.
        warm_start: Start a MIP search from the values that the variables hold.
        relax: Solve the continuous relaxation.
        duals: For a MIP, also give the duals of the LP with the integers fixed.
        repair: Whether to try further steps when an answer fails the check.
        confirm: For a MIP, a second solve: True to its end, "auto" a short one after CBC.
        accuracy: For an LP, also give the basis condition number and an error bound.
        sensitivity: Also give the range of each cost and right-hand side in which the optimal
            basis stays optimal; for a MIP, with its integers fixed.
        log: True to print the solver's log, or a stream to write it to.
        options: The solver's own options, by its names for them.
        executable: The path of the CBC program.

    Raises:
        ModelError, OptionError, SolverNotFoundError: The model is then left as it was.

    Warns:
        UnverifiedWarning: If the answer did not pass the check.
    """
    arguments = {
        name: value for name, value in locals().items() if name not in ("model", "unknown")
    }
    request = Request.of(**arguments, **unknown)
    if _is_pyomo(model):
        from scaleplug.adapters.pyomo.answer import solve_pyomo, write_pyomo

        reading, result = solve_pyomo(model, request)
        write_pyomo(model, reading, result)
    elif _is_pulp(model):
        from scaleplug.adapters.pulp.model import solve_pulp

        result = solve_pulp(model, request)
    else:
        if warm_start:
            raise OptionError("A file holds no start values, so `warm_start` cannot be used.")
        result = solve_problem(_read(model), request)
    warn_if_unverified(result)
    return result


def analyze(
    model: Any,
    scaling: Scaling | int | str = AUTO,
    *,
    infinity: float = INFINITY,
    round_off: Reading = "auto",
) -> "Report":
    """Report what is badly scaled in a model or file, by its own names. Nothing is solved."""
    from scaleplug.diagnostics.report import report_on

    choice, infinity, pins = parse_scaling(scaling), checked_number("infinity", infinity), None
    round_off = checked_reading(round_off)
    if _is_pyomo(model):
        from scaleplug.adapters.pyomo.pins import pin_finder, read_pins
        from scaleplug.adapters.pyomo.reader import read_pyomo

        reading = read_pyomo(model)
        problem, pins = reading.problem, read_pins(pin_finder(model), reading)
        return report_on(
            validated(problem, infinity), choice, round_off, pins, reading.table.nonlinear
        )
    if _is_pulp(model):
        from scaleplug.adapters.pulp.model import read_pulp

        problem = read_pulp(model).problem
    else:
        problem = _read(model)
    return report_on(validated(problem, infinity), choice, round_off)


def check(
    model: Any,
    *,
    tolerance: float = PLAIN_TOLERANCE,
    infinity: float = INFINITY,
    round_off: Reading = "auto",
) -> "Check":
    """Judge the answer that is on a Pyomo model or PuLP problem, whichever solver put it there.

    Optimality is judged too if the model holds duals. Nothing is solved or changed.

    Args:
        tolerance: What is allowed, as a share of the terms in each sum.
        infinity: A bound or right-hand side of this magnitude or more means "none".
        round_off: How to read numbers that are as small as round-off, as in `solve`.

    Raises:
        ModelError: If a variable has no value, or a term is neither linear nor quadratic.
    """
    from scaleplug.diagnostics.check import check_answer

    tolerance = checked_number("tolerance", tolerance)
    infinity, round_off = checked_number("infinity", infinity), checked_reading(round_off)
    if _is_pyomo(model):
        from scaleplug.adapters.pyomo.answer import duals_on
        from scaleplug.adapters.pyomo.reader import read_pyomo

        reading = read_pyomo(model)
        for name in reading.table.nonlinear[:1]:
            raise ModelError(f"{name!r} is neither linear nor quadratic, so it cannot be checked.")
        problem, values, duals = reading.problem, reading.values(), duals_on(model, reading)
    elif _is_pulp(model):
        from scaleplug.adapters.pulp.model import read_pulp

        found = read_pulp(model)
        problem, values, duals = found.problem, found.values(), found.duals()
    else:
        kind = type(model).__name__
        raise ModelError(f"Expected a Pyomo model or a PuLP problem with an answer, not {kind}.")
    return check_answer(validated(problem, infinity), values, duals, tolerance, round_off)


def patch_solvers(**arguments: Any) -> "Patch":
    """Send the HiGHS and CBC solvers of Pyomo and PuLP through scaleplug, under their own names.

    That lasts until the end of a `with` block, or until `undo()` is called on what is returned.
    The arguments are those of `solve`, and win over what a program asks of its solver.

    Raises:
        OptionError, SolverNotFoundError: Nothing is then patched.
    """
    from scaleplug.patching.patch import Patch

    return Patch(arguments)


def _is_pyomo(model: Any) -> bool:
    blocks = ("pyomo.core.base.block", "BlockData"), ("pyomo.core.kernel.block", "IBlock")
    return any(_is_instance(model, *each) for each in blocks)


def _is_pulp(model: Any) -> bool:
    return _is_instance(model, "pulp", "LpProblem")


def _is_instance(model: Any, module: str, name: str) -> bool:
    """Nothing is imported, since no model can come from a module that is not loaded."""
    return isinstance(model, getattr(sys.modules.get(module), name, ()))


def _read(model: Any) -> Problem:
    from scaleplug.adapters.model_file import read_model

    if not isinstance(model, str | os.PathLike):
        raise ModelError(
            "Expected a Pyomo model or block, a PuLP problem or the path of a file, "
            f"not {type(model).__name__}."
        )
    return read_model(model)
