"""What has been read of an MPS file, and the problem that it amounts to."""

import decimal
import math
from array import array
from itertools import compress
from typing import Any

import numpy as np
import scipy.sparse as sp

from scaleplug.arrays import Floats, Mask
from scaleplug.formats.text import LineError, number, with_e
from scaleplug.problem import Problem, QuadraticTerms, SpecialOrderedSet, canonical, hessian_of

VALUED_BOUNDS = ("LO", "UP", "FX", "LI", "UI", "SC", "SI")
BARE_BOUNDS = ("FR", "MI", "PL", "BV")
BOUND_CODES = {kind: code for code, kind in enumerate(VALUED_BOUNDS + BARE_BOUNDS)}
# A range with more characters than a double needs is added to its side without rounding.
LONG_RANGE = 25
EXACT = decimal.Context(prec=1500)


class MpsModel:
    def __init__(self, lenient_bounds: bool) -> None:
        # The line that was read last.
        self.line = 0
        self.maximize: bool | None = None
        self.doubts: list[str] = []
        self._lenient_bounds = lenient_bounds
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
        # Columns that only BOUNDS has named so far, with the line.
        self._unused: dict[str, int] = {}
        self._products: dict[tuple[int | None, int, int], float] = {}
        self._sets: list[tuple[str, int, list[tuple[int, float]]]] = []

    def problem(self) -> Problem:
        table, n = self._table(), len(self._columns)
        for name, line in () if self._lenient_bounds else self._unused.items():
            raise LineError(line, f"column {name[:40]!r} has a bound, but is in no other section")
        objective = self._objective_row()
        kept = np.arange(len(self._rows)) != objective
        row_lower, row_upper = self._row_sides()
        renumbered = np.cumsum(kept) - 1
        curved, quadratic = [], []
        for (row, first, second), value in self._products.items():
            if row in (None, objective):
                curved.append((0, first, second, value))
            else:
                quadratic.append((int(renumbered[row]), first, second, value))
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
            row_names=list(compress(self._rows, kept.tolist())),
            variable_names=list(self._columns),
            offset=0.0 if objective is None else -self._rhs.get(objective, 0.0) + 0.0,
            maximize=bool(self.maximize),
            hessian=hessian_of(QuadraticTerms.of(curved), n),
            row_quadratics=QuadraticTerms.of(quadratic),
            sos=tuple(SpecialOrderedSet.of(*group) for group in self._sets),
        )

    def _objective_row(self) -> int | None:
        free = [row for row, kind in enumerate(self._row_kinds) if kind == "N"]
        if self._objective_name is None:
            return free[0] if free else None
        if self._rows.get(self._objective_name) not in free:
            raise LineError(self.line, f"OBJNAME {self._objective_name!r} is not a row of type N")
        return self._rows[self._objective_name]

    def _table(self) -> sp.csr_array:
        rows, columns, values, lines = (np.array(part) for part in self._entries)
        shape = len(self._rows), len(self._columns)
        table = sp.csr_array((values, (rows, columns)), shape=shape)
        table.sum_duplicates()
        if table.nnz < values.size:
            firsts = np.unique(rows * shape[1] + columns, return_index=True)[1]
            k = np.setdiff1d(np.arange(values.size), firsts)[0]
            row, column = list(self._rows)[rows[k]], list(self._columns)[columns[k]]
            raise LineError(int(lines[k]), f"column {column!r} is given twice in row {row!r}")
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
        values = np.fromiter(self._bounds.values(), float)

        def of_kind(*kinds: str) -> Mask:
            return np.isin(codes, [BOUND_CODES[kind] for kind in kinds])

        integer, semi, has_lower = np.zeros((3, n), bool)
        integer[list(self._marked)] = True
        upper[integer & ~np.isin(np.arange(n), columns)] = 1
        below, above = of_kind("LO", "LI", "FX", "FR", "MI", "BV"), ~of_kind("LO", "LI", "MI")
        lows = np.select([of_kind("FR", "MI"), of_kind("BV")], [-np.inf, 0], values)
        highs = np.select([of_kind("FR", "PL"), of_kind("BV")], [np.inf, 1], values)
        lower[columns[below]], upper[columns[above]] = lows[below], highs[above]
        has_lower[columns[below]] = integer[columns[of_kind("LI", "UI", "SI", "BV")]] = True
        semi[columns[of_kind("SC", "SI")]] = True
        names = list(self._columns)
        for column in np.flatnonzero((upper < 0) & ~has_lower).tolist():
            lower[column] = -np.inf
            self.doubts.append(
                f"{names[column]!r} has a negative upper bound and no lower one, which by the MPS "
                "convention makes the lower one minus infinity."
            )
        return lower, upper, integer, semi
