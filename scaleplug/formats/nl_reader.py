"""Reading the text form of AMPL's NL format, which Pyomo writes for a solver it does not know."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from operator import length_hint

import numpy as np
import scipy.sparse as sp

from scaleplug.arrays import Floats, Mask, matrix_and_cost
from scaleplug.errors import ModelError
from scaleplug.formats.nl_expressions import Expressions, Nonlinear, Polynomial, TooLarge
from scaleplug.formats.text import LineError, require_short
from scaleplug.problem import Problem, QuadraticTerms, SpecialOrderedSet

# What a suffix is about.
VARIABLES, ROWS, OBJECTIVES = 0, 1, 2
REFUSED = {"F": "an external function", "L": "a logical constraint"}
UNNAMED = " (For the model's own names, solve with symbolic_solver_labels=True.)"


@dataclass(frozen=True)
class NlModel:
    problem: Problem
    # NaN where a variable has no start value.
    start: Floats
    suffixes: dict[tuple[str, int], dict[int, float]]
    # Those of the first line, which the solution file repeats.
    options: list[int]


def parse_nl(
    text: str, row_names: Sequence[str] = (), variable_names: Sequence[str] = ()
) -> NlModel:
    """The names are the lines of the `.row` and `.col` files, if there are any."""
    require_short(row_names, variable_names)
    lines = re.sub(r"#.*", "", text).rstrip().split("\n")
    unread = iter(lines)
    try:
        return _Reader(unread, len(lines), row_names, variable_names).read()
    except ModelError:
        raise
    except StopIteration:
        raise LineError(len(lines), "the file is cut off") from None
    except TooLarge as error:
        raise LineError(len(lines) - length_hint(unread), str(error)) from None
    except (ValueError, IndexError, KeyError):
        line = len(lines) - length_hint(unread)
        raise LineError(line, "this line, or the segment that ends here, is not valid NL") from None


class _Reader:
    def __init__(
        self, lines: Iterator[str], length: int, row_names: Sequence[str], names: Sequence[str]
    ) -> None:
        self._lines = lines
        count, *options = next(lines)[1:].split() or ["0"]
        self._options = [int(word) for word in options[: int(count)]]
        self._header = [[int(word) for word in next(lines).split()] for _ in range(9)]
        self._n, self._m, objectives = n, m, _ = self._header[0][:3]
        if not 0 <= min(n, m) <= max(n, m) <= length:
            raise LineError(2, "the file is too short for these counts, so it may be cut off")
        if objectives > 1:
            raise ModelError(f"There are {objectives} objectives. Deactivate all but one.")
        self._is_named = len(row_names) == m + objectives and len(names) == n
        self._rows = list(row_names[:m]) if self._is_named else [f"c{i}" for i in range(m)]
        self._names = list(names) if self._is_named else [f"v{j}" for j in range(n)]
        # Row m is the objective.
        self._linear: dict[int, list[str]] = {}
        self._curved: dict[int, Polynomial] = {}
        self._expressions = Expressions()
        self._sides: dict[str, Floats] = {}
        self._suffixes: dict[tuple[str, int], dict[int, float]] = {}
        self._start, self._maximize = np.full(n, np.nan), False
        # Whether the lines up to the next segment are the rest of a nonlinear expression.
        self._is_skipping = False

    def read(self) -> NlModel:
        for line in self._lines:
            self._is_skipping &= not line[:1].isupper()
            if line.strip() and not self._is_skipping:
                self._segment(line[0], line[1:].split())
        words = " ".join(" ".join(self._linear.get(i, ())) for i in range(self._m + 1)).split()
        if len(words) != 2 * sum(self._header[6][:2]):
            raise StopIteration
        return NlModel(self._problem(words), self._start, self._suffixes, self._options)

    def _segment(self, kind: str, words: list[str]) -> None:
        if kind in "JG":
            self._linear[self._row(kind, words[0])] = self._take(int(words[1]))
        elif kind in "CO":
            self._maximize |= kind == "O" and int(words[1]) != 0
            self._add_expression(self._row(kind, words[0]))
        elif kind in "rb":
            lines = self._take(self._m if kind == "r" else self._n)
            self._sides[kind] = np.array([_sides(line) for line in lines]).reshape(-1, 2).T
        elif kind == "V":
            linear = self._pairs(int(words[1]))
            self._is_skipping = not self._expressions.define(int(words[0]), linear, self._lines)
        elif kind == "S":
            self._suffixes[words[2], int(words[0]) & 3] = self._pairs(int(words[1]))
        elif kind == "x":
            start = self._pairs(int(words[0]))
            self._start[list(start)] = list(start.values())
        elif kind in "kd":  # The lengths of the columns, and start values for the duals.
            self._take(int(words[0]))
        else:
            raise ModelError(f"The model has {REFUSED[kind]}, which scaleplug cannot take.")

    def _row(self, kind: str, word: str) -> int:
        return self._m if kind in "GO" else range(self._m)[int(word)]

    def _take(self, count: int) -> list[str]:
        if len(lines := list(islice(self._lines, count))) < count:
            raise StopIteration
        return lines

    def _pairs(self, count: int) -> dict[int, float]:
        return {int(place): float(value) for place, value in map(str.split, self._take(count))}

    def _add_expression(self, row: int) -> None:
        try:
            self._curved[row] = self._expressions.read(self._lines)
        except Nonlinear as found:
            name = "The objective" if row == self._m else f"Constraint {self._rows[row]!r}"
            hint = "" if self._is_named or row == self._m else UNNAMED
            raise ModelError(f"{name} is nonlinear: it holds {found}.{hint}") from None

    def _problem(self, words: list[str]) -> Problem:
        m, n = self._m, self._n
        counts = [len(self._linear.get(i, ())) for i in range(m + 1)]
        rows = np.repeat(np.arange(m + 1), counts).tolist()
        columns, values = list(map(int, words[::2])), list(map(float, words[1::2]))
        constants, products = np.zeros(m + 1), []
        for row, polynomial in self._curved.items():
            constants[row] = polynomial.pop((), 0.0)
            for factors, value in polynomial.items():
                if len(factors) == 2:
                    products.append((row, range(n)[factors[0]], range(n)[factors[1]], value))
                else:
                    rows.append(row)
                    columns.append(factors[0])
                    values.append(value)
        table = sp.csr_array((values, (rows, columns)), shape=(m + 1, n), dtype=float)
        sides = (self._sides["r"] if m else np.zeros((2, 0))) - constants[:m]
        lower, upper = self._sides["b"] if n else np.zeros((2, 0))
        integer, binary = self._integers()
        return Problem(
            *matrix_and_cost(table),
            row_lower=sides[0],
            row_upper=sides[1],
            lower=np.where(binary, lower.clip(0), lower),
            upper=np.where(binary, upper.clip(max=1), upper),
            integer=integer,
            semi=np.zeros(n, bool),
            row_names=self._rows,
            variable_names=self._names,
            offset=float(constants[m]),
            maximize=self._maximize,
            hessian=QuadraticTerms.of([term for term in products if term[0] == m]).hessian(n),
            row_quadratics=QuadraticTerms.of([term for term in products if term[0] < m]),
            sos=tuple(self._sets()),
            row_constants=constants[:m],
        )

    def _integers(self) -> tuple[Mask, Mask]:
        """Variables come in groups, with the integers last in each. Then which are binary."""
        in_rows, in_objective, in_both = self._header[3][:3]
        binaries, generals, *curved = self._header[5][:5]
        integer, binary = np.zeros((2, self._n), bool)
        ends = in_both, in_rows, max(in_objective, in_rows), self._n
        for end, count in zip(ends, (*curved, binaries + generals), strict=True):
            integer[end - count : end] = True
        binary[self._n - generals - binaries : self._n - generals] = True
        return integer, binary

    def _sets(self) -> Iterator[SpecialOrderedSet]:
        """Members share a number, which is negative for a set of order 2."""
        weights = self._suffixes.get(("ref", VARIABLES), {})
        groups: dict[int, list[tuple[int, float]]] = {}
        for j, number in self._suffixes.get(("sosno", VARIABLES), {}).items():
            groups.setdefault(int(number), []).append((range(self._n)[j], weights.get(j, 0.0)))
        groups.pop(0, None)
        for number, members in groups.items():
            name = f"the set of {self._names[members[0][0]]}"
            yield SpecialOrderedSet.of(name, 1 if number > 0 else 2, members)


def _sides(line: str) -> tuple[float, float]:
    kind, *numbers = line.split()
    if kind == "5":
        raise ModelError("The model has a complementarity condition, which scaleplug cannot take.")
    has_lower, has_upper = {"0": (1, 1), "1": (0, 1), "2": (1, 0), "3": (0, 0), "4": (1, 1)}[kind]
    return float(numbers[0]) if has_lower else -np.inf, float(numbers[-1]) if has_upper else np.inf
