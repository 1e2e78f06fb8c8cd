"""The quadratic terms, special ordered sets and indicators of an MPS file."""

from scaleplug.formats.mps_model import MpsModel, Writer
from scaleplug.formats.text import BadLine, number

# These list a whole symmetric matrix. QUADOBJ and QSECTION list one triangle.
WHOLE_MATRICES = ("QMATRIX", "QCMATRIX")
SET_KINDS = ("S1", "S2")


class Extensions(MpsModel):
    def __init__(self, writer: Writer) -> None:
        super().__init__(writer)
        self._product_row: int | None = None
        self._members_of: dict[str, dict[int, float]] = {}

    def _begin_products(self, row: str) -> None:
        """With no row, they belong to the objective."""
        self._product_row = found = self._row(row) if row else None
        if found is not None and self._row_kinds[found] == "N" and found == self._objective_row():
            self._product_row = None
        if self._section == "QCMATRIX" and self._product_row is None:
            raise BadLine("QCMATRIX needs a constraint; for the objective, use QMATRIX")

    def _product(self, words: list[str]) -> None:
        if len(words) != 3:
            raise BadLine("expected two columns and a number")
        row, value = self._product_row, number(words[2])
        first, second = self._known_column(words[0]), self._known_column(words[1])
        what = f"the product of {words[0]!r} and {words[1]!r}"
        if (row, first, second) in self._products:
            raise BadLine(f"{what} is given twice")
        mirror = self._products.get((row, second, first))
        if self._section in WHOLE_MATRICES or first == second:
            value *= 1 if self._section == "QCMATRIX" else 0.5
            if mirror == value:
                self._unmirrored.pop((row, second, first), None)
            elif first != second and value:
                self._unmirrored[row, first, second] = self.line
        elif mirror == value and self._writer == "Pyomo":
            cause = "lists both triangles, as Pyomo writes it. They count once; solvers add them up"
            self.doubts.add(self.line, self._section, cause)
            value = 0.0
        elif mirror is not None:
            raise BadLine(
                f"{what} is given twice, once in each order, which some readers add up; "
                "list one triangle, or call the section QMATRIX"
            )
        self._products[row, first, second] = value

    def _indicator(self, words: list[str]) -> None:
        if len(words) != 4 or words[0].upper() != "IF" or (value := number(words[3])) not in (0, 1):
            raise BadLine("expected IF, a row, a binary column, and 0 or 1")
        if (row := self._row(words[1])) in self._conditions or self._row_kinds[row] == "N":
            raise BadLine(f"row {words[1]!r} has an indicator already, or is no constraint")
        self._conditions[row] = self._known_column(words[2]), int(value)

    def _new_set(self, name: str, kind: str) -> None:
        self._members_of[name] = {}
        self._sets.append((name, int(kind[1]), self._members_of[name]))

    def _set_line(self, words: list[str]) -> None:
        if words[0].upper() in SET_KINDS and not self._is_member(words):
            names = [word for word in words[1:] if word.upper() != "SOS"]
            return self._new_set(names[0] if names else f"set{len(self._sets)}", words[0])
        if ":" in words[-1] and words[-1] not in self._columns:
            words = [*words[:-1], *filter(None, words[-1].rsplit(":", 1))]
        if not self._sets or len(words) > 3 or (len(words) == 1 and words[0] not in self._columns):
            raise BadLine(
                "expected S1 or S2 with a set's name, then lines of a column and a weight"
            )
        members = self._sets[-1][2]
        if len(words) == 3:
            members = self._members_of.get(words.pop(0), members)
        if (column := self._known_column(words[0])) in members:
            raise BadLine(f"column {words[0]!r} is given twice in one set")
        members[column] = number(words[1]) if words[1:] else len(members) + 1.0

    def _is_member(self, words: list[str]) -> bool:
        """For a line that starts with S1 or S2, which may be the name of a column or a set."""
        if len(words) == 1 or words[1].upper() == "SOS":
            return False
        if len(words) == 2 and words[0] in self._columns:
            return True
        return words[0] in self._members_of and words[1].rsplit(":", 1)[0] in self._columns

    def _set_marker(self, before: list[str], is_start: bool) -> None:
        """`before` is the set's type, if it has one, and its name. Members are in their order."""
        if is_start != (self._open_set is None):
            raise BadLine("the markers SOSORG and SOSEND must alternate")
        if self._open_set is None:
            kind = before[0].upper() if len(before) == 2 else "S1"
            if kind not in SET_KINDS:
                raise BadLine(f"the type of a set must be S1 or S2, not {kind[:40]!r}")
            self._new_set(before[-1], kind)
            self._open_set = self.line, len(self._columns)
            self.doubts.add(self.line, "SOSORG", "starts a set, which HiGHS and SCIP would ignore")
        else:
            columns = range(self._open_set[1], len(self._columns))
            self._sets[-1][2].update((column, k + 1.0) for k, column in enumerate(columns))
            self._open_set = None
