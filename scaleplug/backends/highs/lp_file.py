"""LP files, through the reader of HiGHS, with an error where that would change the model."""

import re
import tempfile
from pathlib import Path

import highspy
import numpy as np
import scipy.sparse as sp

from scaleplug.errors import ModelError
from scaleplug.formats.text import LineError
from scaleplug.problem import Problem, canonical

SMALLEST = 1e-12
NUMBER = r"(?<![^\s+\-:=<>\[])(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?"
ROWS = re.compile(r"^\s*(?:subject\s+to|such\s+that|st|s\.t\.)(?=\s)", re.I | re.M)
AFTER_ROWS = re.compile(r"^\s*(?:bounds?|gen\w*|bin\w*|int\w*|semi\S*|sos|end)\s*$", re.I | re.M)
RIGHT_SIDE = re.compile(rf"[<>=]+\s*[-+]?\s*{NUMBER}", re.I)
LEFT_CONSTANT = re.compile(rf"({NUMBER})(?<!e)\s*[-+<>=]", re.I)
COEFFICIENT = re.compile(rf"({NUMBER})(?![\d.]|e[-+]?\d)", re.I)
DECIMAL_COMMA = re.compile(rf"({NUMBER},\d+)", re.I)


def parse_lp(text: str) -> Problem:
    text = re.sub(r"\\.*", "", text)
    _require_readable(text)
    highs = highspy.Highs()
    complaints: list[str] = []
    highs.setOptionValue("log_to_console", False)
    highs.cbLogging.subscribe(lambda event: complaints.append(event.message))
    highs.setOptionValue("small_matrix_value", SMALLEST)
    for option in "large_matrix_value", "infinite_bound", "infinite_cost":
        highs.setOptionValue(option, np.inf)
    with tempfile.TemporaryDirectory(prefix="scaleplug-") as folder:
        path = Path(folder, "model.lp")
        path.write_text(text, "utf-8")
        status = highs.readModel(str(path))
    faults = [" ".join(line.split()) for line in complaints if line.startswith(("ERROR", "WARN"))]
    faults = [fault.replace(str(path), "line") for fault in faults if "inconsistent" not in fault]
    if status == highspy.HighsStatus.kError or any("ignored" in fault for fault in faults):
        raise ModelError(
            f"HiGHS cannot read this LP file as it is. {' '.join(faults)[:400]}".strip()
        )
    return _problem_in(highs)


def _require_readable(text: str) -> None:
    def refuse(found: re.Match[str], what: str) -> LineError:
        return LineError(text.count("\n", 0, found.start(1)) + 1, f"{found[1]} {what}")

    if not re.search(r"(^|\s)end\s*$", text, re.IGNORECASE):
        raise LineError(text.count("\n") + 1, "the file has no last line End, so it may be cut off")
    if found := DECIMAL_COMMA.search(text):
        raise refuse(found, "is not a number: use a decimal point")
    start = found.end() if (found := ROWS.search(text)) else len(text)
    end = found.start() if (found := AFTER_ROWS.search(text, start)) else len(text)
    left_sides = RIGHT_SIDE.sub(lambda side: "=".ljust(len(side[0])), text)
    for found in LEFT_CONSTANT.finditer(left_sides, start, end):
        if float(found[1]):
            raise refuse(found, "is a constant on the left of a row, which HiGHS would ignore")
    curved = bracket if (bracket := text.find("[", 0, start)) >= 0 else start
    for found in COEFFICIENT.finditer(left_sides, curved, end):
        if 0 < float(found[1]) <= SMALLEST:
            raise refuse(found, "is so small that HiGHS would drop it; write the model as MPS")


def _problem_in(highs: highspy.Highs) -> Problem:
    highs.ensureColwise()
    model = highs.getModel()
    lp, triangle = model.lp_, model.hessian_
    m, n, a = lp.num_row_, lp.num_col_, lp.a_matrix_
    kinds = np.array([int(kind) for kind in lp.integrality_] or [0] * n, dtype=int)
    hessian = None
    if triangle.dim_:
        half = sp.csc_array((triangle.value_, triangle.index_, triangle.start_), shape=(n, n))
        hessian = canonical(half + sp.tril(half, -1).T)
    return Problem(
        matrix=canonical(sp.csc_array((a.value_, a.index_, a.start_), shape=(m, n))),
        cost=np.array(lp.col_cost_, dtype=float),
        row_lower=np.array(lp.row_lower_, dtype=float),
        row_upper=np.array(lp.row_upper_, dtype=float),
        lower=np.array(lp.col_lower_, dtype=float),
        upper=np.array(lp.col_upper_, dtype=float),
        integer=kinds % 2 == 1,
        semi=kinds >= 2,
        row_names=list(lp.row_names_) or [f"r{i}" for i in range(m)],
        variable_names=list(lp.col_names_),
        offset=lp.offset_,
        maximize=lp.sense_ == highspy.ObjSense.kMaximize,
        hessian=hessian if hessian is not None and hessian.nnz else None,
    )
