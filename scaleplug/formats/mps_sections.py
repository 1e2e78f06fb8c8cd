"""What each section of an MPS file says about the problem."""

import math
from collections.abc import Callable
from itertools import count

import numpy as np

from scaleplug.arrays import Indices
from scaleplug.formats.doubts import USER_CUTS
from scaleplug.formats.mps_extensions import Extensions
from scaleplug.formats.mps_lines import DataLines
from scaleplug.formats.mps_model import BARE_BOUNDS, BOUND_CODES, VALUED_BOUNDS, Writer
from scaleplug.formats.text import BadLine, number
from scaleplug.formats.word_cache import cached_look_up, cached_numbers, looked_up
from scaleplug.formats.words import differing, spelled

ROW_KINDS = {"N", "E", "L", "G"}
MARKERS = {"'INTORG'": 1, "'INTEND'": 0}
SENSES = {"MAX": True, "MAXIMIZE": True, "MAXIMISE": True}
SENSES |= {"MIN": False, "MINIMIZE": False, "MINIMISE": False}
SAME_AS = {"LAZYCONS": "ROWS", "USERCUTS": "ROWS", "SETS": "SOS"}
SAME_AS |= {"OBJSEN": "OBJSENSE", "OBJSENS": "OBJSENSE"}


class Sections(Extensions):
    """Reads the lines of all sections, one by one or many at a time."""

    def __init__(self, text_size: int, writer: Writer) -> None:
        super().__init__(writer)
        self._in_marker, self._last_column = False, ""
        # The first name that was given to a vector in RHS, RANGES and BOUNDS.
        self._vectors: dict[str, str] = {}
        self._row_of = cached_look_up(self._rows, text_size)
        self._code_of, self._number_of = cached_look_up(BOUND_CODES), cached_numbers()

    def begin(self, header: str, argument: str) -> Callable[[list[str]], None] | None:
        """Start a section, and return what reads its lines."""
        self._section = section = SAME_AS.get(header, header)
        if header == "USERCUTS":
            self.doubts.add(self.line, header, USER_CUTS)
        if section in ("QUADOBJ", "QMATRIX", "QSECTION", "QCMATRIX"):
            self._begin_products(argument)
            return self._product
        handle = {
            "OBJSENSE": self._sense,
            "OBJNAME": self._name_objective,
            "ROWS": self._new_row,
            "COLUMNS": self._column,
            "RHS": self._side,
            "RANGES": self._side,
            "BOUNDS": self._bound,
            "SOS": self._set_line,
            "INDICATORS": self._indicator,
        }.get(section)
        if handle and argument and section.startswith("OBJ"):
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
        if self._section == "OBJSENSE":
            return words[0].upper() in SENSES
        return len(words) > 1 or self._section == "OBJNAME"

    def continued_name(self) -> str:
        """What a blank name stands for in the fixed form."""
        return self._last_column if self._section == "COLUMNS" else ""

    def starts_comment(self, word: str, words_before: int) -> bool:
        """Whether a word with a $ or * in front does so. It may be a name instead."""
        if words_before < (2 if self._section in ("ROWS", "BOUNDS", "SOS") else 1):
            return False
        if self._section == "ROWS" or not self._rows:
            return self._section == "ROWS" or len(word) == 1
        return word not in self._rows and word not in self._columns

    def _sense(self, words: list[str]) -> None:
        if len(words) != 1 or words[0].upper() not in SENSES:
            raise BadLine("OBJSENSE must be MAX or MIN")
        self.maximize = SENSES[words[0].upper()]

    def _name_objective(self, words: list[str]) -> None:
        self._objective_name = " ".join(words)

    def _new_row(self, words: list[str]) -> None:
        if len(words) == 6 and words[0].upper() == "N" and words[2].lstrip("-").isdigit():
            raise BadLine("this is one of several objectives; keep one, with no priority or weight")
        if len(words) != 2 or words[0].upper() not in ROW_KINDS:
            raise BadLine("expected a row type (N, E, L or G) and a name")
        if words[1] in self._rows:
            raise BadLine(f"row {words[1]!r} is declared twice")
        if words[1][0] == "$":
            self.doubts.add(self.line, words[1], "is read as a name, but is a comment to CPLEX")
        if words[1] == self._objective_name and "N" in self._row_kinds:
            cause = "is the objective by OBJNAME, but HiGHS and Gurobi take the first row of type N"
            self.doubts.add(self.line, words[1], cause)
        self._rows[words[1]] = len(self._rows)
        self._row_kinds.append(words[0].upper())

    def _new_rows(self, lines: DataLines) -> bool:
        kinds, names = lines.words.at(lines.heads), lines.words.at(lines.heads + 1)
        if (lines.counts != 2).any() or not ROW_KINDS.issuperset(kinds):
            return False
        if (lines.words.first == ord("$")).any() or (self._objective_name and "N" in kinds):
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

    def _marker(self, words: list[str]) -> None:
        marker = words[-1].strip("'\"").upper()
        if marker in ("SOSORG", "SOSEND"):
            self._set_marker(words[:-2], marker == "SOSORG")
        elif marker in ("INTORG", "INTEND"):
            self._in_marker = marker == "INTORG"
        else:
            raise BadLine(f"the marker {words[-1][:40]} is not INTORG, INTEND, SOSORG or SOSEND")

    def _column(self, words: list[str]) -> None:
        is_marker = len(words) in (3, 4) and words[-2] not in self._rows
        if is_marker and words[-2].strip("'\"").upper() == "MARKER":
            self._last_column = ""
            return self._marker(words)
        if len(words) not in (3, 5):
            raise BadLine("expected a column, then one or two pairs of a row and a number")
        self._last_column = words[0]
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

    def _are_in_first_vector(self, lines: DataLines, places: Indices) -> bool:
        names = lines.words.padded(places)
        is_one = not differing(names[1:], names[:-1]).any()
        return is_one and spelled(names[:1]) == [self._vectors.get(self._section)]

    def _is_in_first_vector(self, name: str, is_given: bool) -> bool:
        """Of further vectors, some readers take nothing, and some what the first leaves out."""
        if not name:
            if first := self._vectors.get(self._section):
                cause = "is continued by a line with no name, which SCIP and CBC would ignore"
                self.doubts.add(self.line, first, cause)
            return True
        if name == (first := self._vectors.setdefault(self._section, name)):
            return True
        if not is_given:
            raise BadLine(
                f"{name[:40]!r} is a second vector in {self._section} after {first[:40]!r}, which "
                "some readers merge and others ignore; give both one name, or remove one"
            )
        self.doubts.add(self.line, name, f"is ignored, since only the first {self._section} counts")
        return False

    def _many_sides(self, lines: DataLines) -> bool:
        if not self._are_in_first_vector(lines, lines.heads):
            return False
        _, places = lines.pairs()
        rows, values = self._row_of(lines.words, places), self._number_of(lines.words, places + 1)
        new = dict(zip(rows.tolist(), values.tolist(), strict=True))
        is_new = len(new) == values.size and new.keys().isdisjoint(self._rhs.keys())
        has_doubt = self._writer == "GLPK" and self._objective_row() in new
        if not is_new or has_doubt or np.isinf(values).any():
            return False
        self._rhs |= new
        return True

    def _many_bounds(self, lines: DataLines) -> bool:
        words, heads, has_value = lines.words, lines.heads, lines.counts == 4
        codes = self._code_of(words, heads)
        if not (has_value | ((lines.counts == 3) & (codes >= len(VALUED_BOUNDS)))).all():
            return False
        if not self._are_in_first_vector(lines, heads + 1):
            return False
        keys = looked_up(self._columns, words.at(heads + 2)) * len(BOUND_CODES) + codes
        values = np.full(heads.size, np.inf)
        values[has_value] = self._number_of(words, heads[has_value] + 3)
        new = dict(zip(keys.tolist(), values.tolist(), strict=True))
        if len(new) < keys.size or not new.keys().isdisjoint(self._bounds.keys()):
            return False
        self._bounds |= new
        self._bound_lines.frombytes((self.line + 1 + words.line[heads]).astype("q").tobytes())
        return True

    def _side(self, words: list[str]) -> None:
        if not 2 <= len(words) <= 5:
            raise BadLine("expected a set's name, then one or two pairs of a row and a number")
        vector, is_rhs = words[0] if len(words) % 2 else "", self._section == "RHS"
        for place in range(len(words) % 2, len(words), 2):
            row, word = self._row(words[place]), words[place + 1]
            is_free = self._row_kinds[row] == "N"
            value = number(word, may_be_infinite=not is_free)
            if not self._is_in_first_vector(vector, row in (self._rhs if is_rhs else self._ranges)):
                continue
            if is_rhs:
                kept = self._rhs.setdefault(row, value)
            else:  # A free row has no side for a range to start from.
                kept = value if is_free else number(self._ranges.setdefault(row, word), True)
            if kept != value:
                raise BadLine(f"row {words[place]!r} is given twice in {self._section}")
            if (
                self._writer == "GLPK"
                and is_rhs
                and value
                and is_free
                and row == self._objective_row()
            ):
                cause = "has a constant with the sign that GLPK means. Other readers negate it"
                self.doubts.add(self.line, words[place], cause)

    def _bound(self, words: list[str]) -> None:
        kind, rest = words[0].upper(), words[1:]
        if kind not in VALUED_BOUNDS + BARE_BOUNDS or not 1 <= len(rest) <= 3:
            raise BadLine("expected a bound type such as UP, a set's name, a column and a number")
        # The set's name may be left out, and some types need no number.
        ends_in_column = rest[-1] in self._columns or rest[0] not in self._columns
        if kind in (*BARE_BOUNDS, "SC") and len(rest) < 3 and ends_in_column:
            *vector, name = rest
            value = math.inf
            if kind == "SC":
                self.doubts.add(
                    self.line, name, "has no limit after SC. SCIP and CPLEX take it as 0"
                )
        elif len(rest) == 1:
            raise BadLine(f"the bound type {kind} needs a column and a number")
        else:
            *vector, name, word = rest
            value = number(word, may_be_infinite=True)
        if name not in self._columns:
            self._columns[name], self._unused[name] = len(self._columns), self.line
        key = self._columns[name] * len(BOUND_CODES) + BOUND_CODES[kind]
        if not self._is_in_first_vector("".join(vector), key in self._bounds):
            return
        if key not in self._bounds:
            self._bound_lines.append(self.line)
        if self._bounds.setdefault(key, value) != value:
            raise BadLine(f"column {name!r} has two different {kind} bounds")
