"""What has been read of an MPS file, and the problem that it amounts to."""

import decimal
import math
from array import array
from itertools import compress, islice
from typing import Any, Literal

import numpy as np
import scipy.sparse as sp

from scaleplug.arrays import Floats, Mask, canonical
from scaleplug.formats.doubts import Doubts
from scaleplug.formats.text import BadLine, LineError, number, require_short, with_e
from scaleplug.names import packed
from scaleplug.problem import Indicator, Problem, QuadraticTerms, SpecialOrderedSet

VALUED_BOUNDS = ("LO", "UP", "FX", "LI", "UI", "SC", "SI")
BARE_BOUNDS = ("FR", "MI", "PL", "BV")
BOUND_CODES = {kind: code for code, kind in enumerate(VALUED_BOUNDS + BARE_BOUNDS)}
# A range with more characters than a double needs is added to its side without rounding.
LONG_RANGE = 25
EXACT = decimal.Context(prec=1500)
# The programs that sign their files and have a dialect of their own.
Writer = Literal["GLPK", "PuLP", "Pyomo", None]


class MpsModel:
    def __init__(self, writer: Writer) -> None:
        # The line that was read last.
        self.line = 0
        self.maximize: bool | None = None
        self.doubts = Doubts()
        self._writer, self._section = writer, ""
        self._objective_name: str | None = None
        self._rows: dict[str, int] = {}
        self._row_kinds: list[str] = []
        self._columns: dict[str, int] = {}
        # Rows, columns, values and lines.
        self._entries: list[array[Any]] = [array(code) for code in "qqdq"]
        self._marked: set[int] = set()
        self._rhs: dict[int, float] = {}
        self._ranges: dict[int, str] = {}
        # By `column * len(BOUND_CODES) + code`, in the order of the file.
        self._bounds: dict[int, float] = {}
        self._bound_lines = array("q")
        # Columns that only BOUNDS has named so far, with the line.
        self._unused: dict[str, int] = {}
        self._products: dict[tuple[int | None, int, int], float] = {}
        # The lines of products that break the symmetry of their matrix.
        self._unmirrored: dict[tuple[int | None, int, int], int] = {}
        self._sets: list[tuple[str, int, dict[int, float]]] = []
        # For a row, the binary column and the value that switch it on.
        self._conditions: dict[int, tuple[int, int]] = {}
        # The line and the first column of a set that a marker has started.
        self._open_set: tuple[int, int] | None = None

    def _row(self, name: str) -> int:
        if name not in self._rows:
            raise BadLine(f"row {name[:40]!r} is not declared in ROWS")
        return self._rows[name]

    def _known_column(self, name: str) -> int:
        self._unused.pop(name, None)
        return self._columns.setdefault(name, len(self._columns))

    def _doubt_column(self, line: int, column: int, cause: str) -> None:
        self.doubts.add(line, next(islice(self._columns, column, None)), cause)

    def problem(self) -> Problem:
        require_short(self._rows, self._columns)
        table, n = self._table(), len(self._columns)
        for name, line in () if self._writer == "PuLP" else self._unused.items():
            raise LineError(line, f"column {name[:40]!r} has a bound, but is in no other section")
        if self._open_set:
            raise LineError(self._open_set[0], "this set has no marker SOSEND")
        for (_, column, _), line in islice(self._unmirrored.items(), 1):
            cause = (
                "is in a matrix that is not symmetric. No entry is mirrored; most readers refuse"
            )
            self._doubt_column(line, column, cause)
        objective = self._objective_row()
        kept = np.arange(len(self._rows)) != objective
        row_lower, row_upper = self._row_sides()
        renumbered = np.cumsum(kept) - 1
        curved, quadratic = [], []
        for (row, first, second), value in self._products.items():
            if row is None:
                curved.append((0, first, second, value))
            else:
                quadratic.append((int(renumbered[row]), first, second, value))
        constant = 0.0 if objective is None else self._rhs.get(objective, 0.0)
        lower, upper, integer, semi = self._domains()
        return Problem(
            matrix=table[np.flatnonzero(kept)],
            cost=np.zeros(n) if objective is None else table[[objective]].toarray()[0],
            row_lower=row_lower[kept],
            row_upper=row_upper[kept],
            lower=lower,
            upper=upper,
            integer=integer,
            semi=semi,
            row_names=packed(compress(self._rows, kept.tolist())),
            variable_names=packed(self._columns),
            offset=(constant if self._writer == "GLPK" else -constant) + 0.0,
            maximize=bool(self.maximize),
            hessian=QuadraticTerms.of(curved).hessian(n),
            row_quadratics=QuadraticTerms.of(quadratic),
            indicators=tuple(
                Indicator(int(renumbered[row]), *each) for row, each in self._conditions.items()
            ),
            sos=tuple(
                SpecialOrderedSet.of(name, order, [*pairs.items()])
                for name, order, pairs in self._sets
            ),
        )

    def _objective_row(self) -> int | None:
        kinds, name = self._row_kinds, self._objective_name
        if name is None:
            return kinds.index("N") if "N" in kinds else None
        if name not in self._rows or kinds[self._rows[name]] != "N":
            raise LineError(self.line, f"OBJNAME {name!r} is not a row of type N")
        return self._rows[name]

    def _table(self) -> sp.csr_array:
        rows, columns, values, lines = (np.array(part) for part in self._entries)
        shape = len(self._rows), len(self._columns)
        table = sp.csr_array((values, (rows, columns)), shape=shape)
        table.sum_duplicates()
        if table.nnz < values.size:
            # Readers add repeats up or keep one of them, which is the same only if all are zero.
            keys = rows.astype(np.int64) * shape[1] + columns
            is_repeat = np.isin(keys, keys[values != 0])
            is_repeat[np.unique(keys, return_index=True)[1]] = False
            for k in np.flatnonzero(is_repeat)[:1]:
                row, column = list(self._rows)[rows[k]], list(self._columns)[columns[k]]
                raise LineError(int(lines[k]), f"column {column!r} is given twice in row {row!r}")
        for k in np.flatnonzero(columns[1:] < columns[:-1])[:1] + 1:
            cause = "comes again after another column. It is one variable; most readers make two"
            self._doubt_column(lines[k], columns[k], cause)
        return canonical(table)

    def _row_sides(self) -> tuple[Floats, Floats]:
        kinds = np.frombuffer("".join(self._row_kinds).encode(), "S1")
        rhs = np.zeros(len(self._rows))
        rhs[np.fromiter(self._rhs, int)] = np.fromiter(self._rhs.values(), float)
        lower = np.where((kinds == b"E") | (kinds == b"G"), rhs, -np.inf)
        upper = np.where((kinds == b"E") | (kinds == b"L"), rhs, np.inf)
        for row, word in self._ranges.items():
            width, side = number(word, may_be_infinite=True), float(rhs[row])
            sign = -1 if kinds[row] == b"L" or (kinds[row] == b"E" and width < 0) else 1
            other = side + sign * abs(width)
            if len(word) > LONG_RANGE and width and math.isfinite(other):
                exact = decimal.Decimal(with_e(word)).copy_sign(decimal.Decimal(sign))
                other = float(EXACT.add(decimal.Decimal(side), exact))
            (upper if sign > 0 else lower)[row] = other
        return lower, upper

    def _domains(self) -> tuple[Floats, Floats, Mask, Mask]:
        n = len(self._columns)
        lower, upper = np.zeros(n), np.full(n, np.inf)
        columns, codes = np.divmod(np.fromiter(self._bounds, int), len(BOUND_CODES))
        values, lines = np.fromiter(self._bounds.values(), float), self._bound_lines

        def of_kind(*kinds: str) -> Mask:
            return np.isin(codes, [BOUND_CODES[kind] for kind in kinds])

        integer, semi, has_lower = np.zeros((3, n), bool)
        integer[list(self._marked)] = True
        upper[integer & ~np.isin(np.arange(n), columns)] = 1
        below, above = of_kind("LO", "LI", "FX", "FR", "MI", "BV"), ~of_kind("LO", "LI", "MI")
        lows = np.select([of_kind("FR", "MI"), of_kind("BV")], [-np.inf, 0], values)
        highs = np.select([of_kind("FR", "PL"), of_kind("BV")], [np.inf, 1], values)
        # The last bound holds, except that a binary keeps any narrower ones.
        is_binary = of_kind("BV")
        for ends, given, chosen in (lower, lows, below), (upper, highs, above):
            ends[columns[chosen & ~is_binary]] = given[chosen & ~is_binary]
        binaries = columns[is_binary]
        lower[binaries], upper[binaries] = lower[binaries].clip(0), upper[binaries].clip(max=1)
        is_lost = (below & (lower[columns] != lows)) | (above & (upper[columns] != highs))
        for k in np.flatnonzero(is_lost)[:1]:
            cause = "has a bound that another overrides, and readers differ on which one holds"
            self._doubt_column(lines[k], columns[k], cause)
        has_lower[columns[below]] = integer[columns[of_kind("LI", "UI", "SI", "BV")]] = True
        semi[columns[of_kind("SC", "SI")]] = True
        is_open = (upper < 0) & ~has_lower
        lower[is_open] = -np.inf
        for k in np.flatnonzero(is_open[columns])[:1]:
            cause = (
                "has a negative upper bound and no lower one, which by the MPS convention makes "
                "the lower one minus infinity. GLPK, HiGHS and SCIP keep it at 0"
            )
            self._doubt_column(lines[k], columns[k], cause)
        return lower, upper, integer, semi
