"""Small problems with known answers, and ways to rewrite them."""

import itertools
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pulp
import pyomo.environ as pyo
import pytest
import scipy.sparse as sp
from hypothesis import strategies
from scipy.optimize import linprog

from scaleplug.explaining.result import numbers_in
from scaleplug.pipeline import solve_problem
from scaleplug.problem import Problem
from scaleplug.scaling.factors import Factors
from scaleplug.solving.request import Request

INF = np.inf
needs_pulp_highs = pytest.mark.skipif(
    pulp.__version__.startswith("2."), reason="PuLP 2 has no HiGHS with duals"
)
seeds = strategies.integers(0, 2**32)


def problem(matrix, cost, rows=(-INF, INF), bounds=(0, INF), integer=(), **fields):
    matrix = sp.csr_array(matrix if sp.issparse(matrix) else np.array(matrix, dtype=float))
    m, n = matrix.shape
    rows = tuple(np.full(m, side, dtype=float) for side in rows)
    bounds = tuple(np.full(n, side, dtype=float) for side in bounds)
    lp = Problem.linear(matrix, np.full(n, cost, dtype=float), rows, bounds)
    return replace(lp, integer=np.isin(np.arange(n), integer), **fields)


def solved(problem, solver="highs", start=None, **arguments):
    """The result, and its vectors as arrays."""
    result = solve_problem(problem, Request.of(solver=solver, **arguments), start=start)
    vectors = "values", "activities", "duals", "reduced_costs"
    return SimpleNamespace(
        result=result, **{name: numbers_in(getattr(result, name)) for name in vectors}
    )


def with_arrays(result):
    """For the oracle. The fields that are worked out on demand are left unread."""
    unread = dict.fromkeys(("conflict", "conflict_limits", "runaway", "big_m"), ())
    arrays = {"values": numbers_in(result.values), "duals": numbers_in(result.duals)}
    return replace(result, **arrays, **unread, conflict_is_irreducible=None)


def worked_example():
    """The optimum is 350 at (0, 50), with duals (0, 0, 7e-6) and reduced costs (-6e6, 0)."""
    return problem(
        [[1e6, 0.1], [1e7, 8], [1e12, 1e6]],
        [1e6, 7],
        (-INF, [100, 500, 5e7]),
        maximize=True,
        row_names=["labour", "steel", "power"],
        variable_names=["x", "y"],
    )


def random_lp(seed, m=6, n=8):
    """Feasible and bounded, with every kind of row and a connected matrix."""
    random = np.random.default_rng(seed)
    matrix = random.uniform(0.5, 9, (m, n)) * random.choice([-1, 0, 0, 1, 1], (m, n))
    matrix[0], matrix[:, 0] = random.uniform(1, 5, n), random.uniform(1, 5, m)
    point = random.uniform(0, 9, n)
    activity, kind = matrix @ point, np.arange(m) % 4
    lower = np.where(kind == 0, -INF, activity - (kind != 2) * random.uniform(1, 5, m))
    upper = np.where(kind == 1, INF, activity + (kind != 2) * random.uniform(1, 5, m))
    bounds = (random.choice([0, -3], n), point + random.uniform(1, 9, n))
    return problem(matrix, random.uniform(-9, 9, n), (lower, upper), bounds)


def knapsacks(seed, m=30, n=250):
    """Easy to find points for, and far too hard to finish."""
    random = np.random.default_rng(seed)
    weights = random.integers(1, 1000, (m, n))
    profits = weights.mean(axis=0) + random.integers(1, 500, n)
    return problem(weights, -profits, (-INF, weights.sum(axis=1) // 4), (0, 1), range(n))


def random_units(problem, seed, decades=9):
    """Factors that rewrite a problem in other units."""
    random = np.random.default_rng(seed)
    rows, variables, (objective,) = (
        10.0 ** random.integers(-decades, decades + 1, size) for size in (*problem.shape, 1)
    )
    return Factors(rows, np.where(problem.discrete, 1, variables), objective)


def reference_optimum(lp):
    """From SciPy, for a well-scaled LP or MIP to minimise; infinite if it has no point."""
    matrix = lp.matrix.toarray()
    stacked, sides = np.vstack([matrix, -matrix]), np.append(lp.row_upper, -lp.row_lower)
    bounds = np.column_stack([lp.lower, lp.upper])
    rows, exact = (stacked[sides < INF], sides[sides < INF]), {"mip_rel_gap": 0}
    found = linprog(lp.cost, *rows, bounds=bounds, integrality=lp.integer, options=exact)
    assert found.status in (0, 2)
    return INF if found.status else found.fun + lp.offset


def assert_same(first, second):
    """The same numbers, whatever the names."""
    assert first.shape == second.shape and (first.matrix != second.matrix).nnz == 0
    for name in "cost", "bounds", "integer", "semi", "offset", "maximize":
        assert np.array_equal(getattr(first, name), getattr(second, name)), name


def finite(number):
    return float(number) if np.isfinite(number) else None


def terms_by_row(problem):
    """(column, coefficient) pairs for each row, and last for the objective."""
    table = sp.vstack([problem.matrix, sp.csr_array(problem.cost[None])], format="csr")
    pairs = list(zip(table.indices.tolist(), table.data.tolist(), strict=True))
    return [pairs[start:end] for start, end in itertools.pairwise(table.indptr.tolist())]


def as_pyomo(problem):
    m, n = problem.shape
    terms, model = terms_by_row(problem), pyo.ConcreteModel()
    model.x = pyo.Var(
        range(n),
        domain=lambda _, j: pyo.Integers if problem.integer[j] else pyo.Reals,
        bounds=lambda _, j: (finite(problem.lower[j]), finite(problem.upper[j])),
    )

    def total(pairs):
        return pyo.quicksum(a * model.x[j] for j, a in pairs)

    def row(_, i):
        return finite(problem.row_lower[i]), total(terms[i]), finite(problem.row_upper[i])

    model.row = pyo.Constraint(range(m), rule=row)
    sense = pyo.maximize if problem.maximize else pyo.minimize
    model.goal = pyo.Objective(expr=total(terms[-1]) + problem.offset, sense=sense)
    return model


def with_suffixes(model, names=("dual", "rc", "slack")):
    for name in names:
        model.add_component(name, pyo.Suffix(direction=pyo.Suffix.IMPORT))
    return model


def new_variable(lp, *arguments, **keywords):
    """In the style of the PuLP that is installed."""
    return getattr(lp, "add_variable", pulp.LpVariable)(*arguments, **keywords)


def rows_of(lp):
    return (
        {row.name: row for row in lp.constraints()} if callable(lp.constraints) else lp.constraints
    )


def as_pulp(problem):
    """The problem and its variables. A range becomes two constraints."""
    lp = pulp.LpProblem("model", pulp.LpMaximize if problem.maximize else pulp.LpMinimize)
    x = [
        new_variable(lp, f"x{j}", finite(low), finite(high), "Integer" if whole else "Continuous")
        for j, (low, high, whole) in enumerate(
            zip(problem.lower, problem.upper, problem.integer, strict=True)
        )
    ]

    def total(pairs):
        return pulp.lpSum(a * x[j] for j, a in pairs)

    *rows, costs = terms_by_row(problem)
    lp += total(costs) + problem.offset
    for i, row in enumerate(rows):
        low, high = finite(problem.row_lower[i]), finite(problem.row_upper[i])
        if low == high:
            lp += total(row) == low, f"r{i}"
            continue
        if low is not None:
            lp += total(row) >= low, f"r{i}" + "_low" * (high is not None)
        if high is not None:
            lp += total(row) <= high, f"r{i}"
    return lp, x


def two_jobs(first, second, m):
    """`start + duration <= other start + m * (1 - order)`, as a modeller folds it into one side."""
    matrix = [[1, -1, 0, m], [-1, 1, 0, -m], [1, 0, -1, 0], [0, 1, -1, 0]]
    sides = -INF, [m - first, -second, -first, -second]
    return problem(matrix, [0, 0, 1, 0], sides, (0, [INF, INF, INF, 1]), [3])


def nested_loops(seed, repeats):
    """The longest run of a program: how often each step of its nested loops can be taken.

    A loop may be repeated so many times for each entry. Also returns the exact maximum.
    """
    random, gains, rows = np.random.default_rng(seed), [], []

    def count():
        gains.append(int(random.integers(1, 100)))
        return len(gains) - 1

    def block(entry, limits):
        """The most that one entry of this block can gain."""
        ways = [count(), count()]
        rows.append(({entry: -1, ways[0]: 1, ways[1]: 1}, 0))
        most = [gains[way] for way in ways]
        for k, way in enumerate(ways):
            if limits and (k == 0 or random.random() < 0.5):
                body, limit = count(), int(limits[0] * random.uniform(0.5, 1.5))
                rows.append(({body: 1, way: -limit}, -INF))
                most[k] += limit * (gains[body] + block(body, limits[1:]))
        return max(most)

    most = block(count(), repeats) + gains[0]
    matrix = np.zeros((len(rows), len(gains)))
    for i, (terms, _) in enumerate(rows):
        matrix[i, list(terms)] = list(terms.values())
    upper = np.where(np.arange(len(gains)) == 0, 1, INF)
    sides = [least for _, least in rows], 0
    return problem(matrix, gains, sides, (0, upper), range(len(gains)), maximize=True), most
