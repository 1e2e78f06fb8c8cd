"""Reading a PuLP problem into arrays, and writing an answer onto it. For PuLP 2.7 to 4."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import accumulate, chain, product, repeat
from operator import attrgetter, methodcaller
from typing import Any

import numpy as np
import pulp
import scipy.sparse as sp

from scaleplug.adapters.collector import paused_collector
from scaleplug.adapters.numbering import first_seen
from scaleplug.arrays import Floats, by_rows, matrix_and_cost
from scaleplug.backends.protocol import Backend
from scaleplug.explaining.result import Result, numbers_in
from scaleplug.pipeline import solve_problem
from scaleplug.problem import Problem, SpecialOrderedSet
from scaleplug.solution import LIMITS, Status
from scaleplug.solving.memory import Memory
from scaleplug.solving.request import Request

IS_PULP_4 = hasattr(pulp, "LpSolveStats")
# PuLP adds this variable, fixed at 0, to an objective that has none.
DUMMY = "__dummy"
VALUES = methodcaller("values")


@dataclass(frozen=True)
class Reading:
    """The problem, and the objects behind its rows and columns."""

    problem: Problem
    constraints: list[Any]
    variables: list[Any]
    # It has no column, but the objective cannot be evaluated until it has a value.
    dummy: Any | None

    def values(self) -> Floats:
        """Those that the variables hold; NaN for none."""
        return np.array([variable.varValue for variable in self.variables], dtype=float)

    def duals(self) -> Floats | None:
        """Those that the rows hold, with 0 for a row that has none; None if no row has one."""
        duals = np.array([row.pi for row in self.constraints], dtype=float)
        return None if np.isnan(duals).all() else np.where(np.isnan(duals), 0, duals)


def solve_pulp(
    lp: Any,
    request: Request,
    backend: Backend | None = None,
    memory: Memory | None = None,
    leaves_numbers: bool = False,
) -> Result:
    """PuLP changes its rows in place, so all are read each time."""
    reading = read_pulp(lp)
    if memory:
        memory.turn_to(reading.problem.row_names, reading.problem.variable_names)
    start = reading.values() if request.warm_start else None
    problem = reading.problem
    if request.sensitivity:
        problem = replace(problem, row_constants=_row_constants(reading.constraints))
    result = solve_problem(problem, request, None, start, backend, memory)
    answer = result.values, result.activities, result.reduced_costs, result.duals
    numbers = list(map(numbers_in, answer))
    if leaves_numbers and numbers[0] is None:
        from scaleplug.explaining.least_miss import point_that_misses_least

        point, (m, n) = point_that_misses_least(problem, request, result), problem.shape
        numbers = [point, problem.matrix @ point, np.zeros(n), np.zeros(m)]
    _write(reading, *numbers)
    if not IS_PULP_4:
        lp.assignStatus(*_status_before_pulp_4(result))
    return result


def read_pulp(lp: Any) -> Reading:
    with paused_collector():
        row_names, constraints = named_rows(lp)
        objective = pulp.lpSum([]) if lp.objective is None else lp.objective
        read_terms = _terms_of_pulp_4 if IS_PULP_4 else _terms_before_pulp_4
        variables, table, sets = read_terms(lp, constraints, objective)
        names = list(map(attrgetter("name"), variables))
        dummy = None
        if DUMMY in names:
            place = names.index(DUMMY)
            if variables[place].lowBound == variables[place].upBound == 0:
                table = table[:, np.arange(len(names)) != place]
                dummy, _ = variables.pop(place), names.pop(place)
                sets = [_without_column(group, place) for group in sets]
        sides = -np.fromiter(map(attrgetter("constant"), constraints), float) + 0.0
        senses = np.fromiter(map(attrgetter("sense"), constraints), int)
        lower = [-math.inf if (bound := v.lowBound) is None else bound for v in variables]
        upper = [math.inf if (bound := v.upBound) is None else bound for v in variables]
        integer = np.fromiter(map(attrgetter("cat"), variables), object) == pulp.LpInteger

    matrix, cost = matrix_and_cost(table)
    problem = Problem(
        matrix=matrix,
        cost=cost,
        row_lower=np.where(senses == pulp.LpConstraintLE, -np.inf, sides),
        row_upper=np.where(senses == pulp.LpConstraintGE, np.inf, sides),
        lower=np.array(lower, dtype=float),
        upper=np.array(upper, dtype=float),
        integer=integer,
        semi=np.zeros(cost.size, bool),
        row_names=row_names,
        variable_names=names,
        offset=float(objective.constant),
        maximize=lp.sense == pulp.LpMaximize,
        sos=tuple(sets),
    )
    return Reading(problem, constraints, variables, dummy)


def named_rows(lp: Any) -> tuple[list[str], list[Any]]:
    """Before PuLP 4, only the problem knows the name that it gave to an unnamed row."""
    if IS_PULP_4:
        rows = lp.constraints()
        return [row.name for row in rows], rows
    by_name = lp._constraints if hasattr(lp, "_constraints") else lp.constraints
    return list(by_name), list(by_name.values())


def _row_constants(constraints: list[Any]) -> Floats:
    """Only PuLP 3 keeps a constant on the left apart, and only beside a number on the right."""
    constants = np.zeros(len(constraints))
    for i, row in enumerate(constraints):
        left = getattr(row, "expr", row).constant
        if left != row.constant:
            constants[i] = left
    return constants


def _without_column(group: SpecialOrderedSet, column: int) -> SpecialOrderedSet:
    return replace(group, members=tuple(j - (j > column) for j in group.members))


def _terms_before_pulp_4(
    lp: Any, constraints: list[Any], objective: Any
) -> tuple[list[Any], sp.csr_array, list[SpecialOrderedSet]]:
    if isinstance(objective, pulp.LpVariable):
        objective = pulp.lpSum([objective])
    # In PuLP 2, a row is its own expression.
    rows: list[Any] = [getattr(row, "expr", row) for row in constraints] + [objective]
    groups = [
        (order, name, members)
        for order, sets_of_order in ((1, lp.sos1), (2, lp.sos2))
        for name, members in sets_of_order.items()
    ]
    in_rows: list[Any] = list(chain.from_iterable(rows))
    others = [*chain.from_iterable(members for _, _, members in groups), *lp._variables]
    variables, columns = first_seen(in_rows + others)
    values = np.fromiter(chain.from_iterable(map(VALUES, rows)), float, len(in_rows))
    starts = np.fromiter(accumulate(map(len, rows), initial=0), np.int32, len(rows) + 1)
    columns, shape = columns[: values.size].astype(np.int32), (len(rows), len(variables))
    table = by_rows(values, columns, starts, shape)
    column = {id(variable): j for j, variable in enumerate(variables)} if groups else {}
    sets = [
        SpecialOrderedSet.of(str(name), order, [(column[id(v)], w) for v, w in members.items()])
        for order, name, members in groups
    ]
    return variables, table, sets


def _terms_of_pulp_4(
    lp: Any, constraints: list[Any], objective: Any
) -> tuple[list[Any], sp.csr_array, list[SpecialOrderedSet]]:
    # The public `items()` wraps every variable anew, which takes twice as long.
    ids, values, starts = [], [], [0]
    rows: list[Any] = [*(row._constr for row in constraints), objective._expr]
    for row in rows:
        for variable, value in row.items():
            ids.append(variable.id())
            values.append(value)
        starts.append(len(ids))
    groups = lp._model.sos_export()
    members = [member for _, _, pairs in groups for member, _ in pairs]
    used, columns = np.unique(np.array(ids + members, dtype=int), return_inverse=True)
    by_id = {variable.id: variable for variable in lp.variables()}
    table = sp.csr_array((values, columns[: len(ids)], starts), (len(starts) - 1, used.size))
    sets = [
        SpecialOrderedSet.of(
            str(name), order, [(int(np.searchsorted(used, member)), w) for member, w in pairs]
        )
        for order, name, pairs in groups
    ]
    return [by_id[each] for each in used.tolist()], table, sets


def _write(
    reading: Reading,
    values: Floats | None,
    activities: Floats | None,
    reduced: Floats | None,
    duals: Floats | None,
) -> None:
    """What the answer lacks is cleared, so that nothing is left from an earlier solve."""
    problem, variables, rows = reading.problem, reading.variables, reading.constraints
    slacks = None
    if activities is not None:
        sides = np.where(np.isinf(problem.row_upper), problem.row_lower, problem.row_upper)
        slacks = sides - activities
    for variable, value, cost in zip(variables, _each(values), _each(reduced), strict=False):
        variable.varValue, variable.dj = value, cost
    for row, dual, slack in zip(rows, _each(duals), _each(slacks), strict=False):
        row.pi, row.slack = dual, slack
    if IS_PULP_4 and duals is None:
        _forget(variables, ("dj",) if values is not None else ("dj", "varValue"))
        _forget(rows, ("pi",) if slacks is not None else ("pi", "slack"))
    if reading.dummy is not None:
        reading.dummy.varValue = 0.0


def _each(numbers: Floats | None) -> Iterable[float | None]:
    return repeat(None) if numbers is None else numbers.tolist()


def _forget(items: list[Any], attributes: tuple[str, ...]) -> None:
    """PuLP 4 passes over None, so an old value becomes NaN."""
    for item, attribute in product(items, attributes):
        if getattr(item, attribute) is not None:
            setattr(item, attribute, math.nan)


def _status_before_pulp_4(result: Result) -> tuple[int, int]:
    if result.verified:
        return {
            Status.OPTIMAL: (pulp.LpStatusOptimal, pulp.LpSolutionOptimal),
            Status.INFEASIBLE: (pulp.LpStatusInfeasible, pulp.LpSolutionInfeasible),
            Status.UNBOUNDED: (pulp.LpStatusUnbounded, pulp.LpSolutionUnbounded),
        }[result.status]
    if result.status not in LIMITS:
        return pulp.LpStatusUndefined, pulp.LpSolutionNoSolutionFound
    found = pulp.LpSolutionIntegerFeasible if result.values else pulp.LpSolutionNoSolutionFound
    return pulp.LpStatusNotSolved, found


def status_of_pulp_4(result: Result) -> int:
    codes = pulp.LpSolveStatus
    if not result.verified and result.status not in LIMITS:
        return codes.NumericalError
    return {
        Status.OPTIMAL: codes.Optimal,
        Status.INFEASIBLE: codes.Infeasible,
        Status.UNBOUNDED: codes.Unbounded,
        Status.TIME_LIMIT: codes.TimeLimit,
        Status.OTHER_LIMIT: codes.Stopped,
    }[result.status]
