"""Writing free-form MPS that reads back to the very same numbers."""

import decimal
import math
import re
from collections.abc import Iterator, Sequence

import scipy.sparse as sp

from scaleplug.formats.mps_model import EXACT, LONG_RANGE
from scaleplug.problem import Problem

# What would split a field, or be taken for a comment, a marker or a set's header.
UNSAFE = re.compile(r"[\s\x00-\x1f\x7f-\x9f]|^[*$'\"]|^$|(?<=^S[12])$", re.IGNORECASE)


def portable_names(names: Sequence[str]) -> list[str]:
    """The names as they are written: distinct, and each a single word."""
    taken = {name for name in names if not UNSAFE.search(name)}
    written, seen = [], set()
    for name in names:
        word = UNSAFE.sub("_", name)
        while word in seen or (word != name and word in taken):
            word += "_"
        seen.add(word)
        written.append(word)
    return written


def mps_lines(problem: Problem) -> Iterator[str]:
    *rows, objective = portable_names([*problem.row_names, "objective"])
    columns = portable_names(problem.variable_names)
    lowers, uppers = problem.row_lower.tolist(), problem.row_upper.tolist()
    shapes = [_row_shape(*sides) for sides in zip(lowers, uppers, strict=True)]

    yield "NAME scaleplug FREE"
    if problem.maximize:
        yield from ("OBJSENSE", "    MAX")
    yield from ("ROWS", f" N {objective}")
    yield from (f" {kind} {row}" for row, (kind, _, _) in zip(rows, shapes, strict=True))
    yield "COLUMNS"
    yield from _columns(problem, rows, columns, objective)
    yield "RHS"
    if problem.offset:
        yield f" RHS {objective} {-float(problem.offset)!r}"
    yield from (f" RHS {row} {rhs!r}" for row, (_, rhs, _) in zip(rows, shapes, strict=True) if rhs)
    if any(width for _, _, width in shapes):
        yield "RANGES"
        yield from (f" RNG {row} {w}" for row, (_, _, w) in zip(rows, shapes, strict=True) if w)
    yield "BOUNDS"
    yield from _bounds(problem, columns)
    if problem.sos:
        yield "SOS"
    for group, name in zip(problem.sos, portable_names([g.name for g in problem.sos]), strict=True):
        yield f" S{group.order} SOS {name}"
        for member, weight in zip(group.members, group.weights, strict=True):
            yield f"    {columns[member]} {float(weight)!r}"
    yield from _products(problem, rows, columns)
    if problem.indicators:
        yield "INDICATORS"
    for each in problem.indicators:
        yield f" IF {rows[each.row]} {columns[each.variable]} {each.value}"
    yield "ENDATA"


def _row_shape(lower: float, upper: float) -> tuple[str, float, str]:
    """The row's type, its right-hand side, and its range if it has one."""
    if lower == upper:
        return "E", lower, ""
    if math.isinf(lower) or math.isinf(upper):
        if math.isinf(lower) and math.isinf(upper):
            return "N", 0.0, ""
        return ("L", upper, "") if math.isinf(lower) else ("G", lower, "")
    width = upper - lower
    if lower + width == upper:
        return "G", lower, repr(width)
    if upper - width == lower:
        return "L", upper, repr(width)
    # No double is the width, so all its digits are written.
    exact = f"{EXACT.subtract(decimal.Decimal(upper), decimal.Decimal(lower)):e}"
    return "G", lower, exact.zfill(LONG_RANGE + 1)


def _columns(
    problem: Problem, rows: list[str], columns: list[str], objective: str
) -> Iterator[str]:
    table = sp.csc_array(problem.matrix)
    starts, indices, values = table.indptr.tolist(), table.indices.tolist(), table.data.tolist()
    in_marker = False
    for j, (cost, whole) in enumerate(zip(problem.cost.tolist(), problem.integer, strict=True)):
        if whole != in_marker:
            in_marker = whole
            yield f" MARKER 'MARKER' '{'INTORG' if whole else 'INTEND'}'"
        if cost or starts[j] == starts[j + 1]:
            yield f" {columns[j]} {objective} {cost!r}"
        for k in range(starts[j], starts[j + 1]):
            yield f" {columns[j]} {rows[indices[k]]} {values[k]!r}"
    if in_marker:
        yield " MARKER 'MARKER' 'INTEND'"


def _bounds(problem: Problem, columns: list[str]) -> Iterator[str]:
    lowers, uppers = problem.lower.tolist(), problem.upper.tolist()
    for name, lower, upper, whole, semi in zip(
        columns, lowers, uppers, problem.integer, problem.semi, strict=True
    ):
        if lower == -math.inf:
            yield f" MI BND {name}"
        elif lower or upper < 0:
            yield f" LO BND {name} {lower!r}"
        if semi:
            yield f" SC BND {name} {upper!r}"
        elif upper < math.inf:
            yield f" UP BND {name} {upper!r}"
        elif whole or lower == -math.inf:  # Some readers assume an upper bound of 1, or of 0.
            yield f" PL BND {name}"


def _products(problem: Problem, rows: list[str], columns: list[str]) -> Iterator[str]:
    if problem.hessian is not None:
        yield "QUADOBJ"
        half = sp.coo_array(sp.triu(problem.hessian, format="csr"))
        for i, j, value in zip(half.row, half.col, half.data.tolist(), strict=True):
            yield f" {columns[i]} {columns[j]} {value!r}"
    terms = problem.row_quadratics
    by_row: dict[int, dict[tuple[int, int], float]] = {}
    for row, i, j, value in zip(
        terms.row, terms.first, terms.second, terms.value.tolist(), strict=True
    ):
        symmetric = by_row.setdefault(row, {})
        for pair in (i, j), (j, i):
            symmetric[pair] = symmetric.get(pair, 0.0) + value / 2
    for row, symmetric in by_row.items():
        yield f"QCMATRIX {rows[row]}"
        yield from (f" {columns[i]} {columns[j]} {value!r}" for (i, j), value in symmetric.items())
