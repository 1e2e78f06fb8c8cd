"""What the pipeline needs from a solver."""

import math
import threading
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Protocol, Self

from scaleplug.arrays import Floats, Mask
from scaleplug.errors import ModelError
from scaleplug.problem import Problem
from scaleplug.solution import Solution

SOLVERS = ("highs", "cbc")
# With looser tolerances than this, both solvers report bounds that cut off a MIP's optimum.
LOOSEST = 1e-5
# The tolerances of a careful solve.
TIGHT = 1e-9
# A solver that will be ended by force is told this share of its time, so that it can still answer.
OWN_SHARE = 0.8

# Is told a MIP search's best objective and its bound, each infinite while there is none.
Progress = Callable[[float, float], object]


@dataclass
class Resume:
    """Where the last solve of an LP ended. A backend may start from it, and may update it."""

    basic: Mask | None = None
    # Whatever else the backend wants to keep.
    state: Any = None


@dataclass(frozen=True)
class Settings:
    """How to run one solve. None leaves the solver's default."""

    time_limit: float | None = None
    mip_gap: float | None = None
    absolute_gap: float | None = None
    # A MIP search ignores points that beat its best one by less than this.
    increment: float | None = None
    # A MIP search ignores points worse than `cutoff`, and stops at one as good as `target`.
    cutoff: float | None = None
    target: float | None = None
    feasibility_tolerance: float | None = None
    integer_tolerance: float | None = None
    threads: int | None = None
    # Bounds from here on mean "none". The pipeline applies this, before it scales.
    infinity: float | None = None
    log: Callable[[str], object] | None = None
    progress: Progress | None = None
    # Once it is set, the solve ends as it would at its time limit.
    stop: threading.Event | None = None
    options: Mapping[str, Any] = field(default_factory=dict)
    # Further options, whose values are in the units of the objective.
    objective_options: Mapping[str, float] = field(default_factory=dict)
    # The solver's own tolerances, by its names for them.
    tolerances: Mapping[str, float] = field(default_factory=dict)
    # Why options that the user gave are not in use.
    notes: tuple[str, ...] = ()
    # NaN where a variable has no start value.
    start: Floats | None = None
    # Integers with many values, such as cents. A search gains little by branching on them early.
    large_integers: Mask | None = None
    # A basis to start from. What is not in it sits at its bound nearest zero.
    basic: Mask | None = None
    resume: Resume | None = None
    # Whether the user has chosen a method that cannot start from a basis.
    has_own_method: bool = False
    # Budgets for the simplex and QP methods, and for a MIP search. Reaching one is a stall.
    iteration_budget: int | None = None
    node_budget: int | None = None
    # For a MIP search that is only a cross-check: seconds of processor time, so that presolve and
    # the root count. It may be infinite. Such a search is ended by force at its time limit.
    cpu_budget: float | None = None
    # False keeps CBC from preprocessing a MIP, which loses the optimum of some.
    preprocess: bool = True
    # For a method that ends with no basis: go on to one by crossover, or else iterate further.
    goes_further: bool = False
    # Simplex with no presolve, and tight tolerances.
    careful: bool = False
    careful_tolerance: float = TIGHT

    @property
    def is_budget_first(self) -> bool:
        """Whether `cpu_budget` would end the search before `time_limit` does."""
        time_limit = math.inf if self.time_limit is None else self.time_limit
        return self.cpu_budget is not None and self.cpu_budget < time_limit

    @property
    def is_stopped(self) -> bool:
        return self.stop is not None and self.stop.is_set()

    def noting(self, note: str) -> Self:
        return replace(self, notes=(*self.notes, note))

    def for_search(self) -> Self:
        """With no tolerance so loose that a MIP search would prune the optimum."""
        own = {name: getattr(self, name) for name in ("feasibility_tolerance", "integer_tolerance")}
        loose = [
            name for name, value in {**own, **self.tolerances}.items() if (value or 0) > LOOSEST
        ]
        if not loose:
            return self
        changes: dict[str, Any] = {name: LOOSEST for name in own if name in loose}
        changes["tolerances"] = {
            name: min(value, LOOSEST) for name, value in self.tolerances.items()
        }
        note = f"{', '.join(loose)} came down to {LOOSEST:g}, since a MIP's bound rests on it"
        return replace(self, **changes).noting(note)


Method = Callable[[Problem, Settings], Solution]


class Backend(Protocol):
    name: str
    default_mip_gap: float
    # The least difference between two objectives that its MIP search tells apart.
    objective_resolution: float
    # The value of an integer from which that search can miss the last units of an optimum.
    large_count: float
    # If not, a MIP's `Solution.bound` is only the objective that the solver called optimal.
    proves_bounds: bool
    # If it obeys no budget of iterations or nodes, it gets one of seconds.
    counts_steps: bool

    def version(self) -> tuple[int, ...]: ...

    def adopt_options(self, settings: Settings) -> Settings:
        """Convert or refuse the options, as the solver's `OptionTable` declares."""
        ...

    def require_support(self, problem: Problem) -> None:
        """Refuse, by name, whatever this solver cannot take."""
        ...

    def solve(self, problem: Problem, settings: Settings) -> Solution:
        """Minimise, with no sets or their like. A failure is a solution with the status ERROR."""
        ...


def unsupported(what: str, solver: str, other: str = "") -> ModelError:
    return ModelError(
        f"{what}, which {solver} cannot take. {other}"
        'To scale a Pyomo model for another solver, use TransformationFactory("scaleplug.scale").'
    )


def require_linear_rows(problem: Problem, solver: str) -> None:
    for row in problem.row_quadratics.row[:1]:
        raise unsupported(f"Constraint {problem.row_names[row]!r} is quadratic", solver)
