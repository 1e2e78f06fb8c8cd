"""Big-Ms that nothing bounds, or that the data hide: cuts, branching, and their budgets."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest
from kinds import make
from models import INF, problem, reference_optimum, solved
from spoiling import SPOILS
from truth import best_point, is_best

import scaleplug
from scaleplug.arrays import entry_rows, with_data
from scaleplug.backends.highs.solver import Highs
from scaleplug.mip import remedies, solve
from scaleplug.mip.big_ms import BigMs
from scaleplug.solution import Solution, Status


def commodities(m, random, big, nodes=7):
    """Two goods share lossy pipes for free, so this is no plain network."""
    arcs = [(i, (i + step) % nodes) for i in range(nodes) for step in (1, 3, 5)]
    m.flow, m.built = pyo.Var(arcs, range(2), bounds=(0, None)), pyo.Var(arcs, domain=pyo.Binary)
    for good in range(2):
        demand = random.uniform(1, 9, nodes) * (random.random(nodes) < 0.7)
        for node in sorted(set(range(nodes)) - {3 * good}):
            ends = (arc for arc in arcs if node in arc)
            net = sum(m.flow[arc, good] * (0.98 if arc[1] == node else -1) for arc in ends)
            m.rows.add(net == demand[node])
    for arc in arcs:
        m.rows.add(m.flow[arc, 0] + m.flow[arc, 1] <= big * m.built[arc])
    return sum(random.uniform(20, 200) * m.built[arc] for arc in arcs)


def late_jobs(m, random, big, n=5):
    """Only lateness has a price, so no start time has a bound."""
    lengths, pairs = random.uniform(1, 9, n), [(i, j) for i in range(n) for j in range(i)]
    m.start = pyo.Var(range(n), bounds=(0, None))
    m.after, m.late = pyo.Var(pairs, domain=pyo.Binary), pyo.Var(range(n), domain=pyo.Binary)
    for i, j in pairs:
        m.rows.add(m.start[i] + lengths[i] <= m.start[j] + big * m.after[i, j])
        m.rows.add(m.start[j] + lengths[j] <= m.start[i] + big * (1 - m.after[i, j]))
    for i in range(n):
        m.rows.add(m.start[i] + lengths[i] <= random.uniform(8, 18) + big * m.late[i])
    return sum(random.uniform(1, 5) * m.late[i] for i in range(n))


def best_subset(m, random, big, n=14, k=7):
    """The error of any fit bounds the weights, but only an LP shows that."""
    data = random.normal(size=(n, k))
    target = data[:, :3] @ [2, -1, 3] + random.normal(0, 0.5, n)
    m.weight, m.error = pyo.Var(range(k)), pyo.Var(range(n))
    m.used = pyo.Var(range(k), domain=pyo.Binary)
    for sign in 1, -1:
        for i in range(n):
            m.rows.add(m.error[i] >= sign * (data[i] @ list(m.weight.values()) - target[i]))
        for j in range(k):
            m.rows.add(sign * m.weight[j] <= big * m.used[j])
    m.rows.add(sum(m.used.values()) <= 3)
    return sum(m.error.values())


def cover(m, random, big, n=8, k=14):
    """Output is free, and more of it than meets the needs gains nothing."""
    yields = random.uniform(1, 5, (n, k)) * (random.random((n, k)) < 0.3) + np.eye(n, k)
    m.output = pyo.Var(range(k), bounds=(0, None))
    m.plants = pyo.Var(range(k), domain=pyo.NonNegativeIntegers)
    for row in yields:
        m.rows.add(row @ list(m.output.values()) >= random.uniform(1, 9))
    for j in range(k):
        m.rows.add(m.output[j] <= big * m.plants[j])
    return sum(random.uniform(1, 9) * m.plants[j] for j in range(k))


def slack_capacities(m, random, big, n=4):
    """Capacities far above the needs make the flows look large, and the Ms harmless."""
    m.flow, m.open = pyo.Var(range(n), bounds=(0, None)), pyo.Var(range(n), domain=pyo.Binary)
    flows = list(m.flow.values())
    for j in range(2):
        m.rows.add((random.integers(0, 3, n) + np.eye(n)[j]) @ flows >= random.uniform(1, 50))
    for j in range(n):
        m.rows.add(m.flow[j] <= big * m.open[j])
    for _ in range(12):
        m.rows.add(random.uniform(1, 3, n) @ flows <= random.uniform(1, 9) * 1e8)
    return random.uniform(1, 9, n) @ flows + random.uniform(5, 300, n) @ list(m.open.values())


def slack_deadlines(m, random, big):
    """The same for a schedule, whose objective then comes out tiny at those sizes."""
    late_jobs(m, random, big, 3)
    m.late.fix(1)
    for _ in range(12):
        m.rows.add(random.uniform(1, 3, 3) @ list(m.start.values()) <= random.uniform(1, 9) * 1e8)
    return random.uniform(1, 5, 3) @ list(m.start.values())


def built(family, seed, big, **sizes):
    model = pyo.ConcreteModel()
    model.rows = pyo.ConstraintList()
    model.cost = pyo.Objective(expr=family(model, np.random.default_rng(seed), big, **sizes))
    return model


def optimum(family, seed):
    pyo.SolverFactory("highs").solve(model := built(family, seed, 500), options={"mip_rel_gap": 0})
    return pytest.approx(model.cost(), rel=1e-5)


def steps_to_the_optimum(family, seed, big, solver="highs"):
    result = scaleplug.solve(built(family, seed, big), solver, mip_gap=0, confirm=False)
    assert result.verified and result.objective == optimum(family, seed)
    return Counter(attempt.step for attempt in result.attempts)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [2, 9])
def test_cuts_from_certificates_keep_the_tree_small(seed):
    steps = steps_to_the_optimum(commodities, seed, 1e15)
    assert steps["reduce the conflict"] and steps["branch on an integer"] < 60


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "big"), [(2, 2e7), (1, 1e12)])
def test_a_schedule_with_no_horizon(solver, seed, big):
    assert steps_to_the_optimum(late_jobs, seed, big, solver)["branch on an integer"] < 20


@pytest.mark.slow
@pytest.mark.parametrize("family", [best_subset, cover])
def test_lps_and_dominance_leave_nothing_to_branch_on(family):
    steps = steps_to_the_optimum(family, 1, 1e12)
    assert not steps["branch on an integer"] and bool(steps["bound a big-M"]) == (
        family is best_subset
    )


@pytest.mark.slow
@pytest.mark.parametrize("family", [slack_capacities, slack_deadlines])
@pytest.mark.parametrize("seed", range(3))
def test_ms_that_the_data_hide(solver, family, seed):
    assert steps_to_the_optimum(family, seed, 1e12, solver)["solve"]


def give_up_after_one_node(monkeypatch):
    monkeypatch.setattr(remedies, "PATIENCE_WORK", 0)
    monkeypatch.setattr(remedies, "PATIENCE_RATIO", 0)


@pytest.mark.slow
def test_an_unfinished_search_has_the_best_point_that_smaller_ms_allow(monkeypatch):
    give_up_after_one_node(monkeypatch)
    monkeypatch.setattr(solve, "_with_plain_solve", lambda known: known)
    with pytest.warns(scaleplug.UnverifiedWarning, match="not finished: no small bound is proven"):
        result = scaleplug.solve(built(commodities, 1, 1e12), mip_gap=0)
    assert result.objective == optimum(commodities, 1)


@pytest.mark.slow
def test_too_many_ms_get_no_lp_each(monkeypatch):
    give_up_after_one_node(monkeypatch)
    monkeypatch.setattr(solve, "_with_plain_solve", lambda known: known)
    with pytest.warns(scaleplug.UnverifiedWarning):
        result = scaleplug.solve(built(best_subset, 1, 1e12, n=6, k=101), mip_gap=0.9)
    assert "bound a big-M" not in {attempt.step for attempt in result.attempts}


@pytest.mark.slow
def test_sizes_that_were_guessed_wrongly_are_taken_from_the_answer(monkeypatch):
    case = make("fixed_charge", 0)
    SPOILS["sizes_too_large"](monkeypatch)
    answer = solved(case.written)
    assert answer.result.verified and is_best(case, best_point(case.sensible), answer.values)
    assert [each.step for each in answer.result.attempts] == [
        "solve",
        "fix the integers",
        "scale by the answer",
    ]


@pytest.mark.slow
def test_no_point_is_sought_at_each_node(monkeypatch):
    monkeypatch.setattr(BigMs, "amounts", lambda _, problem: np.zeros(problem.matrix.nnz, bool))
    steps = Counter(
        each.step
        for each in solved(make("subset_payments", 2505).written, mip_gap=0).result.attempts
    )
    assert steps["branch on an integer"] > 10 and steps["find a point with smaller big-Ms"] <= 2


@pytest.mark.parametrize(("demand", "status"), [(2.001, "infeasible"), (1.999, "time_limit")])
@pytest.mark.filterwarnings("ignore::scaleplug.UnverifiedWarning")
def test_a_search_that_runs_out_of_time_on_a_false_point(monkeypatch, demand, status):
    """Two plants of size 1. The point opens only one, and the relaxation tells if two would do."""
    real = Highs.solve

    def stopped(self, lp, settings):
        point = np.array([1.0, 0, 1, 0])
        return Solution(Status.TIME_LIMIT, point) if lp.is_mip else real(self, lp, settings)

    monkeypatch.setattr(Highs, "solve", stopped)
    matrix = [[1, 0, -1, 0], [0, 1, 0, -1], [-1, -1, 0, 0]]
    mip = problem(matrix, 1, (-INF, [0, 0, -demand]), (0, 1), [2, 3])
    result = solved(mip, time_limit=60).result
    assert (result.status, result.verified) == (status, status == "infeasible")


@pytest.mark.slow
def test_large_values_near_their_rows_are_still_large_to_the_solver():
    """Scaled by their distances they reach 6e7, and HiGHS calls the best choice infeasible."""
    case = make("free_shipping", 9037)
    answer = solved(case.written)
    assert answer.result.verified and is_best(case, best_point(case.sensible), answer.values)


@pytest.mark.parametrize("seed", range(4))
def test_the_faint_weights_of_a_pruned_network_raise_no_doubt(seed):
    network = make("relu_network", seed).sensible.minimizing()
    matrix = network.matrix
    is_weight = (network.row_lower == network.row_upper)[entry_rows(matrix)] & (
        abs(matrix.data) != 1
    )
    is_pruned = is_weight & (np.random.default_rng(seed).random(matrix.nnz) < 0.35)
    faint = with_data(matrix, np.where(is_pruned, 1e-12 * np.sign(matrix.data), matrix.data))
    result = solved(replace(network, matrix=faint)).result
    assert result.verified
    assert result.objective == pytest.approx(
        reference_optimum(network.without_entries(is_pruned)), 2e-4
    )
