"""What each section of an MPS file says about the problem."""

import math
from collections.abc import Callable
from itertools import count

import numpy as np

from scaleplug.formats.mps_lines import DataLines
from scaleplug.formats.mps_model import BARE_BOUNDS, BOUND_CODES, VALUED_BOUNDS, MpsModel
from scaleplug.formats.text import BadLine, number
from scaleplug.formats.word_cache import cached_look_up, cached_numbers, looked_up
from scaleplug.formats.words import differing, spelled

ROW_KINDS = {"N", "E", "L", "G"}
MARKERS = {"'INTORG'": 1, "'INTEND'": 0}
SENSES = {"MAX": True, "MAXIMIZE": True, "MAXIMISE": True}
SENSES |= {"MIN": False, "MINIMIZE": False, "MINIMISE": False}


class Sections(MpsModel):
    """Reads the lines of all sections, one by one or many at a time."""

    def __init__(self, text_size: int, lenient_bounds: bool) -> None:
        super().__init__(lenient_bounds)
        self._section, self._in_marker = "", False
        self._product_row: int | None = None
        self._row_of = cached_look_up(self._rows, text_size)
        self._code_of, self._number_of = cached_look_up(BOUND_CODES), cached_numbers()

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

    def take_all(self, lines: DataLines) -> bool:
        """Read these lines at once if all are ordinary. If not, none is read."""
        read = {
            "ROWS": self._new_rows,
            "COLUMNS": self._many_entries,
            "RHS": self._many_sides,
            "BOUNDS": self._many_bounds,
        }.get(self._section)
        try:
            return read is not None and read(lines)
        except (KeyError, ValueError):
            return False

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
        if len(words) != 2 or words[0].upper() not in ROW_KINDS:
            raise BadLine("expected a row type (N, E, L or G) and a name")
        if words[1] in self._rows:
            raise BadLine(f"row {words[1]!r} is declared twice")
        self._rows[words[1]] = len(self._rows)
        self._row_kinds.append(words[0].upper())

    def _new_rows(self, lines: DataLines) -> bool:
        kinds, names = lines.words.at(lines.heads), lines.words.at(lines.heads + 1)
        if (lines.counts != 2).any() or not ROW_KINDS.issuperset(kinds):
            return False
        before = len(self._rows)
        self._rows.update(zip(names, count(before)))
        if len(self._rows) < before + len(names):  # Line by line, the repeat is named and refused.
            while len(self._rows) > before:
                self._rows.popitem()
            return False
        self._row_kinds += kinds
        self._row_of(lines.words, lines.heads + 1)  # It is quickest to remember them now.
        return True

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

    def _many_entries(self, lines: DataLines) -> bool:
        words, heads = lines.words, lines.heads
        is_marker = (words.first[heads + 1] == ord("'")) & (lines.counts == 3)
        if set(words.at(heads[is_marker] + 1)) - {"'MARKER'"} or "'MARKER'" in self._rows:
            return False
        states = np.append(self._in_marker, looked_up(MARKERS, words.at(heads[is_marker] + 2)))
        line, places = lines.pairs(~is_marker)
        rows, values = self._row_of(words, places), self._number_of(words, places + 1)
        if np.isinf(values).any():
            return False
        names, known = words.padded(heads[~is_marker]), self._columns
        is_next = np.append(True, differing(names[1:], names[:-1]))[: len(names)]
        numbers = [known.setdefault(name, len(known)) for name in spelled(names[is_next])]
        columns = np.array(numbers, int)[np.cumsum(is_next) - 1]
        self._marked.update(columns[states[np.cumsum(is_marker)][~is_marker] == 1].tolist())
        self._in_marker = bool(states[-1])
        parts = rows, columns[line], values, self.line + 1 + words.line[places]
        for kept, part in zip(self._entries, parts, strict=True):
            kept.frombytes(part.astype(kept.typecode).tobytes())
        return True

    def _many_sides(self, lines: DataLines) -> bool:
        _, places = lines.pairs()
        rows, values = self._row_of(lines.words, places), self._number_of(lines.words, places + 1)
        new = dict(zip(rows.tolist(), values.tolist(), strict=True))
        is_new = len(new) == values.size and new.keys().isdisjoint(self._rhs.keys())
        if not is_new or np.isinf(values).any():
            return False
        self._rhs |= new
        return True

    def _many_bounds(self, lines: DataLines) -> bool:
        words, heads, has_value = lines.words, lines.heads, lines.counts == 4
        codes = self._code_of(words, heads)
        if not (has_value | ((lines.counts == 3) & (codes >= len(VALUED_BOUNDS)))).all():
            return False
        keys = looked_up(self._columns, words.at(heads + 2)) * len(BOUND_CODES) + codes
        values = np.full(heads.size, np.inf)
        values[has_value] = self._number_of(words, heads[has_value] + 3)
        new = dict(zip(keys.tolist(), values.tolist(), strict=True))
        if len(new) < keys.size or not new.keys().isdisjoint(self._bounds.keys()):
            return False
        self._bounds |= new
        return True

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
        key = self._columns[name] * len(BOUND_CODES) + BOUND_CODES[kind]
        if self._bounds.setdefault(key, value) != value:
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
