"""What the pipeline needs from a solver."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Protocol

from scaleplug.arrays import Floats, Mask
from scaleplug.errors import ModelError, OptionError
from scaleplug.problem import Problem
from scaleplug.solution import Solution


@dataclass(frozen=True)
class Settings:
    """How to run one solve. None leaves the solver's default."""

    time_limit: float | None = None
    mip_gap: float | None = None
    absolute_gap: float | None = None
    # A MIP search ignores points worse than `cutoff`, and stops at one as good as `target`.
    cutoff: float | None = None
    target: float | None = None
    feasibility_tolerance: float | None = None
    integer_tolerance: float | None = None
    threads: int | None = None
    log: Callable[[str], object] | None = None
    options: Mapping[str, Any] = field(default_factory=dict)
    # NaN where a variable has no start value.
    start: Floats | None = None
    # A basis to start from. What is not in it sits at its side nearest zero.
    basic: Mask | None = None
    # Simplex with no presolve, and tight tolerances.
    careful: bool = False


class Backend(Protocol):
    name: str
    default_mip_gap: float

    def version(self) -> tuple[int, ...]: ...

    def adopt_options(self, settings: Settings) -> Settings:
        """Refuse bad options. Those that limit time or carry units become settings."""
        ...

    def require_support(self, problem: Problem) -> None:
        """Refuse, by name, whatever this solver cannot take."""
        ...

    def solve(self, problem: Problem, settings: Settings) -> Solution:
        """Minimise. A failure of the solver is a solution with the status ERROR."""
        ...


def unsupported(what: str, solver: str, other: str = "") -> ModelError:
    return ModelError(
        f"{what}, which {solver} cannot take. {other}"
        'To scale a Pyomo model for another solver, use TransformationFactory("scaleplug.scale").'
    )


def require_linear_rows(problem: Problem, solver: str) -> None:
    for row in problem.row_quadratics.row[:1]:
        raise unsupported(f"Constraint {problem.row_names[row]!r} is quadratic", solver)


def adopted(settings: Settings, setting_of: Callable[[str], str | None]) -> Settings:
    """Move the options for which `setting_of` names a setting. One that is set already wins."""
    rest: dict[str, Any] = {}
    moved: dict[str, Any] = {}
    for option, value in settings.options.items():
        setting = setting_of(option)
        if setting is None:
            rest[option] = value
        elif getattr(settings, setting) is None:
            try:
                moved[setting] = int(value) if setting == "threads" else float(value)
            except (TypeError, ValueError):
                raise OptionError(f"Option {option!r} needs a number, not {value!r}.") from None
    return replace(settings, options=rest, **moved)
