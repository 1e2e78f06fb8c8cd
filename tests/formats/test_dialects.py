"""What the solvers' formats allow beyond the common core, and where their readers disagree."""

import shutil
import subprocess
import warnings

import pytest
from models import INF, assert_same

import scaleplug
from scaleplug.adapters.model_file import read_model
from scaleplug.formats import words

MPS = """\
NAME          SHOP
ROWS
 N  cost
 G  need
 L  cap
COLUMNS
    own       cost                 4   need                 1
    own       cap                  1
    hired     cost                 9   need                 1
RHS
    rhs       need                10
    rhs       cap                  6
BOUNDS
 UP bnd       hired               50
ENDATA
"""
LP = """\
Minimize
 cost: 4 own + 9 hired
Subject To
 need: own + hired >= 10
 cap: own <= 6
Bounds
 hired <= 50
End
"""
OWN, HIRED = MPS.splitlines(keepends=True)[7:9]
GLPK = "* Non-zeros:  3\n* Format:     Free MPS\nNAME"
BOTH_TRIANGLES = "QUADOBJ\n own hired 1\n hired own 1\nENDATA"
SET_START, SET_END = " S2 pick 'MARKER' 'SOSORG'\n", " pick 'MARKER' 'SOSEND'\n"


@pytest.fixture(params=[2**16, 1], ids=["whole", "in pieces"])
def edited(request, read, monkeypatch):
    """Reads the text with each key replaced by its value. Warnings must be expected."""
    monkeypatch.setattr(words, "PIECE", request.param)

    def edited(text, edits):
        for old, new in edits.items():
            assert old in text
            text = text.replace(old, new)
        return read(text)

    with warnings.catch_warnings():
        warnings.simplefilter("error")
        yield edited


@pytest.mark.parametrize(
    ("text", "edits"),
    [
        (MPS, {" G  need": " G  need      $ tonnes a week"}),
        (MPS, {OWN: " own cap 1 $need 3\n", "  50": " 50 * at most"}),
        (MPS, {OWN: OWN.replace("own", "   ") + " " * 14 + "$ a remark\n"}),
        (MPS, {HIRED: HIRED[:-1].ljust(72) + "SHOP0009\n"}),
        (MPS, {"own ": "$own", "hired": "h * $"}),
        (MPS, {" L  cap": "LAZYCONS\n L  cap"}),
        (MPS, {" L  cap": "LAZYCONS 2\n L  cap"}),
        (MPS, {"BOUNDS": " rhs cap 6\nRANGES\n rng cost 3\nBOUNDS"}),
        (LP, {"need:": "need[08:00]:", "cap:": "cap_08:00:"}),
        (LP, {"need: ": "need[08:00]:", "cap:": "cap-1 :"}),
        (LP, {"own": ".own", "hired": ",e1"}),
        (LP, {"own": "own(08:00)", "hired": "hired[a-b]"}),
        (LP, {"own": "own[08:00]", "hired": "hired(a-b)", " >= ": ">="}),
        (LP, {" + ": "+"}),
        (LP, {" cap:": "Lazy Constraints 2\n cap:"}),
        (LP, {"hired <= 50": "0 <= hired\n <=\n 50"}),
        (LP, {"Minimize": "Problem\n shop\nMinimize"}),
    ],
)
def test_other_spellings_of_the_same_model(edited, text, edits):
    assert_same(edited(text, edits), edited(LP, {}))


def test_a_label_keeps_its_colons(edited):
    assert list(edited(LP, {"need:": "a:b:", "cap: ": "c[0:1]:"}).row_names) == ["a:b", "c[0:1]"]


@pytest.mark.parametrize(
    ("text", "edits", "warning"),
    [
        (MPS, {" L  cap": "USERCUTS\n L  cap"}, "line 5: 'USERCUTS'"),
        (MPS, {"cap": "$cap"}, "line 5: '.cap' is read as a name"),
        (MPS, {"rhs       cap": "          cap"}, "line 12: 'rhs' is continued"),
        (MPS, {"BOUNDS": " other cap 5\nBOUNDS"}, "line 13: 'other' is ignored"),
        (MPS, {"ENDATA": " UP other hired 5\nENDATA"}, "line 15: 'other' is ignored"),
        (MPS, {OWN + HIRED: HIRED + OWN}, "line 9: 'own' comes again"),
        (MPS, {"BOUNDS": "BOUNDS\n PL bnd hired"}, "line 14: 'hired' has a bound that another"),
        (LP, {" cap:": "User Cuts\n cap:"}, "line 5: 'User Cuts'"),
        (LP, {"own <= 6": "own + 1 <= 7"}, "line 5: 'cap' mixes"),
        (LP, {"own + hired >= 10": "own >= 10 - hired"}, "line 4: 'need' mixes"),
        (LP, {"Subject": "\\* constant term = 5 *\\\nSubject"}, "line 3: 'constant term = 5'"),
        (LP, {"hired": "hired-01"}, "line 7: 'hired-01' is read as one name"),
        (LP, {"own": "Cl-", "Min": "\\ SCIP STATISTICS\nMin"}, "line 3: 'Cl-' is read as one"),
        (LP, {"own <= 6": "own-hired + hired <= 6"}, "line 5: 'own-hired' is read as a sum"),
    ],
)
def test_the_same_model_with_a_warning(edited, text, edits, warning):
    with pytest.warns(UserWarning, match=warning):
        found = edited(text, edits)
    assert_same(found, edited(LP, {}))


@pytest.mark.parametrize(
    ("text", "edits", "line", "field", "expected"),
    [
        (MPS, {"NAME": GLPK, "BOUNDS": " rhs cost 7\nBOUNDS"}, 15, "offset", 7),
        (MPS, {"ENDATA": " LO bnd own 1\n BV bnd own\nENDATA"}, 16, "lower", [1, 0]),
        (MPS, {"ENDATA": " UP bnd own -1\nENDATA"}, 15, "lower", [-INF, 0]),
        (MPS, {"ENDATA": " SC bnd own\nENDATA"}, 15, "upper", [INF, 50]),
        (MPS, {"ROWS": "OBJNAME cap\nROWS", " L ": " N "}, 6, "cost", [1, 0]),
        (LP, {"End": " hired free\nEnd"}, 8, "upper", [INF, 50]),
        (LP, {"End": "Binaries\n hired\nEnd"}, 9, "upper", [INF, 1]),
        (LP, {"End": "Integers\n hired\n own\nEnd"}, 10, "upper", [INF, 50]),
    ],
)
def test_the_meaning_that_a_warning_announces(edited, text, edits, line, field, expected):
    with pytest.warns(UserWarning, match=f"line {line}: "):
        assert getattr(edited(text, edits), field) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("text", "edits", "product"),
    [
        (MPS, {"NAME": "* Source: Pyomo MPS Writer\nNAME", "ENDATA": BOTH_TRIANGLES}, 1),
        (MPS, {"ENDATA": "QMATRIX\n own hired 1\nENDATA"}, 0.5),
        (LP, {"9 hired": "9 hired + [ 3 own * hired ]"}, 3),
    ],
)
def test_products_that_readers_count_differently(edited, text, edits, product):
    with pytest.warns(UserWarning, match="line "):
        assert edited(text, edits).hessian.toarray().tolist() == [[0, product], [product, 0]]


@pytest.mark.parametrize(
    ("text", "edits"),
    [
        (MPS, {"ENDATA": "SOS\n S2 pick\n own\n hired\nENDATA"}),
        (MPS, {"ENDATA": "SOS\n S2 SOS s1 1\n s1 hired 2\n s1 own 1\nENDATA"}),
        (MPS, {"ENDATA": "SETS\n S2 pick\n S1 other\n pick own 1\n pick hired 2\nENDATA"}),
        (MPS, {"COLUMNS\n": "COLUMNS\n" + SET_START, "RHS\n": SET_END + "RHS\n"}),
        (LP, {" cap: own": " pick: S2:: hired:2\n  own : 1\n cap: 1 own"}),
        (LP, {"Bounds": " S2:: own:1 hired:2\nBounds"}),
        (LP, {"End": "SOS\n at[0:1]: S2:: own:1 hired:2\nEnd", "own": "own[0:1]"}),
    ],
)
def test_ways_to_write_a_set(edited, text, edits):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*SOSORG")
        found = edited(text, edits)
    assert (found.sos[0].order, found.sos[0].members, found.shape) == (2, (0, 1), (2, 2))


@pytest.mark.parametrize(
    ("text", "edits", "message"),
    [
        (MPS, {"ENDATA": BOTH_TRIANGLES}, "line 17: .*once in each order"),
        (MPS, {"ENDATA": "QCMATRIX cost\nENDATA"}, "line 15: QCMATRIX needs a constraint"),
        (MPS, {"rhs       cap": "other     cap"}, "line 12: 'other' is a second vector in RHS"),
        (MPS, {"ENDATA": " UP other own 5\nENDATA"}, "line 15: 'other' is a second vector"),
        (MPS, {"BOUNDS": " rhs cap 5\nBOUNDS"}, "line 13: row 'cap' is given twice"),
        (MPS, {" N  cost": " N  cost 2 1 0 0"}, "line 3: .*several objectives"),
        (MPS, {"COLUMNS\n": "COLUMNS\n" + SET_START}, "line 7: .*no marker SOSEND"),
        (MPS, {"ENDATA": "SOS\n S1 a\n own 1\n own 2\nENDATA"}, "line 18: .*twice in one set"),
        (LP, {"own": "buy_2031-01"}, "line 2: 'buy_2031-01' is one name to Gurobi"),
        (LP, {"own": "hired-own"}, "line 2: 'hired-own' is one name to Gurobi"),
        (LP, {"own <= 6": "own + 2 hired = S1"}, "line 5: S1 may be a variable or a set's type"),
        (LP, {"End": "SOS\n S1:: own:1 own:2\nEnd"}, "line 9: .*twice in one set"),
        (
            LP,
            {"Min": "\\ LP format - for model browsing\nMin", "4 own": "2nd"},
            "line 3: the name '2nd' starts as a number",
        ),
    ],
)
def test_what_has_no_one_meaning_is_refused(edited, text, edits, message):
    with pytest.raises(scaleplug.ModelError, match=message):
        edited(text, edits)


@pytest.mark.skipif(not shutil.which("glpsol"), reason="GLPK is not installed")
@pytest.mark.parametrize("flag", ["--wmps", "--wfreemps"])
def test_glpks_empty_column_and_constant(tmp_path, flag):
    source, target = tmp_path / "source.mps", tmp_path / "target.mps"
    text = MPS.replace("RHS\n", " idle cost 0\nRHS\n rhs cost 7\n")
    source.write_text(text)
    command = ["glpsol", "--freemps", source, flag, target]
    said = subprocess.run(command, check=True, capture_output=True, text=True).stdout
    with pytest.warns(UserWarning, match="sign that GLPK means"):
        assert scaleplug.solve(target).objective == pytest.approx(67)
    assert "6.700000000e+01" in said


@pytest.mark.skipif(not shutil.which("cbc"), reason="CBC is not installed")
def test_cbcs_variable_with_only_an_upper_bound(tmp_path):
    source, target = tmp_path / "source.mps", tmp_path / "target.lp"
    source.write_text(MPS.replace("ENDATA", " MI bnd       hired\nENDATA"))
    command = ["cbc", source, "-presolve", "off", "-export", target]
    subprocess.run(command, check=True, capture_output=True, stdin=subprocess.DEVNULL)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*free below")
        assert_same(read_model(target), read_model(source))
