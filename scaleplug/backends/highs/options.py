"""The options of HiGHS that cannot be passed on as they are."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import highspy

from scaleplug.backends.options import (
    SCALED_FILE,
    SECOND_SCALING,
    Becomes,
    OptionTable,
    Refused,
    Rule,
    Tolerance,
    Unused,
    is_off,
    within,
)
from scaleplug.backends.protocol import SOLVERS, Settings
from scaleplug.errors import UnknownOption
from scaleplug.formats.output import require_writable
from scaleplug.plain import write_to_screen

INF = float("inf")
SIMPLEX = ("choose", "simplex")
CUTS_THE_MODEL = "it would drop or refuse numbers of the scaled model"

RULES: dict[str, Rule] = {
    "time_limit": Becomes("time_limit"),
    "mip_rel_gap": Becomes("mip_gap"),
    "mip_abs_gap": Becomes("absolute_gap"),
    "objective_bound": Becomes("cutoff"),
    "objective_target": Becomes("target"),
    "mip_feasibility_tolerance": Becomes("integer_tolerance"),
    "infinite_bound": Becomes("infinity"),
    "threads": Becomes("threads"),
    "solve_relaxation": Refused("use `relax=True`", is_off),
    **dict.fromkeys(
        ("kkt_tolerance", "primal_feasibility_tolerance", "dual_feasibility_tolerance"), Tolerance()
    ),
    **dict.fromkeys(("highs_analysis_level", "icrash"), Refused("it can crash HiGHS", is_off)),
    # Limits that are wider than the defaults do no harm.
    "small_matrix_value": Refused(CUTS_THE_MODEL, within(0, 1e-9)),
    "large_matrix_value": Refused(CUTS_THE_MODEL, within(1e15, INF)),
    "infinite_cost": Refused(CUTS_THE_MODEL, within(1e20, INF)),
    **dict.fromkeys(
        ("user_objective_scale", "user_cost_scale", "user_bound_scale", "cost_scale_factor"),
        Refused(SECOND_SCALING, is_off),
    ),
    **dict.fromkeys(
        (
            *("ranging", "write_solution_style", "glpsol_cost_row_location", "keep_n_rows"),
            *("mip_improving_solution_save", "mip_improving_solution_report_sparse"),
            "mps_parser_type_free",
        ),
        Unused("HiGHS reads and writes no model or solution file here"),
    ),
    **dict.fromkeys(
        ("iis_strategy", "iis_time_limit"), Unused("`result.conflict` comes from a certificate")
    ),
    "blend_multi_objectives": Unused("there is one objective"),
}


def _rule_of(name: str) -> Rule | None:
    """Files are told by their names, which also covers those of later versions."""
    if name not in RULES and name != "log_file" and name.endswith(("_file", "_image")):
        return Refused(SCALED_FILE, is_off)
    return RULES.get(name)


HIGHS_OPTIONS = OptionTable(
    "HiGHS", _rule_of, shared={"solver": lambda value: str(value).lower() not in SOLVERS}
)


def adopted(settings: Settings) -> Settings:
    """HiGHS itself judges the names and values, and the table then says what becomes of them."""
    if not settings.options:
        return settings
    trial = highspy.Highs()
    trial.silent()
    for name, value in settings.options.items():
        if name != "log_file":  # Setting it would open the file.
            set_option(trial, name, value)
            trial.silent()
    has_method = settings.options.get("solver", "choose") not in SIMPLEX
    return _with_log(HIGHS_OPTIONS.applied(replace(settings, has_own_method=has_method)))


def set_option(highs: highspy.Highs, name: str, value: Any) -> None:
    known, kind = highs.getOptionType(str(name))
    if known == highspy.HighsStatus.kError:
        raise UnknownOption(f"HiGHS has no option {name!r}.")
    # As text, HiGHS reads a value for an option of any type.
    typed: str | float = str(value)
    if kind == highspy.HighsOptionType.kBool:
        typed = str(value).lower()
    elif within(-INF, INF)(value) and kind == highspy.HighsOptionType.kDouble:
        typed = float(value)
    elif within(-(2**31), 2**31)(value) and kind == highspy.HighsOptionType.kInt:
        typed = str(int(float(value))) if float(value).is_integer() else typed
    is_no_number = kind == highspy.HighsOptionType.kDouble and isinstance(typed, str)
    if is_no_number or highs.setOptionValue(name, typed) == highspy.HighsStatus.kError:
        raise UnknownOption(f"HiGHS refuses {value!r} for the option {name!r}.")


def _with_log(settings: Settings) -> Settings:
    """`output_flag` and `log_to_console` switch the log as they do in HiGHS."""
    options = dict(settings.options)
    flag, console = options.pop("output_flag", None), options.pop("log_to_console", None)
    if flag is not None and is_off(flag):
        options.pop("log_file", None)
        return replace(settings, options=options, log=None)
    if path := options.get("log_file"):
        require_writable(None, Path(path))
    prints = flag is not None and not path if console is None else not is_off(console)
    log = settings.log or (write_to_screen if prints else None)
    return replace(settings, options=options, log=log)
