"""Reading takes time in proportion to the file, and what is past a limit is refused."""

import gzip
import os
import subprocess
import sys

import numpy as np
import pytest

from scaleplug import ModelError
from scaleplug.formats import nl_expressions

LP = "Minimize\n obj: x + {objective} y\nSubject To\n c: x + y >= 1\n{rest}End\n"
MPS = "NAME\nROWS\n N obj\nCOLUMNS\n {name} obj 1{rest}\nENDATA\n"


def lp(objective="", rest=""):
    return LP.format(objective=objective, rest=rest)


def nl(n, objective, defined=""):
    """With `n` variables from 0 to 1, and no rows."""
    header = f"g3 1 1 0\n{n} 0 1 0 0\n0 1\n0 0\n0 {n} 0\n0 0 0 1\n0 0 0 0 0\n0 0\n0 0\n0 0 0 0 0\n"
    return f"{header}{defined}O0 0\n{objective}b\n" + "0 0 1\n" * n


def nested(code, n):
    """v0 + (v1 + (v2 + ...)), or the like."""
    return nl(n, "".join(f"{code}\nv{j}\n" for j in range(n)) + "n0\n")


def square_of_a_sum(n):
    return nl(n, f"o77\no54\n{n}\n" + "".join(f"v{j}\n" for j in range(n)))


@pytest.mark.parametrize("signs", ["", "-", "- -", "-+-\n-", "+ - + + - -"])
def test_a_run_of_signs(read, signs):
    assert read(lp(f"{signs} 2"), "model.lp").cost[1] == 2 * (-1) ** signs.count("-")


def test_signs_in_nl_reach_every_kind_of_term(read):
    # -(v0 - -(3 v1) / 2) - (v0 - v1)^2 - v1^1 - v0^0
    text = "o1 o1 o1 o16 o1 v0 o3 o16 o2 n3 v1 n2 o77 o1 v0 v1 o5 v1 n1 o5 v0 n0 "
    found = read(nl(2, text.replace(" ", "\n")))
    assert (found.cost.tolist(), found.offset) == ([-1, -2.5], -1)
    assert found.hessian.toarray().tolist() == [[-2, 2], [2, -2]]


def test_nested_differences_alternate(read):
    assert np.array_equal(read(nested("o1", 5000)).cost, [1, -1] * 2500)


def test_shared_expressions_count_towards_the_limit_on_terms(read, monkeypatch):
    stocks = "".join(f"V{50 + k} 1 0\n{k} 1\nv{49 + k}\n" for k in range(50))
    text = nl(50, "v99\n", stocks)
    assert read(text).cost.tolist() == [1] * 49 + [2]
    monkeypatch.setattr(nl_expressions, "MOST_TERMS", 1000)
    with pytest.raises(ModelError, match=r"line \d+: multiplying out passes the limit of 1,000"):
        read(text)


def blanks(path):
    """Just under the size limit once unpacked."""
    path.write_bytes(gzip.compress(b" " * 2**20) * 1023)


# What makes each file, and the words of the outcome. Work in the square of these sizes takes hours.
FILES = {
    "long name in LP": (lambda: lp("n" * 20_000_000 + " +"), "limit of 10,000 characters"),
    "long name in MPS": (lambda: MPS.format(name="n" * 20_000_000, rest=""), "limit of 10,000"),
    "signs": (lambda: lp("-" * 2_000_000, " d: x-y <= 4\n"), "read"),
    "spaced signs": (lambda: lp("- " * 2_000_000), "read"),
    "open brackets": (lambda: lp("a[" * 500_000), "line 2"),
    "commas": (lambda: lp("1" + "," * 1_000_000 + "x"), "is not a number"),
    "sections": (lambda: lp(rest="Bounds\n x <= 1\n" * 100_000), "limit of 1,000 sections"),
    "deep sum": (lambda: nested("o0", 200_000), "read"),
    "deep difference": (lambda: nested("o1", 200_000), "read"),
    "blanks in NL": (lambda: nl(1, "v0" + " " * 2_000_000 + "\n"), "read"),
    "huge square": (lambda: square_of_a_sum(100_000), "limit of 25,000,000 terms"),
    "packed blanks": (None, "not enough memory"),
}
CAPPED = """
import resource, sys
resource.setrlimit(resource.RLIMIT_AS, (2**30 + 2**29,) * 2)
resource.setrlimit(resource.RLIMIT_CPU, (100, 100))
from scaleplug import ModelError
from scaleplug.adapters.model_file import read_model
try:
    read_model(sys.argv[1])
    print("read")
except ModelError as error:
    print(error)
"""


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="caps the memory as Linux does")
@pytest.mark.parametrize("name", FILES)
def test_under_a_cap_on_memory_and_time(name, tmp_path):
    (make, outcome), path = FILES[name], tmp_path / "model"
    path.write_text(make()) if make else blanks(path)
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    command = [sys.executable, "-c", CAPPED, path]
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    path.unlink()
    told = done.stdout.replace(str(path), "")
    assert done.returncode == 0 and outcome in told and len(told) < 200, done.stderr[-500:]
