"""`confirm`, `evidence`, and what follows a solver's error."""

import io
import tempfile
from dataclasses import replace

import numpy as np
import pytest
from kinds import make
from models import INF, knapsacks, problem, solved, worked_example
from truth import best_point, is_best

from scaleplug import OptionError, cli
from scaleplug.backends import make_backend
from scaleplug.backends.protocol import Settings
from scaleplug.formats.mps_writer import mps_lines
from scaleplug.problem import SpecialOrderedSet
from scaleplug.solution import LIMITS, Solution, Status

MIP = knapsacks(1, 2, 12)
NO_WHOLE_POINT = problem([[2, 4]], 1, (7, 7), (0, 9), (0, 1))


def spoil(monkeypatch, solver, behave):
    kind = type(make_backend(solver))
    real = kind.solve

    def solve(self, lp, settings):
        return (lp.discrete.any() and behave(lp, settings)) or real(self, lp, settings)

    monkeypatch.setattr(kind, "solve", solve)


@pytest.mark.parametrize("mip", [MIP, NO_WHOLE_POINT])
@pytest.mark.parametrize("confirm", ["auto", True, False])
def test_evidence_tells_how_many_solves_agree(solver, mip, confirm):
    result = solved(mip, solver, confirm=confirm).result
    twice = confirm is True or (confirm, solver) == ("auto", "cbc")
    assert result.verified and result.evidence == ("two_solves" if twice else "one_solve")
    assert ("two solves agree" if twice else "one solver's claim") in str(result)
    assert any(attempt.step.startswith("confirm") for attempt in result.attempts) == twice


def test_a_proof_needs_no_second_solve(solver):
    for lp in worked_example(), problem([[1, 1]], 1, (5, INF), (0, 2), [0]):
        assert solved(lp, solver, confirm=True).result.evidence == "proof"
    assert solved(MIP, solver, time_limit=0).result.evidence is None


@pytest.mark.parametrize(
    "claim", [Solution(Status.OPTIMAL, np.zeros(12), bound=0.0), Solution(Status.INFEASIBLE)]
)
def test_a_false_claim_is_overturned(cbc, solver, monkeypatch, claim):
    best = solved(MIP, mip_gap=0).result.objective
    spoil(monkeypatch, solver, lambda *_: claim)
    result = solved(MIP, solver, mip_gap=0, confirm="auto" if solver == "cbc" else True).result
    assert (result.verified, result.objective) == (True, best)
    is_overturned_at_once = (solver, claim.status) == ("cbc", Status.INFEASIBLE)
    if not is_overturned_at_once:
        assert result.evidence == "one_solve" and "missed a better point" in result.notes[0]


def test_a_second_solve_that_does_not_finish_confirms_nothing(cbc, monkeypatch):
    limits = []
    spoil(
        monkeypatch,
        "highs",
        lambda _, s: limits.append(s.cpu_budget) or Solution(Status.OTHER_LIMIT, stalled=True),
    )
    result = solved(MIP, "cbc").result
    assert (result.verified, result.evidence) == (True, "one_solve") and 0.2 < limits[0] < 1


def test_a_set_gets_a_second_opinion_too(cbc):
    group = SpecialOrderedSet("s", 1, (0, 1, 2), (1, 2, 3))
    mip = problem([[1, 1, 1]], [-4, -2, -5], (-INF, 9), (0, 1), sos=(group,))
    assert solved(mip, "cbc").result.evidence == "two_solves"


def test_the_argument_and_the_flag(tmp_path, capsys):
    with pytest.raises(OptionError, match="confirm"):
        solved(MIP, confirm="yes")
    (path := tmp_path / "model.mps").write_text("\n".join(mps_lines(MIP)))
    for flag, words in ("--confirm", "two solves agree"), ("--no-confirm", "one solver's claim"):
        assert cli.main(["solve", str(path), flag]) == 0 and words in capsys.readouterr().out


def test_an_error_is_tried_again_with_tight_tolerances_and_no_presolve(solver, monkeypatch):
    best = solved(MIP, mip_gap=0).result.objective
    spoil(
        monkeypatch,
        solver,
        lambda _, s: not (s.careful and s.integer_tolerance) and Solution(Status.ERROR),
    )
    result = solved(MIP, solver, mip_gap=0).result
    assert result.verified and result.objective == best


@pytest.mark.slow
def test_semi_continuous_lots(solver):
    """Each lot is nothing, or from its minimum up to 1e5. Checked by trying every choice."""
    for seed in range(8):
        random = np.random.default_rng(seed)
        yields, least = random.uniform(0.01, 50, 3), random.uniform(0.05, 30, 3)
        need, cost = random.uniform(0.01, 20), random.uniform(1, 9, 3)
        mip = problem([yields], cost, (need, INF), (least, 1e5))
        result = solved(replace(mip, semi=np.ones(3, bool)), solver, mip_gap=0).result
        choices = (np.array([k & 1, k & 2, k & 4]) > 0 for k in range(1, 8))
        best = min(
            cost @ (least * on) + max(need - yields @ (least * on), 0) * (cost / yields)[on].min()
            for on in choices
        )
        assert result.verified and result.objective == pytest.approx(best, rel=1e-6)


def test_what_cbc_cannot_settle_highs_may(cbc, monkeypatch):
    best = solved(MIP, mip_gap=0).result.objective
    spoil(monkeypatch, "cbc", lambda *_: Solution(Status.ERROR))
    result = solved(MIP, "cbc").result
    assert (result.verified, result.objective) == (True, best) and "did not settle" in result.notes[
        0
    ]


def never_ending(clock, point=None):
    """As a CBC that would use up any time limit, and has this point when it is stopped."""

    def behave(_, settings):
        clock.skip(settings.time_limit)
        return Solution(Status.TIME_LIMIT, point)

    return behave


@pytest.mark.parametrize("mip", [MIP, replace(MIP, cost=MIP.cost * 1e6), NO_WHOLE_POINT])
def test_highs_has_its_turn_though_cbc_would_use_up_the_time(cbc, monkeypatch, clock, mip):
    expected = solved(mip, mip_gap=0).result
    spoil(monkeypatch, "cbc", never_ending(clock))
    result = solved(mip, "cbc", time_limit=100, duals=True).result
    assert (result.status, result.objective) == (expected.status, expected.objective)
    assert (result.verified, result.evidence) == (True, "one_solve")
    assert "did not settle" in result.notes[0]


@pytest.mark.parametrize("choice", [{"confirm": False}, {"confirm": True}, {"repair": False}])
def test_only_the_default_lets_highs_step_in(cbc, monkeypatch, clock, choice):
    spoil(monkeypatch, "cbc", never_ending(clock))
    assert solved(MIP, "cbc", time_limit=100, **choice).result.status == "time_limit"


@pytest.mark.parametrize(
    "claim", [Solution(Status.OPTIMAL, np.zeros(12), bound=0.0), Solution(Status.INFEASIBLE)]
)
def test_the_point_of_a_stopped_cbc_refutes_highs(cbc, monkeypatch, clock, claim):
    best = solved(MIP, mip_gap=0)
    spoil(monkeypatch, "cbc", never_ending(clock, best.values))
    spoil(monkeypatch, "highs", lambda *_: claim)
    result = solved(MIP, "cbc", time_limit=100).result
    assert result.objective == best.result.objective and result.evidence in (None, "proof")


def test_at_the_time_limit_the_better_point_of_the_two_is_given(cbc, monkeypatch, clock):
    best = solved(MIP, mip_gap=0)
    spoil(monkeypatch, "cbc", never_ending(clock, np.zeros(12)))
    spoil(monkeypatch, "highs", lambda *_: Solution(Status.TIME_LIMIT, best.values))
    result = solved(MIP, "cbc", time_limit=100).result
    assert (result.status, result.objective) == ("time_limit", best.result.objective)


def test_cbc_is_first_run_as_people_run_it_and_alone_once_more_without_preprocessing(
    cbc, monkeypatch
):
    best, seen = solved(MIP, mip_gap=0).result.objective, []

    def loses_the_optimum(_, settings):
        seen.append(settings.preprocess)
        return settings.preprocess and Solution(Status.OPTIMAL, np.zeros(12), bound=0.0)

    spoil(monkeypatch, "cbc", loses_the_optimum)
    for alone in {"confirm": False}, {"repair": False}:
        result = solved(MIP, "cbc", **alone).result
        assert (result.verified, result.objective, result.evidence) == (True, best, "one_solve")
    assert seen == [True, False] * 2


def test_the_users_own_choice_of_preprocessing_stands(cbc):
    result = solved(MIP, "cbc", confirm=False, options={"preprocess": "sos"}).result
    assert result.verified and len(result.attempts) == 1


def long_knapsack(count):
    """HiGHS's presolve takes minutes over such a row, and looks at no clock."""
    values, weights = np.random.default_rng(0).integers(10, 1000, (2, count))
    return problem([weights], -values, (-INF, weights.sum() // 2), (0, 1), range(count))


@pytest.mark.slow
@pytest.mark.parametrize("limit", [{"cpu_budget": 0.3}, {"cpu_budget": INF, "time_limit": 1}])
def test_presolve_counts_against_the_budget_and_the_time_limit(limit):
    found = make_backend("highs").solve(long_knapsack(100_000), Settings(**limit))
    assert found.status in LIMITS and found.stalled == (limit["cpu_budget"] < INF)


def test_the_root_counts_against_the_budget():
    found = make_backend("highs").solve(knapsacks(1), Settings(cpu_budget=0.05))
    assert found.stalled and found.steps < 50


@pytest.mark.slow
def test_a_second_opinion_in_its_own_process_still_finds_the_optimum(cbc, monkeypatch):
    best = solved(MIP, mip_gap=0).result.objective
    monkeypatch.setattr("scaleplug.backends.highs.solver.MOST_PAIRS_IN_ROWS", 0)
    spoil(monkeypatch, "cbc", lambda *_: Solution(Status.OPTIMAL, np.zeros(12), bound=0.0))
    log = io.StringIO()
    result = solved(MIP, "cbc", log=log).result
    assert (result.verified, result.objective) == (True, best) and "HiGHS" in log.getvalue()


def test_a_second_opinion_that_uses_up_the_time_leaves_the_answer_and_its_duals(
    cbc, monkeypatch, clock
):
    mip = problem([[1, -50], [1, 0]], [2, 9], ([-INF, 30], [0, INF]), (0, [INF, 1]), [1])
    spoil(monkeypatch, "highs", never_ending(clock))
    answer = solved(mip, "cbc", time_limit=100, duals=True)
    assert (answer.result.verified, answer.result.objective) == (True, 69)
    assert answer.duals.tolist() == [0, 2]


def test_with_no_folder_for_cbc_highs_confirms_by_itself(cbc, tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "missing"))
    assert solved(MIP, confirm=True).result.evidence == "two_solves"
    assert solved(MIP, "cbc").result.verified


@pytest.mark.slow
def test_cbcs_infeasible_is_checked_by_highs_even_alone(cbc):
    """A margin of 1e-4 beside a binary makes CBC call this infeasible, with any of its options."""
    case = make("free_shipping", 100)
    answer = solved(case.written, "cbc", confirm=False)
    assert answer.result.verified and is_best(case, best_point(case.sensible), answer.values)
