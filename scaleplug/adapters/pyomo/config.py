"""`solver.config`, with the names that scripts for Pyomo's "highs" and "appsi_highs" set on it."""

from collections.abc import Mapping
from typing import Any

from pyomo.common.config import Bool, ConfigDict, ConfigValue

# Each setting with our argument for it. Where two are the same, the later is appsi's.
ARGUMENTS = {
    "time_limit": "time_limit",
    "rel_gap": "mip_gap",
    "mip_gap": "mip_gap",
    "abs_gap": "absolute_gap",
    "threads": "threads",
    "warmstart": "warm_start",
    "warmstart_discrete_vars": "warm_start",
    "solver": "solver",
    "executable": "executable",
}
SWITCHES = ("load_solutions", "load_solution", "raise_exception_on_nonoptimal_result")
# No file is written and every change is seen, so these have nothing to act on.
MOOT = ("symbolic_solver_labels", "working_dir", "keepfiles", "report_timing", "timer")


def make_config(raises: bool) -> ConfigDict:
    config = ConfigDict()
    for name in (*ARGUMENTS, "tee", "stream_solver", "logfile", *MOOT):
        config.declare(name, ConfigValue())
    for name, default in zip(SWITCHES, (True, True, raises), strict=True):
        config.declare(name, ConfigValue(default, Bool))
    for name in "solver_options", "auto_updates":
        config.declare(name, ConfigDict(implicit=True))
    config.value()  # Until it has been read, Pyomo cannot pickle it.
    return config


def arguments_in(config: ConfigDict) -> dict[str, Any]:
    return {ours: config[name] for name, ours in ARGUMENTS.items() if config[name] is not None}


def options_in(config: ConfigDict) -> Mapping[str, Any]:
    return config.solver_options.value()


def screen_in(config: ConfigDict) -> Any:
    return config.tee or config.stream_solver


def loads(config: ConfigDict) -> bool:
    return config.load_solutions and config.load_solution
