"""Changes of units that a modeller can make: one power of ten for each family."""

from dataclasses import dataclass

import numpy as np

from scaleplug.arrays import Floats, Indices, group_max, group_mean, group_min, magnitudes
from scaleplug.diagnostics.families import Families
from scaleplug.fitting.entries import Entries
from scaleplug.plain import stored
from scaleplug.problem import Problem
from scaleplug.scaling.factors import Factors
from scaleplug.survey.objective import scaled_costs

# A change of fewer decades than this is not worth an edit.
WORTHWHILE = 2
# The members of a family this small get advice of their own if they are that far apart.
SMALL_FAMILY = 12


@stored
@dataclass(frozen=True)
class UnitChange:
    """Multiply the numbers that stand for a family by `factor`.

    `kind` is "variable", "constraint" or "objective". A variable's values and bounds are then
    `factor` times as large, and its coefficients that much smaller.
    """

    kind: str
    family: str
    factor: float
    members: tuple[str, ...]

    def __str__(self) -> str:
        size = f"1e{abs(round(np.log10(self.factor)))}"
        if self.kind == "variable":
            way = "smaller" if self.factor > 1 else "larger"
            return f"measure {self.family} in units {size} times {way}"
        target = "the objective" if self.kind == "objective" else self.family
        return f"{'multiply' if self.factor > 1 else 'divide'} {target} by {size}"

    def __repr__(self) -> str:
        return f"<UnitChange: {self}>"


def advise(
    problem: Problem, automatic: Factors, rows: Families, variables: Families
) -> tuple[list[UnitChange], Factors]:
    """The changes that come nearest to the automatic scaling, and the factors they amount to."""
    m = problem.shape[0]
    movable = Entries.of(problem).touched() & np.append(np.ones(m, bool), ~problem.discrete)
    decades = np.log10(np.concatenate([automatic.rows, automatic.variables]))
    family = np.concatenate([rows.of, variables.of + len(rows.labels)])
    labels, names = rows.labels + variables.labels, rows.names + variables.names
    group = _split_where_mixed(family, decades, movable, len(labels))
    labels += names

    nodes = np.flatnonzero(movable)
    used, place = np.unique(group[nodes], return_inverse=True)
    wanted = group_mean(place, decades[nodes], used.size)
    # Moving all by the same amount changes no entry, so take the level that needs fewest edits.
    shifts = (0,) if problem.is_mip else (0, 1, -1, 2, -2)
    powers = min((_worthwhile(wanted + shift) for shift in shifts), key=np.count_nonzero)
    numbers = np.ones(group.size)
    numbers[nodes] = 10.0 ** powers[place]

    members = np.split(nodes[np.argsort(place, kind="stable")], np.cumsum(np.bincount(place))[:-1])
    changes = [
        UnitChange(
            "constraint" if members[k][0] < m else "variable",
            labels[used[k]],
            float(f"1e{powers[k]:.0f}"),
            tuple(names[node] for node in members[k]),
        )
        for k in np.argsort(-abs(powers), kind="stable")
        if powers[k]
    ]
    costs = magnitudes(scaled_costs(problem, numbers[m:]))
    power = -np.rint(np.median(np.log10(costs))) if costs.size else 0
    objective = float(f"1e{power:.0f}") if abs(power) > WORTHWHILE else 1.0
    if objective != 1:
        changes.append(UnitChange("objective", "objective", objective, ()))
    return changes, Factors(numbers[:m], numbers[m:], objective)


def _split_where_mixed(
    family: Indices, decades: Floats, movable: np.ndarray, count: int
) -> Indices:
    parts = family[movable], decades[movable], count
    mixed = group_max(*parts) - group_min(*parts) > WORTHWHILE
    mixed &= np.bincount(family, minlength=count) <= SMALL_FAMILY
    return np.where(mixed[family], count + np.arange(family.size), family)


def _worthwhile(decades: Floats) -> Floats:
    powers = np.rint(decades)
    return np.where(abs(powers) >= WORTHWHILE, powers, 0)
