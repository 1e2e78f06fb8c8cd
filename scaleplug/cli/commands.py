"""The commands, and their flags."""

import argparse
import contextlib
import gzip
import json
import logging
import os
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NoReturn

from scaleplug import __version__
from scaleplug.adapters.ampl import solve_stub
from scaleplug.adapters.model_file import read_model
from scaleplug.api import analyze
from scaleplug.backends.highs import worker
from scaleplug.backends.protocol import SOLVERS
from scaleplug.cli.terminal import StatusLine
from scaleplug.diagnostics.cautions import factors_for_another_solver
from scaleplug.errors import ModelError, OptionError, ScaleplugError, UnverifiedWarning
from scaleplug.explaining.sensitivity import table_lines
from scaleplug.formats.mps_writer import mps_lines, portable_names
from scaleplug.formats.output import require_writable, whole_file
from scaleplug.formats.text import unpacked_name
from scaleplug.pipeline import solve_problem
from scaleplug.plain import plain, printable, write_to_screen
from scaleplug.problem import INFINITY
from scaleplug.ranges import range_table, ranges_of
from scaleplug.scaling.flags import parse_scaling
from scaleplug.solution import Status
from scaleplug.solving.request import Request, checked_number
from scaleplug.survey.round_off.record import READINGS
from scaleplug.validation import validated

SUCCESS, OTHER_OUTCOME, BAD_INPUT, INTERRUPTED = 0, 1, 2, 130
FACTORS_VERSION = 1
BY_NAME = ("values", "activities", "duals", "reduced_costs", "row_factors", "variable_factors")

# The exit code, and what to print as text and as JSON.
Outcome = tuple[int, str, dict[str, Any]]


def carry_out(argv: Sequence[str]) -> int:
    """Returns the exit code."""
    if list(argv[:1]) == ["run"] and "-AMPL" not in argv[1:2]:
        return _run(argv)
    try:
        status = StatusLine()
        run = _ampl(argv) if "-AMPL" in argv[1:2] else _command(argv, status)
        # The solver's log would be drawn over.
        with _warnings_shown(), contextlib.nullcontext() if "--log" in argv else status.shown():
            code, text, data = run()
    except (ScaleplugError, OSError, MemoryError) as error:
        message = "there is not enough memory" if isinstance(error, MemoryError) else str(error)
        print(f"scaleplug: {printable(message)}", file=sys.stderr)
        code, text, data = BAD_INPUT, "", {"error": message}
    except KeyboardInterrupt:
        print("scaleplug: interrupted", file=sys.stderr, flush=True)
        if worker.is_running():  # Python's own exit would wait for it.
            os._exit(INTERRUPTED)
        return INTERRUPTED
    _show(json.dumps(data) if "--json" in argv else text)
    return code


def _run(argv: Sequence[str]) -> int:
    """Once the program has started, all errors, warnings and output are its own."""
    from scaleplug.cli.run import patched_for, run_program

    try:
        patched_for(arguments := _parser().parse_args(argv))
    except ScaleplugError as error:
        print(f"scaleplug: {printable(str(error))}", file=sys.stderr)
        return BAD_INPUT
    return run_program(arguments)


def _command(argv: Sequence[str], status: StatusLine) -> Callable[[], Outcome]:
    arguments = _parser().parse_args(argv)
    arguments.status = status
    return lambda: arguments.run(arguments)


def _ampl(argv: Sequence[str]) -> Callable[[], Outcome]:
    """The status is in the solution file, so any outcome of the solve is a success."""
    return lambda: (SUCCESS, str(solve_stub(argv[0], argv[2:])), {})


def _analyze(arguments: argparse.Namespace) -> Outcome:
    picture = arguments.plot
    if picture is True:
        picture = Path(unpacked_name(arguments.file.name)).with_suffix(".png")
    require_writable(arguments.file, *filter(None, [picture]))
    report = analyze(
        arguments.file,
        arguments.scaling,
        infinity=arguments.infinity,
        round_off=arguments.round_off,
    )
    if picture:
        report.plot(picture)
    return SUCCESS, str(report) + (f"\nWrote {picture}" if picture else ""), report.to_dict()


def _solve(arguments: argparse.Namespace) -> Outcome:
    require_writable(arguments.file, *filter(None, [arguments.output]))
    request = Request.of(
        solver=arguments.solver,
        scaling=arguments.scaling,
        time_limit=arguments.time_limit,
        mip_gap=arguments.mip_gap,
        infinity=arguments.infinity,
        round_off=arguments.round_off,
        check_tolerance=arguments.check_tolerance,
        duals=arguments.duals,
        repair=not arguments.no_repair,
        confirm=arguments.confirm,
        accuracy=arguments.accuracy,
        sensitivity=arguments.sensitivity,
        log=arguments.log and sys.stderr,
        options=dict(option.partition("=")[::2] for option in arguments.option),
        executable=arguments.executable,
    )
    problem, status = read_model(arguments.file), arguments.status
    show_search = partial(status.show_search, -1 if problem.maximize else 1)
    with status.stopping_gently():
        result = solve_problem(
            problem, request, stop=status.stop, progress=show_search if status.is_shown else None
        )
        data = result.to_dict()
        if arguments.output:
            with whole_file(arguments.output) as file:
                file.write(json.dumps(data, indent=1).encode())
    code = SUCCESS if result.verified and result.status == Status.OPTIMAL else OTHER_OUTCOME
    if status.stop.is_set():
        code = INTERRUPTED
    table = map(printable, table_lines(result.cost_ranges, result.rhs_ranges))
    text = "\n".join([str(result), *table])
    return code, text, {name: value for name, value in data.items() if name not in BY_NAME}


def _scale(arguments: argparse.Namespace) -> Outcome:
    out, scaling = arguments.out, parse_scaling(arguments.scaling)
    factors_path = arguments.factors or Path(f"{out}.factors.json")
    require_writable(arguments.file, out, factors_path)
    if unpacked_name(out.name).lower().endswith(".lp"):
        raise OptionError(f"The scaled model is written as MPS, so {out} would be misnamed.")
    problem = validated(read_model(arguments.file), checked_number("infinity", arguments.infinity))
    factors = factors_for_another_solver(problem, scaling, None, arguments.round_off)
    scaled = factors.scale(problem)
    for row in (problem.row_lower > problem.row_upper).nonzero()[0][:1]:
        raise ModelError(f"The sides of {problem.row_names[row]!r} cross, which MPS cannot say.")

    stored: dict[str, Any] = {"format": "scaleplug-factors", "version": FACTORS_VERSION}
    stored |= {"scaling": factors.description, "objective": factors.objective, "original_names": {}}
    for kind, names, numbers in (
        ("rows", problem.row_names, factors.rows),
        ("variables", problem.variable_names, factors.variables),
    ):
        written = portable_names(names)
        stored[kind] = dict(zip(written, numbers.tolist(), strict=True))
        renamed = {new: old for new, old in zip(written, names, strict=True) if new != old}
        stored["original_names"][kind] = renamed
    logging.getLogger("scaleplug").debug("Write the files")
    with whole_file(out) as model_file, whole_file(factors_path) as factors_file:
        content = "".join(f"{line}\n" for line in mps_lines(scaled)).encode()
        model_file.write(gzip.compress(content, 6, mtime=0) if out.suffix == ".gz" else content)
        factors_file.write(json.dumps(stored, indent=1).encode())

    before, after = ranges_of(problem), ranges_of(scaled)
    lines = [f"scaling {factors.description}", *range_table(before, after)]
    if count := sum(map(len, stored["original_names"].values())):
        lines.append(f"{count} names were changed to single words; the factors file lists them")
    data = {"model": str(out), "factors": str(factors_path), "scaling": factors.description}
    data |= plain({"ranges": before, "scaled_ranges": after})
    return SUCCESS, "\n".join([*lines, f"Wrote {out} and {factors_path}"]), data


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise OptionError(f"{message} (see {self.prog} --help)")


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="scaleplug",
        description="Analyse, scale or solve an LP or MIP in an MPS, LP or NL file. "
        "As an AMPL solver: scaleplug STUB -AMPL [NAME=VALUE ...]",
        epilog="Exit codes: 0 done (for solve, a verified optimum), 1 other outcome, 2 bad input, "
        "130 interrupted.",
    )
    parser.add_argument("-v", "--version", action="version", version=f"scaleplug {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    def command(name: str, run: Any, purpose: str) -> Any:
        sub = commands.add_parser(name, help=purpose, description=purpose, allow_abbrev=False)
        sub.set_defaults(run=run)
        add = sub.add_argument
        add("file", type=Path, metavar="FILE", help="an MPS, LP or NL file, packed or not")
        add("--scaling", default="auto", help="auto, a bitmask such as 163, or rows,columns")
        add("--infinity", type=float, default=INFINITY, help="bounds from here on mean none")
        add("--round-off", default="auto", choices=READINGS, help="how to read tiny numbers")
        add("--json", action="store_true", help="print one JSON object")
        return add

    add = command("analyze", _analyze, "report what is badly scaled")
    add("--plot", nargs="?", const=True, type=Path, metavar="IMAGE", help="save a picture")

    add = command("solve", _solve, "scale, solve and check")
    add("--solver", default="highs", type=str.lower, choices=SOLVERS)
    add("--time-limit", type=float, metavar="SECONDS", help="for all attempts together")
    add("--mip-gap", type=float, metavar="GAP", help="the relative gap at which to stop")
    add("--check-tolerance", type=float, metavar="SHARE", help="what the check allows")
    add("-o", "--output", type=Path, metavar="JSON", help="save values and duals by name")
    add("--duals", action="store_true", help="for a MIP, the duals with the integers fixed")
    add("--accuracy", action="store_true", help="for an LP, the condition number")
    add("--sensitivity", action="store_true", help="the ranges of costs and right-hand sides")
    add("--no-repair", action="store_true", help="check the first answer, and try no more")
    add(
        "--confirm",
        action=argparse.BooleanOptionalAction,
        default="auto",
        help="for a MIP, a second solve to its end, or none",
    )
    add("--log", action="store_true", help="show the solver's log on standard error")
    add("--option", action="append", default=[], metavar="NAME=VALUE", help="for the solver")
    add("--executable", metavar="PATH", help="the CBC program")

    add = command("scale", _scale, "write a scaled MPS file and its factors")
    add("out", type=Path, metavar="OUT", help="the scaled MPS file")
    add("--factors", type=Path, metavar="JSON", help="by default OUT.factors.json")

    purpose = "run a Python program with its HiGHS and CBC solves sent through scaleplug"
    add = commands.add_parser(
        "run", help=purpose, description=purpose, allow_abbrev=False
    ).add_argument
    add("--check", action="store_true", help="keep the stock solvers, and only check each answer")
    add("--solver", type=str.lower, choices=SOLVERS, help="in place of the program's choice")
    add("--scaling", help="auto, a bitmask such as 163, or rows,columns")
    add("--time-limit", type=float, metavar="SECONDS", help="for each solve")
    add("--mip-gap", type=float, metavar="GAP", help="the relative gap at which to stop")
    add("--check-tolerance", type=float, metavar="SHARE", help="what the check allows")
    add("--infinity", type=float, help="bounds from here on mean none")
    add("--round-off", choices=READINGS, help="how to read tiny numbers")
    add("-m", dest="module", nargs=argparse.REMAINDER, help="a module and its arguments")
    add(
        "program", nargs=argparse.REMAINDER, metavar="PROGRAM ARGS", help="a file and its arguments"
    )
    return parser


def _show(text: str) -> None:
    if not text or sys.stdout is None:
        return
    try:
        write_to_screen(text + "\n")
        sys.stdout.flush()
    except BrokenPipeError:  # The reader has gone, so Python's last flush must go nowhere.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


@contextlib.contextmanager
def _warnings_shown() -> Iterator[None]:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("ignore", UnverifiedWarning)  # The result says so itself.
        yield
    for warning in caught:
        print(f"scaleplug: warning: {printable(str(warning.message))}", file=sys.stderr)
