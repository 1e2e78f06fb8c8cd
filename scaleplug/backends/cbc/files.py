"""The files that CBC reads and writes, with every bit of every number.

Decimal text does not survive CBC's parser, so numbers go in its 12-character FREEIEEE code, and
come back in its binary solution file. Names are generated: a letter and a base-32 index. All
fields then have a fixed width, and a section is written as one array of bytes.
"""

import functools
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from scaleplug.arrays import Floats, Indices, Mask, by_rows
from scaleplug.problem import Problem

Text = NDArray[np.bytes_]

DIGITS = np.frombuffer(
    b"0123456789abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ*+", np.uint8
)
NAME_SHIFTS = np.arange(25, -1, -5)
# CBC takes 1e28 and more for infinite.
NO_BOUND = 1e30


def write_model(path: Path, problem: Problem) -> None:
    """Every row must have a finite side: CBC would drop one that has none."""
    with path.open("wb") as file:
        file.writelines(_sections(problem))


def write_start(path: Path, start: Floats) -> None:
    given = np.flatnonzero(np.isfinite(start))
    names = _names(b"x", given).astype(str)
    lines = (f"{j} {name} {start[j].item()!r}\n" for j, name in zip(given, names, strict=True))
    path.write_text("Stopped on time - objective value 0\n" + "".join(lines), "ascii")


def write_priorities(path: Path, integer: Mask, last: Mask) -> None:
    """CBC branches on the lowest number first."""
    ranks = np.where(last[integer], b"2", b"1")
    path.write_bytes(
        b"name,priority\n" + _lines(_names(b"x", np.flatnonzero(integer)), b",", ranks)
    )


def write_basis(path: Path, problem: Problem, basic: Mask) -> None:
    """An MPS basis pairs each basic variable with a row that is not basic."""
    n = problem.shape[1]
    columns, rows = np.flatnonzero(basic[:n]), np.flatnonzero(~basic[n:])
    count = min(columns.size, rows.size)
    columns, rows = columns[:count], rows[:count]
    row_is_up = (abs(problem.row_upper) < abs(problem.row_lower))[rows]
    kinds = np.where(row_is_up, b"U", b"L")
    up = np.flatnonzero(~basic[:n] & (abs(problem.upper) < abs(problem.lower)))
    path.write_bytes(
        b"NAME          scaleplug\n"
        + _lines(b" X", kinds, b" ", _names(b"x", columns), b"   ", _names(b"r", rows))
        + _lines(b" UL ", _names(b"x", up), b"   _dummy_")
        + b"ENDATA\n"
    )


def read_basis(path: Path, shape: tuple[int, int]) -> Mask | None:
    text = path.read_bytes()
    if b"ENDATA" not in text:
        return None
    m, n = shape
    pairs = b"".join(map(b"".join, re.findall(rb"\n X[UL] +x(\w{6}) +r(\w{6})", text)))
    codes = np.searchsorted(DIGITS[:32], np.frombuffer(pairs, np.uint8)).reshape(-1, 2, 6)
    columns, rows = (codes << NAME_SHIFTS).sum(axis=2).T
    basic = np.arange(n + m) >= n
    basic[columns], basic[n + rows] = True, False
    return basic


def read_numbers(path: Path, n: int) -> tuple[float, Floats, Floats] | None:
    """The objective, the duals and the values; None if the file is missing, cut off or garbled.

    Some builds remove rows from a MIP first, so there may be fewer duals than rows.
    """
    content = path.read_bytes() if path.exists() else b""
    m = len(content) // 16 - 1 - n
    if m < 0 or len(content) % 16 or tuple(np.frombuffer(content, np.int32, 2)) != (m, n):
        return None
    numbers = np.frombuffer(content, float, offset=8).copy()
    duals, values = numbers[1 + m : 1 + 2 * m], numbers[1 + 2 * m : 1 + 2 * m + n]
    finite = np.isfinite(duals).all() and np.isfinite(values).all()
    return (float(numbers[0]), duals, values) if finite else None


def _sections(problem: Problem) -> Iterator[bytes]:
    m, n = problem.shape
    rows, columns = _names(b"r", np.arange(m + 1)), _names(b"x", np.arange(n))
    lower, upper = problem.row_lower, problem.row_upper
    # A range is stored as one side and a width, so the side nearer zero is the one to keep exact.
    by_upper = abs(upper) < abs(lower)
    senses = np.where(lower == upper, b"E", np.where(by_upper, b"L", b"G"))
    yield b"NAME scaleplug FREEIEEE\nROWS\n" + _lines(b" N ", rows[m:])
    yield _lines(b" ", senses, b" ", rows[:m])

    yield b"COLUMNS\n"
    # Every column gets a cost, even of zero, so that none goes missing.
    matrix, kind = problem.matrix, problem.matrix.indices.dtype
    table = by_rows(
        np.concatenate([matrix.data, problem.cost]),
        np.concatenate([matrix.indices, np.arange(n, dtype=kind)]),
        np.append(matrix.indptr, kind.type(matrix.nnz + n)),
        (m + 1, n),
    ).tocsc()
    owners = np.repeat(np.arange(n), np.diff(table.indptr))
    yield _lines(b" ", columns[owners], b" ", rows[table.indices], b" ", _numbers(table.data))

    sides = np.append(np.where(by_upper, upper, lower), -problem.offset)
    yield b"RHS\n" + _lines(b" B ", rows[sides != 0], b" ", _numbers(sides[sides != 0]))
    ranged = np.flatnonzero(np.isfinite(upper - lower) & (lower != upper))
    if ranged.size:
        yield b"RANGES\n" + _lines(b" R ", rows[ranged], b" ", _numbers((upper - lower)[ranged]))

    yield b"BOUNDS\n"
    lower, upper = problem.lower.clip(-NO_BOUND), problem.upper.clip(max=NO_BOUND)
    integer = problem.integer
    for kind, chosen, values in (
        (b"LO", ~integer & (lower != 0), lower),
        (b"LI", integer, lower),
        (b"UP", ~integer & (upper < NO_BOUND), upper),
        (b"UI", integer, upper),
    ):
        yield _lines(b" " + kind + b" B ", columns[chosen], b" ", _numbers(values[chosen]))
    yield b"ENDATA\n"


def _names(letter: bytes, indices: Indices) -> Text:
    digits = DIGITS[(indices[:, None] >> NAME_SHIFTS) & 31]
    return np.hstack([np.full((indices.size, 1), letter[0], np.uint8), digits]).view("S7").ravel()


@functools.cache
def _spelled_words() -> Text:
    """Every 16-bit word as three base-64 digits, the lowest first."""
    return DIGITS[(np.arange(2**16)[:, None] >> [0, 6, 12]) & 63].view("S3").ravel()


def _numbers(values: Floats) -> Text:
    """Four 16-bit words, the highest first."""
    return _spelled_words().take(values.astype(">f8").view(">u2")).view("S12")


def _lines(*fields: bytes | Text) -> bytes:
    """One line for each item of the arrays. Plain bytes are repeated on every line."""
    count = next(field.size for field in fields if not isinstance(field, bytes))
    if not count:
        return b""
    widths = [len(field) if isinstance(field, bytes) else field.itemsize for field in fields]
    lines, place = np.full((count, sum(widths) + 1), ord("\n"), np.uint8), 0
    for field, width in zip(fields, widths, strict=True):
        lines[:, place : place + width] = np.frombuffer(field, np.uint8).reshape(-1, width)
        place += width
    return lines.tobytes()
