"""MPS and LP files."""

import gzip
from dataclasses import replace

import highspy
import numpy as np
import pyomo.environ as pyo
import pytest
import scipy.sparse as sp
from hypothesis import given, settings
from models import INF, as_pulp, as_pyomo, random_lp, random_units, seeds, worked_example

import scaleplug
from scaleplug.adapters.model_file import read_model
from scaleplug.formats import text
from scaleplug.formats.mps_reader import parse_mps
from scaleplug.formats.mps_writer import mps_lines, portable_names
from scaleplug.problem import QuadraticTerms, SpecialOrderedSet

SAMPLE = """\
* Every kind of row and bound
NAME          SAMPLE
OBJSENSE
    MAX
ROWS
 N  PROFIT
 L  CAFÉ
 G  LOW
 E  UP
 E  DOWN
COLUMNS
    A         PROFIT             1.5   CAFÉ             1E-15
    M         'MARKER'                 'INTORG'
    B         PROFIT              -2   LOW               2.5D1
    C         UP                   1
    M         'MARKER'                 'INTEND'
    D         DOWN                 1
    E         DOWN                 2
    F         DOWN                 3
    G         DOWN                 4
    H         DOWN                 5
    I         DOWN                 6
RHS
    RHS       PROFIT              -7   CAFÉ                10
    RHS       LOW                  1   UP                   3
    RHS       DOWN                 4
RANGES
    RNG       CAFÉ                 4   LOW                 -2
    RNG       UP                   1   DOWN                -1
BOUNDS
 UP BND       A                    4
 MI BND       A
 PL BND       C
 FX BND       D                    2
 FR BND       E
 BV BND       F
 LI BND       G                   -3
 UI BND       G                    8
 SC BND       H                    9
 LO BND       H                    5
ENDATA
"""
NUMBERS = ["cost", "row_lower", "row_upper", "lower", "upper", "integer", "semi", "offset"]


def assert_same(first, second):
    assert first.shape == second.shape and (first.matrix != second.matrix).nnz == 0
    for name in (*NUMBERS, "maximize"):
        assert np.array_equal(getattr(first, name), getattr(second, name)), name


@pytest.fixture
def read(tmp_path):
    def read(content, name="model.mps"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return read_model(tmp_path / name)

    return read


def test_every_kind_of_row_and_bound():
    lp = parse_mps(SAMPLE)
    assert (lp.maximize, lp.offset, lp.cost[:2].tolist()) == (True, 7, [1.5, -2])
    assert lp.matrix.data[:2].tolist() == [1e-15, 25]
    assert (lp.row_lower.tolist(), lp.row_upper.tolist()) == ([6, 1, 3, 3], [10, 3, 4, 4])
    assert lp.lower.tolist() == [-INF, 0, 0, 2, -INF, 0, -3, 5, 0]
    assert lp.upper.tolist() == [4, 1, INF, 2, INF, 1, 8, 9, INF]
    assert (np.flatnonzero(lp.integer).tolist(), np.flatnonzero(lp.semi).tolist()) == (
        [1, 2, 5, 6],
        [7],
    )


SAVED_AS = {
    "gzip": gzip.compress(SAMPLE.encode()),
    "bom": SAMPLE.encode("utf-8-sig"),
    "utf-16": SAMPLE.encode("utf-16"),
    "utf-16 with no mark": SAMPLE.encode("utf-16-be"),
    "latin-1": SAMPLE.encode("latin-1"),
    "crlf": SAMPLE.replace("\n", "\r\n"),
    "cr": SAMPLE.replace("\n", "\r"),
    "tabs": SAMPLE.replace("  ", "\t"),
    "blank lines": SAMPLE.replace("\n", " \n\n"),
    "lower case": SAMPLE.lower(),
    "no indent": "\n".join(line.strip() for line in SAMPLE.splitlines()),
    "no set names": SAMPLE.replace("    RHS ", " ").replace("BND", ""),
    "sense on one line": SAMPLE.replace("OBJSENSE\n", "OBJSENSE"),
}


@pytest.mark.parametrize("form", SAVED_AS)
def test_a_file_reads_the_same_however_it_was_saved(read, form):
    lp = read(SAVED_AS[form])
    assert_same(lp, parse_mps(SAMPLE))
    assert lp.row_names[0].upper() == "CAFÉ"


def test_names_with_spaces_in_the_fixed_form():
    lp = parse_mps(SAMPLE.replace("DOWN", "DO N").replace(" B  ", " B 1"))
    assert_same(lp, parse_mps(SAMPLE))
    assert (lp.row_names[3], lp.variable_names[1]) == ("DO N", "B 1")
    assert portable_names(["a b", "a_b", "*c", "a_b"]) == ["a_b_", "a_b", "_c", "a_b__"]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("ENDATA\n", "", "line 40: .*cut off"),
        ("1.5", "1,5", "line 12: '1,5'.*decimal point"),
        ("1.5", "nan", "line 12: 'nan'"),
        ("RANGES", "INDICATORS", "line 27: 'INDICATORS'"),
        ("C         UP", "C         NO", "line 15: row 'NO'"),
        ("E         DOWN", "D         DOWN", "line 18: column 'D' is given twice"),
        ("FR BND       E", "FR BND       Z", "line 35: column 'Z'"),
        (" FR ", " XX ", "line 35: expected a bound type"),
        ("ENDATA\n", "ENDATA\nQUADOBJ\n", "line 42: a section follows"),
    ],
)
def test_faults_are_told_with_their_line(read, old, new, message):
    with pytest.raises(scaleplug.ModelError, match=f"model.mps: {message}"):
        read(SAMPLE.replace(old, new))


def test_the_size_limit_counts_unpacked_bytes(read, monkeypatch):
    monkeypatch.setattr(text, "SIZE_LIMIT", 10**5)
    for content in b" " * 10**6, gzip.compress(b" " * 10**6):
        with pytest.raises(scaleplug.ModelError, match="larger than the limit"):
            read(content)


@pytest.mark.filterwarnings("ignore:.*negative upper bound")
@settings(max_examples=400)
@given(seed=seeds)
def test_mangled_files_give_only_clean_errors(tmp_path_factory, seed):
    random, path = np.random.default_rng(seed), tmp_path_factory.getbasetemp() / "mangled.mps"
    source = SAMPLE if seed % 2 else "\n".join(mps_lines(everything(1)))
    words = source.encode().replace(b"\n", b" \n ").split(b" ")
    junk = [
        b"",
        b"\n",
        b"inf",
        b"-inf",
        b"1e999",
        b"\xff",
        b"\x00",
        b"'MARKER'",
        b"-0",
        b"1e" * 20,
        *words,
    ]
    for place in random.choice(
        np.flatnonzero([bool(word) for word in words]), random.integers(1, 4)
    ):
        words[place] = junk[random.integers(11 if random.random() < 0.5 else len(junk))]
    content = b" ".join(words).replace(b" \n ", b"\n")
    content = gzip.compress(content) if seed % 7 == 0 else content
    path.write_bytes(content[: random.integers(len(content))] if seed % 5 == 0 else content)
    try:
        assert str(scaleplug.analyze(path))
    except scaleplug.ModelError as error:
        assert "line " in str(error) or "gzip" in str(error) or "'" in str(error)


def everything(seed):
    lp = replace(
        random_lp(seed),
        integer=np.arange(8) % 3 == 1,
        semi=np.arange(8) == 2,
        offset=0.1,
        maximize=True,
        hessian=sp.csr_array(([2, 0.3, 0.3], ([0, 0, 5], [0, 5, 0])), (8, 8)),
        row_quadratics=QuadraticTerms.of([(1, 0, 0, 0.7), (1, 0, 3, 0.1)]),
        sos=(SpecialOrderedSet("pick", 2, (6, 3, 5), (1.0, 2.5, 3.0)),),
    )
    return random_units(lp, seed).scale(lp)


def quadratic_rows(lp):
    terms, dense = lp.row_quadratics, np.zeros((lp.shape[0], lp.shape[1], lp.shape[1]))
    np.add.at(dense, (terms.row, terms.first, terms.second), terms.value)
    return dense + dense.transpose(0, 2, 1)


@given(seeds)
def test_write_then_read_is_exact(seed):
    lp = everything(seed)
    lp.row_lower[3], lp.row_upper[3] = np.random.default_rng(seed).uniform((-1, 0.5), (-0.5, 1))
    back = parse_mps("\n".join(mps_lines(lp)))
    assert_same(back, lp)
    assert (back.hessian != lp.hessian).nnz == 0 and back.sos == lp.sos
    assert (quadratic_rows(back) == quadratic_rows(lp)).all()
    assert list(back.row_names) == list(lp.row_names)


def test_highs_reads_what_we_write(tmp_path):
    lp = replace(random_lp(1), integer=np.arange(8) < 2, maximize=True, offset=3.0)
    (path := tmp_path / "ours.mps").write_text("\n".join(mps_lines(lp)))
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(path))
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(scaleplug.solve(path).objective)


@pytest.mark.parametrize("suffix", ["mps", "lp"])
def test_what_the_modellers_write(tmp_path, suffix):
    path, lp = (
        str(tmp_path / f"model.{suffix}"),
        replace(worked_example(), integer=np.arange(2) == 1),
    )
    getattr(as_pulp(lp)[0], f"write{suffix.upper()}")(path)
    assert scaleplug.solve(path).objective == pytest.approx(350)
    as_pyomo(replace(lp, offset=5.0)).write(path)
    assert scaleplug.solve(path).objective == pytest.approx(355)


def test_pyomos_quadratic_and_sos_sections(tmp_path):
    model = pyo.ConcreteModel()
    model.x = pyo.Var([0, 1], bounds=(0, 4))
    model.goal = pyo.Objective(expr=model.x[0] ** 2 + 3 * model.x[0] * model.x[1])
    model.row = pyo.Constraint(expr=model.x[0] ** 2 + 7 * model.x[0] * model.x[1] <= 3)
    model.pick = pyo.SOSConstraint(var=model.x, sos=1)
    model.write(str(path := tmp_path / "model.mps"))
    lp = read_model(path)
    assert lp.objective_at(np.array([2.0, 5, 1])[: lp.shape[1]]) == 34
    assert quadratic_rows(lp)[0, :2, :2].tolist() == [[2, 7], [7, 0]]
    assert (lp.sos[0].order, lp.sos[0].members) == (1, (0, 1))


LP = "max\n obj: 1e-15 x + 2 y + 3\nst\n c: 1e-11 x + 1e16 y <= 4\n d: - x >= -1e+01\nend\n"


def test_an_lp_file_keeps_its_numbers(read):
    lp = read(LP.encode("utf-16"), "model.lp")
    assert (lp.matrix.data.tolist(), lp.cost.tolist(), lp.offset) == (
        [1e-11, 1e16, -1],
        [1e-15, 2],
        3,
    )


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("1e-11", "1e-13", "line 4: 1e-13 is so small"),
        ("- x", "- x + 5", "line 5: 5 is a constant"),
        ("2 y", "2,5 y", "line 2: .*decimal point"),
        ("end", "", "cut off"),
        ("<= 4", "<= <=", "HiGHS cannot read"),
    ],
)
def test_an_lp_file_that_would_be_changed_is_refused(read, old, new, message):
    with pytest.raises(scaleplug.ModelError, match=message):
        read(LP.replace(old, new), "model.lp")
