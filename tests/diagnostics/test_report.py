"""The report, the picture and the accuracy figures."""

import json
import re
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
import scipy.sparse as sp
from models import INF, as_pulp, as_pyomo, problem, random_lp, solved, two_jobs, worked_example

import scaleplug
from scaleplug.diagnostics.families import Families
from scaleplug.diagnostics.report import report_on
from scaleplug.explaining import accuracy
from scaleplug.scaling.factors import Factors


def follow(advice, lp):
    def factors(kind, names):
        chosen = {
            m: change.factor for change in advice if change.kind == kind for m in change.members
        }
        return np.array([chosen.get(name, 1.0) for name in names])

    return Factors(
        factors("constraint", lp.row_names), factors("variable", lp.variable_names)
    ).scale(lp)


def test_a_clean_model_gets_one_line():
    for model in as_pyomo(random_lp(1)), as_pulp(random_lp(1))[0]:
        report = scaleplug.analyze(model)
        assert (
            not report.findings
            and str(report).startswith("Well scaled")
            and "\n" not in str(report)
        )


def test_the_worked_example_gets_advice_that_works():
    report = report_on(worked_example(), "auto")
    assert report.ranges.matrix.ratio == pytest.approx(1e13)
    assert report.least_ratio == pytest.approx(10**0.5, rel=0.01)
    assert "measure x in units 1e6 times smaller" in str(report) and "divide power by" in str(
        report
    )
    mended = report_on(follow(report.advice, worked_example()), "auto")
    assert not mended.findings and mended.ranges.matrix == pytest.approx(
        report.advised_ranges.matrix
    )


def test_a_large_model_gets_a_short_report_by_family():
    n = 20000
    unit = sp.eye_array(n)
    lp = problem(
        sp.block_array([[1e-9 * unit, unit], [None, unit]]), [1e-9] * n + [3] * n, (5, INF)
    )
    names = [
        [f"{a}[{t}]" for t in range(n)] + [f"{b}_{t}" for t in range(n)] for a, b in ("bc", "fg")
    ]
    lp = replace(lp, row_names=names[0], variable_names=names[1])
    report = report_on(lp, "auto")
    (change,) = report.advice
    assert re.fullmatch(r"measure f\[\*\] in units 1e[89] times larger", str(change))
    assert report.families[0].family in ("b[*]", "f[*]") and len(str(report).splitlines()) < 40
    assert not report_on(follow(report.advice, lp), "auto").findings


def test_families():
    names = [
        "b[1].x[a,2]",
        "b[2].x[c,3]",
        "flow_1_2",
        "flow_(3,_4)",
        "cap_north",
        "cap_south",
        "z9",
        "v(flow)(1)",
        "v(flow)(2)",
    ]
    assert Families.among(names).labels == ["b[*].x[*]", "flow_*", "cap_*", "z9", "v(flow)*"]


SQUARE = [[1, 2], [3, 1]]
FINDINGS = [
    ("refused", problem([[1e16, 1e16]], 1, (1, INF)), "1e+16 * x0 in r0"),
    ("dropped", problem([[1e-10, 1]], 1, (1, INF)), "1e-10 * x0 in r0"),
    ("big_m", problem([[1, 0], [1, -1e9]], 1, ([5, -INF], [INF, 0]), integer=[1]), "x1 in r1"),
    ("matrix_range", problem([[1e5, 1e-3]], 1, (1, INF)), "0.001 * x1"),
    ("cost_range", problem(SQUARE, [1e7, 1], (1, INF)), "x0 costs"),
    ("irreducible", problem([[1, 1e-7], [1e-7, 1]], 1, (1, INF)), "1e-07 * x1 in r0"),
    ("discrete_units", problem([[1e8, 1]], 1, (1, INF), integer=[0, 1]), "x0"),
    ("large_values", problem(SQUARE, 1, ([3e7, 4e7], INF)), "r1 >= 40000000"),
    ("small_values", problem(SQUARE, 1, (3e-8, INF)), "r0 >= 3e-08"),
    ("stand_in", problem(SQUARE, 1, (1, INF), (0, [5, 1e12])), "x1 <= 1e+12"),
    ("round_off", problem([[1, 3e-17, 1], [1, 1, 1]], 1, (1, INF)), "3e-17 * x1 in r0"),
    ("close_costs", problem(SQUARE, [1e7, 1e7 + 1], (1, INF)), "10000001"),
    ("close_values", problem(SQUARE, 1, ([1e8, 1e8 + 1], INF)), "100000001"),
]


@pytest.mark.parametrize(("kind", "lp", "culprit"), FINDINGS, ids=[case[0] for case in FINDINGS])
def test_each_finding_has_its_culprit_and_a_remedy(kind, lp, culprit):
    report = report_on(lp, "auto")
    finding = next(each for each in report.findings if each.kind == kind)
    assert culprit in "; ".join(finding.culprits) and finding.remedy
    assert kind in json.dumps(report.to_dict(), allow_nan=False)


def test_what_changes_the_answer_leads():
    report = report_on(problem([[1e-10, 1], [1, 1]], [1e7, 1], (1, INF)), "auto")
    assert [each.kind for each in report.findings if each.changes_answer] == ["dropped"]
    text = str(report)
    assert text.index("change the answer") < text.index("drops") < text.index("Cautions:")


def test_noise_in_a_limit_and_a_mild_penalty_need_no_remedy():
    lp = problem([[1, 1, 1]], [0.002, 3, 1e6], (500, INF), (0, [2.3e-11, 900, 700]))
    findings = report_on(lp, "auto").findings
    assert {each.kind for each in findings} == {"small_values", "cost_range"}
    assert all("none is needed" in each.remedy and not each.changes_answer for each in findings)


def test_a_remedy_that_leaves_the_trouble_is_not_offered():
    """Each member of the two families has a unit of its own."""
    sizes = np.geomspace(1e-11, 1e-1, 40)
    names = [f"prot_{'PQO'[k % 3]}{k:05}" for k in range(40)]
    lp = problem(np.c_[np.diag(sizes), sizes], 1, (sizes, INF), row_names=names)
    report = report_on(lp, "auto")
    assert not report.advice and "no change of units" in report.findings[0].remedy
    assert {each.family for each in report.families} == {"prot_*", "x*"}


def test_names_stay_text():
    lp = replace(worked_example(), variable_names=["<script>\x1b[2J", "y"])
    report = report_on(lp, "auto")
    assert "<script>" not in report._repr_html_() and "&lt;script&gt;" in report._repr_html_()
    assert "\x1b" not in str(report)


@pytest.mark.slow
def test_the_picture_shows_the_worst_entry(tmp_path):
    lp = problem(sp.diags_array(np.where(np.arange(5000) == 77, 1e-11, 1)), 1, (1, INF))
    figure = report_on(lp, 16).plot(tmp_path / "map.png")
    before, after = (axes.images[0].get_array() for axes in figure.axes if axes.images)
    assert before.min() == -11 and abs(after).max() < 1
    assert (tmp_path / "map.png").read_bytes().startswith(b"\x89PNG")


def test_the_picture_has_a_named_bar_for_each_family():
    names = ["flow[1]", "flow[2]", r"$\oops$", *"abcdefghij"]
    matrix = np.diag([1e-9, 1e-7, 1e5, *[1] * 10])
    figure = report_on(problem(matrix, 1, (1, INF), variable_names=names), "auto").plot()
    figure.draw_without_rendering()
    panels = {axes.get_title("left"): axes for axes in figure.axes}
    assert {"Costs", "Right-hand sides"} < panels.keys() and "Bounds" not in panels
    axes = panels["Matrix coefficients, by family of variables"]
    labels = [label.get_text() for label in axes.get_yticklabels()]
    assert labels[:2] == ["flow[*]", r"$\oops$"] and labels[-1] == "5 others"
    original, scaled = (bars[0].get_bbox().intervalx for bars in axes.containers)
    assert original == pytest.approx([-9, -7], abs=0.11) and abs(scaled).max() < 1


@pytest.mark.parametrize("exact_size", [200, 0])
def test_condition_numbers_agree_with_dense_ones(solver, exact_size, monkeypatch):
    monkeypatch.setattr(accuracy, "EXACT_SIZE", exact_size)
    basis, rhs = np.array([[1e6, 2.0], [1e9, 1e3]]), np.array([3, 2e3])
    result = solved(problem(basis, [1e6, 1], (rhs, rhs)), solver, accuracy=True).result
    rows, columns = (
        np.array(list(f.values())) for f in (result.row_factors, result.variable_factors)
    )
    original, scaled = np.linalg.cond(basis, 1), np.linalg.cond(rows[:, None] * basis / columns, 1)
    expected = original, 4e-16 * original * 2e3, scaled, 4e-16 * scaled * (rows * rhs).max()
    assert tuple(vars(result.accuracy).values()) == pytest.approx(expected, rel=1e-6, abs=0)


def test_the_import_is_quiet_and_light():
    script = "import scaleplug, sys; assert not 'matplotlib' in sys.modules"
    done = subprocess.run([sys.executable, "-c", script], capture_output=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, b"", b"")


@pytest.mark.parametrize(("first", "m", "is_lost"), [(3.27, 1e12, True), (3.27, 1e9, False)])
def test_data_that_an_m_has_rounded_are_reported_as_the_solve_notes_them(first, m, is_lost):
    mip = two_jobs(first, 7, m)
    found = [each for each in report_on(mip, "auto").findings if "has rounded" in each.message]
    notes = solved(mip).result.notes
    assert len(found) == len(notes) == is_lost
    for finding, note in zip(found, notes, strict=True):
        name, _, share = finding.culprits[0].partition(", ")
        assert (finding.kind, finding.count) == ("big_m", 1) and name in note and share in note


@pytest.mark.parametrize("sign", [1, -1])
def test_an_objective_that_the_solve_makes_convex_is_reported(sign):
    exposures = np.random.default_rng(1).uniform(0.1, 0.4, (12, 3))
    exact = exposures @ exposures.T
    for covariance, is_raised in (exact, False), (exact.round(3), True):
        hessian = sp.csr_array(sign * covariance)
        qp = problem(np.ones((1, 12)), 0, (1, 1), hessian=hessian, maximize=sign < 0)
        found = [each for each in report_on(qp, "auto").findings if each.kind == "round_off"]
        notes = solved(qp).result.notes
        assert len(found) == len(notes) == is_raised
        assert [each.message.split()[-1] for each in found] == [note.split()[-1] for note in notes]
