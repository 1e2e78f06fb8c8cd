"""LP files."""

import re
import shutil
import subprocess
from dataclasses import replace
from unittest import mock

import highspy
import numpy as np
import pulp
import pyomo.environ as pyo
import pytest
from hypothesis import given, settings
from models import (
    INF,
    as_pulp,
    as_pyomo,
    assert_same,
    new_variable,
    random_lp,
    random_units,
    reference_optimum,
    seeds,
)

import scaleplug
from scaleplug.adapters.model_file import read_model
from scaleplug.formats import lp_tokens, words
from scaleplug.formats.lp_reader import parse_lp
from scaleplug.formats.mps_writer import mps_lines

pytestmark = pytest.mark.filterwarnings("ignore:.*mixes constants")

SAMPLE = """\
\\ Every kind of row and bound
Maximize
 profit: 1.5 a - 2 café + 7 + [ 4 a ^ 2 - 3 a * c ] / 2
Subject To
 tiny: 1e-15 a + 2 a + 5 <= 15
 both: 3 + 25 café >= c - 1 + 3 d
 range: -2 <= c + 1
   - e <= 8
 mirrored: 4 >= - - d
 f + g =
   +3
 curved: h - [ 2 a * h ] =< 1
Bounds
 -inf <= a <= 4
 d = 2
 e free
 8 >= g >= -3
 5 <= h <= 9
 c <= +Infinity
 -1 <= café
Generals
 c g
Binaries
 f
Semi-continuous
 h
SOS
 pick: S2:: d:1 a:3 c:2
End
"""


def test_every_kind_of_row_and_bound():
    lp = parse_lp(SAMPLE)
    assert list(lp.variable_names) == ["a", "café", "c", "d", "e", "f", "g", "h"]
    assert list(lp.row_names) == ["tiny", "both", "range", "mirrored", "R5", "curved"]
    assert (lp.maximize, lp.offset, lp.cost[:3].tolist()) == (True, 7, [1.5, -2, 0])
    assert lp.hessian.toarray()[0, :3].tolist() == [4, 0, -1.5]
    assert lp.matrix.data.tolist() == [2 + 1e-15, 25, -1, -3, 1, -1, 1, 1, 1, 1]
    assert lp.row_lower.tolist() == [-INF, -4, -3, -INF, 3, -INF]
    assert lp.row_upper.tolist() == [10, INF, 7, 4, 3, 1]
    assert [each.tolist() for each in vars(lp.row_quadratics).values()] == [[5], [0], [7], [-2]]
    assert lp.lower.tolist() == [-INF, -1, 0, 2, -INF, 0, -3, 5]
    assert lp.upper.tolist() == [4, INF, INF, 2, INF, 1, 8, 9]
    assert (np.flatnonzero(lp.integer).tolist(), lp.semi[7]) == ([2, 5, 6], True)
    assert (lp.sos[0].name, lp.sos[0].order, lp.sos[0].members) == ("pick", 2, (3, 2, 0))


def short_headers(text):
    long = "Maximize", "Subject To", "Bounds", "Generals", "Binaries", "Semi-continuous", "End"
    for old, new in zip(long, ("max", "s.t.", "bound", "gen", "bin", "semi", "end"), strict=True):
        text = text.replace(old, new)
    return text


SAVED_AS = {
    "utf-16": SAMPLE.encode("utf-16"),
    "windows": SAMPLE.replace("\n", "\r\n").encode("cp1252"),
    "no-break spaces": SAMPLE.replace(" ", "\xa0").replace("Subject\xa0", "Subject "),
    "word processor": re.sub(" -", " \u2013", SAMPLE).replace("<=", "\u2264"),
    "no spaces": re.sub(r" *([-+<>=*^/\[\]]+) *", r"\1", SAMPLE).replace("25 c", "25c"),
    "tabs and blank lines": SAMPLE.replace(" ", "\t").replace("\n", " \n\n"),
    "signed numbers": re.sub(r"([-+]) (\d)", r"\1\2", SAMPLE),
    "stars": SAMPLE.replace("25 c", "25 * c").replace("3 d", "3*d"),
    "comments": SAMPLE.replace("\n", " \\ End <= 1,5\n"),
    "spaced labels": SAMPLE.replace(":", " :"),
    "short headers": short_headers(SAMPLE),
    "headers inline": re.sub(r"(mize|To|Bounds|als|ies)\n", r"\1", SAMPLE),
    "no indent": "\n".join(line.strip() for line in SAMPLE.splitlines()),
}


@pytest.mark.parametrize("piece", [2**16, 1])
@pytest.mark.parametrize("form", SAVED_AS)
def test_a_file_reads_the_same_however_it_was_saved(read, form, piece, monkeypatch):
    expected = parse_lp(SAMPLE)
    monkeypatch.setattr(words, "PIECE", piece)
    lp = read(SAVED_AS[form], "model.dat")
    assert_same(lp, expected)
    assert list(lp.variable_names) == list(expected.variable_names)
    assert list(lp.row_names) == list(expected.row_names)
    assert (lp.hessian != expected.hessian).nnz == 0 and lp.sos == expected.sos


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("End\n", "", "line 28: .*cut off"),
        ("End\n", "End\n x <= 1\n", "line 30: text follows End"),
        ("Maximize", "Maxmize", "line 2: .*must start with"),
        ("1.5", "1,5", "line 3: '1,5'.*decimal point"),
        ("<= 15", "<= 1,5", "line 5: '1,5'.*decimal point"),
        ("<= 15", "<= 1 500", "line 5: .*found the number 500"),
        ("<= 15", "<=", "line 5: expected a right-hand side, but found the label 'both'"),
        (" <= 15", "", "line 5: expected a sign or a relation"),
        ("+ 2 a +", "2 a +", "line 5: expected a sign or a relation, but found the number 2"),
        ("f + g", "f + g +", "line 10: expected a term after the sign"),
        ("f + g", "f * g", "line 10: .*found \\*"),
        ("f + g", "1_f + g", "line 10: '1_f'"),
        ("- e <= 8", "- e >= 8", "line 7: .*must be a range"),
        ("a ^ 2", "a ^ 3", "line 3: expected 2"),
        ("2 a * h ]", "2 a ]", "line 12: brackets"),
        ("mirrored: 4 >=", "on: f = 2 -> 4 >=", "line 9: the condition of an indicator"),
        ("mirrored: 4 >=", "on: f = 1 <-> 4 >=", "line 9: an indicator may use ->"),
        ("mirrored: 4 >=", "on: f + f = 1 -> 4 >=", "line 9: an indicator is written"),
        ("Bounds", "General Constraints\n m: a = MAX ( c , d )\nBounds", "line 13: .*'General C"),
        ("Subject To", "Subjet To", "line 4: expected a sign, or Subject To"),
        ("d = 2", "d 2", "line 15: expected a bound"),
        ("8 >= g", "8 <= g", "line 17: .*same way"),
        (" c g", " c 3", "line 22: expected a variable"),
        ("S2::", "S3::", "line 28: expected a set"),
        ("Maximize\n", "max: 3 x;\n", "line 2: .*lp_solve"),
    ],
)
def test_faults_are_told_with_their_line(read, old, new, message):
    with pytest.raises(scaleplug.ModelError, match=f"model.lp: {message}"):
        read(SAMPLE.replace(old, new), "model.lp")


def test_a_misspelt_header_is_not_a_silent_variable():
    with pytest.warns(UserWarning, match="'Binarys'"):
        parse_lp(SAMPLE.replace("Binaries", "Binarys"))


def test_the_content_tells_the_format(read):
    assert read(SAMPLE, "model.mps").shape == (6, 8)
    assert read("\n".join(mps_lines(random_lp(1))), "model.lp").shape == (6, 8)


def in_order_of(found, names):
    """With the variables in this order, and no others."""
    order = [found.variable_names.index(name) for name in names]
    vectors = "cost", "lower", "upper", "integer", "semi"
    chosen = {name: getattr(found, name)[order] for name in vectors}
    return replace(found, matrix=found.matrix[:, order], **chosen)


def one_sided(seed):
    """In wild units, and with no range, since the modellers write one as two rows."""
    lp = replace(random_lp(seed, m=3), integer=np.arange(8) % 3 == 1, maximize=bool(seed % 2))
    return random_units(lp, seed).scale(replace(lp, upper=np.ceil(lp.upper)))


@settings(max_examples=15)
@given(seed=seeds)
def test_what_pyomo_writes_reads_back_exactly(tmp_path_factory, seed):
    lp, path = one_sided(seed), tmp_path_factory.getbasetemp() / "pyomo.lp"
    as_pyomo(lp).write(str(path), io_options={"symbolic_solver_labels": True})
    assert_same(in_order_of(read_model(path), [f"x({j})" for j in range(8)]), lp)


@settings(max_examples=15)
@given(seed=seeds)
def test_what_pulp_writes_reads_back_to_its_digits(tmp_path_factory, seed):
    lp, path = one_sided(seed), tmp_path_factory.getbasetemp() / "pulp.lp"
    as_pulp(lp)[0].writeLP(str(path))
    found = in_order_of(read_model(path), [f"x{j}" for j in range(8)])
    assert found.matrix.toarray() == pytest.approx(lp.matrix.toarray(), rel=1e-11, abs=0)
    for name in "cost", "bounds", "integer", "maximize":
        assert getattr(found, name) == pytest.approx(getattr(lp, name), rel=1e-11, abs=0)


def test_what_highs_and_glpk_write(tmp_path):
    lp, source, target = random_lp(3), tmp_path / "model.mps", tmp_path / "model.lp"
    source.write_text("\n".join(mps_lines(lp)) + "\n")
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(source))
    highs.writeModel(str(target))
    assert scaleplug.solve(target).objective == pytest.approx(reference_optimum(lp))
    if not shutil.which("glpsol"):
        pytest.skip("GLPK is not installed")
    command = ["glpsol", "--freemps", source, "--check", "--wlp", target]
    subprocess.run(command, check=True, capture_output=True)
    assert scaleplug.solve(target).objective == pytest.approx(reference_optimum(lp))


def test_the_style_of_gurobi_and_cplex():
    lp = parse_lp(
        "\\ENCODING=ISO-8859-1\nMinimize\n  2 x[a,1] + y#2 + 3 Constant\nSubject To\n"
        " cap[a,1]: x[a,1] + y#2 - Rgcap = 4\n none: >= -1\nLazy Constraints\n late: y#2 <= 3\n"
        "Bounds\n Constant = 1\n 0 <= Rgcap <= 2\n-infinity <= y#2 <= 1e+30\n"
        "SOS\n s0: S1 :: x[a,1]:1 y#2 : 2\nEnd"
    )
    assert list(lp.row_names) == ["cap[a,1]", "none", "late"] and lp.sos[0].members == (0, 1)
    assert list(lp.variable_names) == ["x[a,1]", "y#2", "Constant", "Rgcap"]
    assert lp.bounds.tolist() == [[4, -1, -INF, 0, -INF, 1, 0], [4, INF, 3, INF, 1e30, 1, 2]]


@pytest.mark.parametrize("name", ["gen", "bin", "end", "bounds", "st", "max", "free", "e1", "semi"])
def test_a_variable_may_have_the_name_of_a_keyword(tmp_path, name):
    lp, model, path = pulp.LpProblem("names"), pyo.ConcreteModel(), str(tmp_path / "model.lp")
    x, z = new_variable(lp, name, None, 9, "Integer"), new_variable(lp, "z", 0, None, "Integer")
    lp += x + 3 * z
    lp += 2 * x + z >= 22.5
    lp.writeLP(path)
    assert scaleplug.solve(path).values == {name: 9, "z": 5}
    model.add_component(name, x := pyo.Var(domain=pyo.Integers, bounds=(None, 9)))
    model.z = pyo.Var(domain=pyo.NonNegativeIntegers)
    model.goal = pyo.Objective(expr=x + 3 * model.z)
    model.row = pyo.Constraint(expr=2 * x + model.z >= 22.5)
    model.write(path, io_options={"symbolic_solver_labels": True})
    assert scaleplug.solve(path).objective == 24


def test_pyomos_quadratic_terms_and_sets(tmp_path):
    model = pyo.ConcreteModel()
    model.x = pyo.Var([0, 1], bounds=(0, 4))
    model.goal = pyo.Objective(expr=model.x[0] ** 2 + 3 * model.x[0] * model.x[1])
    model.row = pyo.Constraint(expr=model.x[0] ** 2 + 7 * model.x[0] * model.x[1] <= 3)
    model.pick = pyo.SOSConstraint(var=model.x, sos=1)
    model.write(str(path := tmp_path / "model.lp"))
    lp = read_model(path)
    assert lp.objective_at(np.array([2.0, 5])) == 34 and lp.sos[0].members == (0, 1)
    assert lp.row_quadratics.value.tolist() == [1, 7]


def outcome(text):
    try:
        return parse_lp(text)
    except scaleplug.ModelError as error:
        return str(error)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:line")
@settings(max_examples=400)
@given(seeds)
def test_a_mangled_file_reads_alike_by_words_and_by_letters(seed):
    random, parts = np.random.default_rng(seed), re.findall(r"\S+|\n", SAMPLE)[8:]
    junk = ["", "\n", "inf", "-inf", "1e999", "nan", "+nan", "\x07", "1e1e", "+-", "::", *parts]
    for place in random.integers(len(parts), size=random.integers(1, 4)):
        parts[place] = junk[random.integers(11 if random.random() < 0.3 else len(junk))]
    text = " ".join(parts).replace("\n ", "\n")
    quick = outcome(text)
    with mock.patch.object(lp_tokens.Tokenizer, "_spaced", lambda *_: None):
        slow = outcome(text)
    if isinstance(slow, str):
        assert re.match(r"line \d+: ", slow) and re.match(r"line \d+: ", quick)
    elif not np.isnan([*slow.bounds.flat, *slow.cost, *slow.matrix.data, slow.offset]).any():
        assert_same(quick, slow)


def test_a_keyword_that_starts_a_row_is_still_a_variable():
    lp = parse_lp("min\n y\nst\n gen + y >= 1.5\ngeneral\n gen\nend")
    assert (list(lp.variable_names), lp.integer.tolist()) == (["y", "gen"], [False, True])
