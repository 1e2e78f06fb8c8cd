"""MPS files, and how any file is unpacked and decoded."""

import bz2
import contextlib
import gzip
import lzma
from dataclasses import replace
from unittest import mock

import highspy
import numpy as np
import pyomo.environ as pyo
import pytest
import scipy.sparse as sp
from hypothesis import given, settings
from models import (
    INF,
    as_pulp,
    as_pyomo,
    assert_same,
    random_lp,
    random_units,
    seeds,
    worked_example,
)

import scaleplug
from scaleplug.adapters.model_file import read_model
from scaleplug.formats import text
from scaleplug.formats import words as bulk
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
    "bzip2": bz2.compress(SAMPLE.encode()),
    "xz": lzma.compress(SAMPLE.encode()),
    "no-break spaces": SAMPLE.replace("   ", "\xa0\u200b"),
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


@pytest.mark.slow
@pytest.mark.parametrize("piece", [2**16, 1, 60])
@pytest.mark.parametrize("form", SAVED_AS)
def test_a_file_reads_the_same_however_it_was_saved(read, form, piece, monkeypatch):
    expected = parse_mps(SAMPLE)
    monkeypatch.setattr(bulk, "PIECE", piece)
    lp = read(SAVED_AS[form], "model.txt")
    assert_same(lp, expected)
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
        ("RANGES", "GENCONS", "line 27: 'GENCONS'"),
        ("RANGES", "INDICATORS", "line 28: expected IF"),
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
    monkeypatch.setattr(text, "ORDINARY_SIZE", 10**3)
    for pack in bytes, gzip.compress, bz2.compress, lzma.compress:
        with pytest.raises(scaleplug.ModelError, match="larger than the limit"):
            read(pack(b" " * 10**6))
        assert_same(read(pack(SAMPLE.encode())), parse_mps(SAMPLE))


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress])
def test_a_packed_file_that_is_cut_off(read, pack):
    with pytest.raises(scaleplug.ModelError, match="cut off or damaged"):
        read(pack(SAMPLE.encode())[:-20])


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:line")
@settings(max_examples=250)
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
    outcomes = []
    for piece in 2**16, 40:  # Line by line, and then a few lines at a time.
        with mock.patch.object(bulk, "PIECE", piece):
            try:
                outcomes.append(read_model(path))
            except scaleplug.ModelError as error:
                outcomes.append(str(error))
    if isinstance(error := outcomes[0], str):
        assert error == outcomes[1] and ("line " in error or "gzip" in error)
        return
    assert_same(*outcomes)
    with contextlib.suppress(scaleplug.ModelError):
        assert str(scaleplug.analyze(path))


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


@pytest.mark.parametrize("repeated", ["r0", "r30", "r39"])
def test_a_row_declared_twice_is_named_wherever_the_pieces_end(repeated, monkeypatch):
    monkeypatch.setattr(bulk, "PIECE", 100)
    names = [f"r{k}" for k in range(40)] + [repeated] + [f"s{k}" for k in range(40)]
    text = "ROWS\n" + "".join(f" L  {name}\n" for name in names) + "ENDATA\n"
    with pytest.raises(scaleplug.ModelError, match=f"line 42: row '{repeated}' is declared twice"):
        parse_mps(text)


def test_a_repeated_zero_is_no_doubt_but_a_zero_beside_a_number_is():
    text = "NAME\nROWS\n N cost\n L cap\nCOLUMNS\n x cost 4 cap {}\n x cap 0\nENDATA\n"
    assert parse_mps(text.format(0)).matrix.nnz == 0
    with pytest.raises(scaleplug.ModelError, match="given twice"):
        parse_mps(text.format(3))
