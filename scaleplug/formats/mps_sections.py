"""What each section of an MPS file says about the problem."""

import decimal
import math
import re
from array import array
from collections.abc import Callable

import numpy as np
import scipy.sparse as sp

from scaleplug.arrays import Floats
from scaleplug.formats.text import LineError
from scaleplug.problem import Problem, QuadraticTerms, SpecialOrderedSet, canonical, hessian_of

VALUED_BOUNDS = ("LO", "UP", "FX", "LI", "UI", "SC", "SI")
BARE_BOUNDS = ("FR", "MI", "PL", "BV")
SENSES = {"MAX": True, "MAXIMIZE": True, "MAXIMISE": True}
SENSES |= {"MIN": False, "MINIMIZE": False, "MINIMISE": False}
# A range with more characters than a double needs is added to its side without rounding.
LONG_RANGE = 25
EXACT = decimal.Context(prec=1500)


class BadLine(Exception):
    """What is wrong with the line that is being read."""


def number(word: str, may_be_infinite: bool = False) -> float:
    try:
        value = float(word)
    except ValueError:
        try:
            value = float(_with_e(word))
        except ValueError:
            hint = (
                ": use a decimal point"
                if re.fullmatch(r"[-+\d.,eEdD]*,[-+\d.,eEdD]*", word)
                else ""
            )
            raise BadLine(f"{word[:40]!r} is not a number{hint}") from None
    if "_" in word or not (math.isfinite(value) or (may_be_infinite and value == value)):
        raise BadLine(f"{word[:40]!r} is not a finite number")
    return value


def _with_e(word: str) -> str:
    return word.lower().replace("d", "e").replace("\N{MINUS SIGN}", "-")


class Sections:
    """Collects the lines of all sections. The reader keeps `line` up to date."""

    def __init__(self, lenient_bounds: bool) -> None:
        self.line = 0
        self.maximize: bool | None = None
        self.doubts: list[str] = []
        self._lenient_bounds, self._section = lenient_bounds, ""
        self._objective_name: str | None = None
        self._rows: dict[str, int] = {}
        self._row_kinds: list[str] = []
        self._columns: dict[str, int] = {}
        self._entries = array("q"), array("q"), array("d"), array("q")
        self._marked: set[int] = set()
        self._in_marker = False
        self._rhs: dict[int, float] = {}
        self._ranges: dict[int, str] = {}
        self._bounds: dict[tuple[str, int], float] = {}
        # Columns that only BOUNDS has named so far, with the line.
        self._unused: dict[str, int] = {}
        self._products: dict[tuple[int | None, int, int], float] = {}
        self._product_row: int | None = None
        self._sets: list[tuple[str, int, list[tuple[int, float]]]] = []

    def begin(self, section: str, argument: str) -> Callable[[list[str]], None] | None:
        """Start a section, and return what reads its lines."""
        self._section = section
        if section in ("QUADOBJ", "QMATRIX", "QSECTION", "QCMATRIX"):
            self._product_row = self._row(argument) if section in ("QSECTION", "QCMATRIX") else None
            return self._product
        handle = {
            "OBJSENSE": self._sense,
            "OBJSENS": self._sense,
            "OBJNAME": self._name_objective,
            "ROWS": self._new_row,
            "COLUMNS": self._column,
            "RHS": self._side,
            "RANGES": self._side,
            "BOUNDS": self._bound,
            "SOS": self._set_member,
        }.get(section)
        if handle and argument:
            handle([argument])
        return handle

    def could_be_data(self, words: list[str]) -> bool:
        """For a line that starts in the first column, where sections do."""
        if self._section.startswith("OBJSENS"):
            return words[0].upper() in SENSES
        return len(words) > 1 or self._section == "OBJNAME"

    def _sense(self, words: list[str]) -> None:
        if len(words) != 1 or words[0].upper() not in SENSES:
            raise BadLine("OBJSENSE must be MAX or MIN")
        self.maximize = SENSES[words[0].upper()]

    def _name_objective(self, words: list[str]) -> None:
        self._objective_name = " ".join(words)

    def _new_row(self, words: list[str]) -> None:
        if len(words) != 2 or words[0].upper() not in ("N", "E", "L", "G"):
            raise BadLine("expected a row type (N, E, L or G) and a name")
        if words[1] in self._rows:
            raise BadLine(f"row {words[1]!r} is declared twice")
        self._rows[words[1]] = len(self._rows)
        self._row_kinds.append(words[0].upper())

    def _row(self, name: str) -> int:
        if name not in self._rows:
            raise BadLine(f"row {name[:40]!r} is not declared in ROWS")
        return self._rows[name]

    def _known_column(self, name: str) -> int:
        self._unused.pop(name, None)
        return self._columns.setdefault(name, len(self._columns))

    def _column(self, words: list[str]) -> None:
        if len(words) not in (3, 5):
            raise BadLine("expected a column, then one or two pairs of a row and a number")
        if words[1] not in self._rows and words[1].strip("'\"").upper() == "MARKER":
            marker = words[2].strip("'\"").upper()
            if marker not in ("INTORG", "INTEND"):
                raise BadLine(f"the marker {words[2][:40]} is not INTORG or INTEND")
            self._in_marker = marker == "INTORG"
            return
        column = self._columns.setdefault(words[0], len(self._columns))
        if self._in_marker:
            self._marked.add(column)
        rows, columns, values, lines = self._entries
        for place in range(1, len(words), 2):
            rows.append(self._row(words[place]))
            values.append(number(words[place + 1]))
            columns.append(column)
            lines.append(self.line)

    def _side(self, words: list[str]) -> None:
        if not 2 <= len(words) <= 5:
            raise BadLine("expected a set's name, then one or two pairs of a row and a number")
        for place in range(len(words) % 2, len(words), 2):
            row, word = self._row(words[place]), words[place + 1]
            value = number(word, may_be_infinite=self._row_kinds[row] != "N")
            if row in (self._rhs if self._section == "RHS" else self._ranges):
                raise BadLine(f"row {words[place]!r} is given twice in {self._section}")
            if self._section == "RHS":
                self._rhs[row] = value
            elif self._row_kinds[row] == "N":
                raise BadLine(f"row {words[place]!r} has no side, so it can have no range")
            else:
                self._ranges[row] = word

    def _bound(self, words: list[str]) -> None:
        kind, rest = words[0].upper(), words[1:]
        if kind not in VALUED_BOUNDS + BARE_BOUNDS or not 1 <= len(rest) <= 3:
            raise BadLine("expected a bound type such as UP, a set's name, a column and a number")
        # The set's name may be left out, and some types need no number.
        ends_in_column = rest[-1] in self._columns or rest[0] not in self._columns
        if kind in (*BARE_BOUNDS, "SC") and len(rest) < 3 and ends_in_column:
            name, value = rest[-1], math.inf
        elif len(rest) == 1:
            raise BadLine(f"the bound type {kind} needs a column and a number")
        else:
            name, value = rest[-2], number(rest[-1], may_be_infinite=True)
        if name not in self._columns:
            self._columns[name], self._unused[name] = len(self._columns), self.line
        if self._bounds.setdefault((kind, self._columns[name]), value) != value:
            raise BadLine(f"column {name!r} has two different {kind} bounds")

    def _product(self, words: list[str]) -> None:
        if len(words) != 3:
            raise BadLine("expected two columns and a number")
        row, value = self._product_row, number(words[2])
        first, second = self._known_column(words[0]), self._known_column(words[1])
        if (row, first, second) in self._products:
            raise BadLine(f"the product of {words[0]!r} and {words[1]!r} is given twice")
        if self._section == "QCMATRIX":
            share = 1.0
        elif self._section == "QMATRIX" or first == second:
            share = 0.5
        elif (mirror := self._products.get((row, second, first))) is None:
            share = 1.0
        elif mirror == value:
            share = 0.0  # Some writers list both triangles of the symmetric matrix.
        else:
            raise BadLine(f"the product of {words[0]!r} and {words[1]!r} has two different values")
        self._products[row, first, second] = share * value

    def _set_member(self, words: list[str]) -> None:
        is_member = len(words) == 2 and words[0] in self._columns and words[1].upper() != "SOS"
        if words[0].upper() in ("S1", "S2") and not is_member:
            names = [word for word in words[1:] if word.upper() != "SOS"] or [
                f"set{len(self._sets)}"
            ]
            self._sets.append((names[0], int(words[0][1]), []))
            return
        words = (
            [part for word in words for part in word.rsplit(":", 1)] if ":" in words[-1] else words
        )
        if not self._sets or len(words) not in (2, 3):
            raise BadLine(
                "expected S1 or S2 with a set's name, then lines of a column and a weight"
            )
        column, members = self._known_column(words[-2]), self._sets[-1][2]
        members.append((column, number(words[-1])))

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
            row_names=[name for name, row in self._rows.items() if row != objective],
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
        kinds, rhs = np.array(self._row_kinds, dtype=str), np.zeros(len(self._rows))
        rhs[list(self._rhs)] = list(self._rhs.values())
        lower = np.where((kinds == "E") | (kinds == "G"), rhs, -np.inf)
        upper = np.where((kinds == "E") | (kinds == "L"), rhs, np.inf)
        for row, word in self._ranges.items():
            width, side = number(word, may_be_infinite=True), float(rhs[row])
            sign = -1 if kinds[row] == "L" or (kinds[row] == "E" and width < 0) else 1
            other = side + sign * abs(width)
            if len(word) > LONG_RANGE and width and math.isfinite(other):
                exact = decimal.Decimal(_with_e(word)).copy_sign(decimal.Decimal(sign))
                other = float(EXACT.add(decimal.Decimal(side), exact))
            (upper if sign > 0 else lower)[row] = other
        return lower, upper

    def _domains(self) -> tuple[Floats, Floats, np.ndarray, np.ndarray]:
        n = len(self._columns)
        lower, upper = np.zeros(n), np.full(n, np.inf)
        integer, semi, has_lower = np.zeros((3, n), bool)
        integer[list(self._marked)] = True
        upper[list(self._marked - {column for _, column in self._bounds})] = 1
        for (kind, column), value in self._bounds.items():
            if kind in ("LO", "LI", "FX", "FR", "MI", "BV"):
                lower[column] = {"FR": -np.inf, "MI": -np.inf, "BV": 0}.get(kind, value)
                has_lower[column] = True
            if kind not in ("LO", "LI", "MI"):
                upper[column] = {"FR": np.inf, "PL": np.inf, "BV": 1}.get(kind, value)
            integer[column] |= kind in ("LI", "UI", "SI", "BV")
            semi[column] |= kind in ("SC", "SI")
        names = list(self._columns)
        for column in np.flatnonzero((upper < 0) & ~has_lower).tolist():
            lower[column] = -np.inf
            self.doubts.append(
                f"{names[column]!r} has a negative upper bound and no lower one, which by the MPS "
                "convention makes the lower one minus infinity."
            )
        return lower, upper, integer, semi
