"""scaleplug as an AMPL solver, which is how Pyomo calls it where nothing has imported it."""

import ast
import contextlib
import os
import shlex
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from scaleplug.adapters.model_file import read_nl
from scaleplug.backends.protocol import SOLVERS
from scaleplug.errors import ModelError, OptionError
from scaleplug.explaining.result import Result, headline, numbers_in
from scaleplug.formats.nl_reader import OBJECTIVES, ROWS, VARIABLES, NlModel
from scaleplug.formats.output import require_writable, whole_file
from scaleplug.formats.sol_writer import sol_lines
from scaleplug.pipeline import solve_problem
from scaleplug.scaling.factors import Factors, Pins
from scaleplug.solution import LIMITS, Status
from scaleplug.solving.request import Request, with_mixed_options

# AMPL's `solve_result_num`. Pyomo reads 100 to 199, "solved?", as optimal, so those go unused.
CODES = {
    Status.OPTIMAL: 0,
    Status.INFEASIBLE: 200,
    Status.UNBOUNDED: 300,
    Status.TIME_LIMIT: 400,
    Status.OTHER_LIMIT: 401,
    Status.ERROR: 500,
}
UNVERIFIED = 510
# What Pyomo's option `solver` may be: ours, or a method of HiGHS.
CHOICES = (*SOLVERS, "choose", "simplex", "ipm", "ipx", "hipo", "pdlp", "hipdlp")
# The file does not say whether these are wanted, and AMPL's solvers do them all.
DEFAULTS = {"duals": True, "warm_start": True, "log": True}


def solve_stub(stub: str, words: Sequence[str]) -> Result:
    """Solve STUB.nl with the options in `words` and the environment, and write STUB.sol."""
    source, target = (Path(stub.removesuffix(".nl") + ending) for ending in (".nl", ".sol"))
    require_writable(source, target)
    request = Request.of(**with_mixed_options(DEFAULTS, _all_options(words, os.environ)))
    model = read_nl(source)
    start = model.start if request.warm_start and np.isfinite(model.start).any() else None
    result = solve_problem(model.problem, request, _pins(model), start)
    is_claim = result.status not in (*LIMITS, Status.ERROR)
    code = UNVERIFIED if is_claim and not result.verified else CODES[result.status]
    vectors = map(numbers_in, (result.values, result.duals, result.reduced_costs))
    lines = sol_lines(model, [headline(result), *result.faults], code, *vectors)
    with whole_file(target) as file:
        file.write("".join(f"{line}\n" for line in lines).encode("ascii", "backslashreplace"))
    return result


def _all_options(words: Sequence[str], environment: Mapping[str, str]) -> dict[str, Any]:
    """Pyomo passes on `solver=cbc` only by repeating the other options in `cbc_options`."""
    given = _options(words)
    options = _options(_words(environment.get("scaleplug_options", ""))) | given
    for choice in CHOICES:
        if (text := environment.get(f"{choice}_options")) is not None:
            with contextlib.suppress(OptionError):
                if _options(_words(text)).keys() == given.keys():
                    options.setdefault("solver", choice)
    return options


def _words(text: str) -> list[str]:
    words = shlex.shlex(text, posix=True)
    words.whitespace_split, words.escape, words.commenters = True, "", ""  # For Windows paths.
    try:
        return list(words)
    except ValueError:
        raise OptionError(f"A quotation mark is not closed in the options {text!r}.") from None


def _options(words: Sequence[str]) -> dict[str, Any]:
    options = {}
    for word in words:
        name, _, text = word.partition("=")
        value: Any = {"true": True, "false": False, "inf": np.inf, "": None}.get(text.lower(), text)
        with contextlib.suppress(ValueError, SyntaxError, TypeError):
            value = ast.literal_eval(text)
        options["solver" if name == "subsolver" else name] = value
    options.pop("wantsol", None)  # The solution file is always written.
    return options


def _pins(model: NlModel) -> Pins | None:
    (m, n), problem = model.problem.shape, model.problem
    factors = np.full(m + n + 1, np.nan)
    for kind, part in zip(
        (ROWS, VARIABLES, OBJECTIVES), np.split(factors, [m, m + n]), strict=True
    ):
        for place, factor in model.suffixes.get(("scaling_factor", kind), {}).items():
            part[place : place + 1] = factor
    for index in np.flatnonzero((factors == 0) | np.isinf(factors))[:1].tolist():
        name = problem.name_at(index) if index < m + n else "objective"
        raise ModelError(
            f"The scaling_factor of {name!r} is {factors[index]}, which cannot be undone."
        )
    held = ~np.isnan(factors)
    factors = np.where(held, abs(factors), 1.0)
    found = Factors(factors[:m], factors[m:-1], float(factors[-1]))
    return Pins(found, held[:-1], bool(held[-1])) if held.any() else None
