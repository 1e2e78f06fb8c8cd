"""Reading the LP format of CPLEX, with the dialects of Pyomo, PuLP, Gurobi, GLPK and HiGHS."""

import re

import numpy as np
import scipy.sparse as sp

from scaleplug.arrays import Floats, Indices, Mask, canonical, group_sum
from scaleplug.formats.lp_indicators import indicators_of, without_conditions
from scaleplug.formats.lp_layout import LABEL, Layout, Section
from scaleplug.formats.lp_names import Names
from scaleplug.formats.lp_sums import (
    OBJECTIVE,
    ROW,
    broken_row,
    broken_sum,
    statement_starts,
    terms_in,
)
from scaleplug.formats.lp_tokens import Columns, Tokenizer, Tokens
from scaleplug.formats.text import BadLine, number, require_short
from scaleplug.names import packed
from scaleplug.problem import Indicator, Problem, QuadraticTerms, SpecialOrderedSet

# `1 <= x <= 2`, either half of that, the same with >=, `x = 1`, or `x free`.
BOUND = re.compile(r"(?i:(?:s?n|m)rv(?:r(?:s?n|m))?+|v(?:r(?:s?n|m)|f))")
# `name: S1::` with or without the name, or a member `x:1`, once a name's pattern is filled in.
SET_PART = (
    rf"(?i)(?:(?P<name>{LABEL})\s*:\s*)?S(?P<order>[12])\s*:\s*:"
    r"|(?P<member>%s)\s*:\s*(?P<weight>[^\s:]+)|\S+"
)
TYPES = ("generals", "integers", "binaries", "semi")
IN_OBJECTIVE = -1


def parse_lp(text: str) -> Problem:
    model = _Model(layout := Layout(text))
    for section in layout.sections:
        model.read(layout, section)
    problem = model.problem(layout.maximize)
    layout.doubts.warn()
    return problem


class _Model:
    def __init__(self, layout: Layout) -> None:
        self._columns, self._offset = Columns(), 0.0
        self._doubts, self._spelling = layout.doubts, Names(layout)
        self._tokenizer = Tokenizer(layout, self._columns, self._spelling)
        self._names: list[str] = []
        # Each item is from one section. Terms have a row, two columns and a value.
        self._terms: list[tuple[Indices, Indices, Indices, Floats]] = []
        self._sides: list[Floats] = [np.zeros((2, 0))]
        self._bounds: list[tuple[int, Indices, Floats]] = []
        self._indicators: list[Indicator] = []
        self._typed: list[tuple[str, Tokens]] = []
        self._sets: list[tuple[str, int, dict[int, float]]] = []

    def read(self, layout: Layout, section: Section) -> None:
        if section.kind == "sos":
            return self._read_sets(layout, section)
        known = len(self._columns)
        tokens = self._tokenizer.tokens_of(section)
        if section.kind == "objective":
            return self._read_objective(tokens)
        if section.kind == "rows":
            return self._read_rows(tokens, known)
        if section.kind == "bounds":
            return self._read_bounds(tokens)
        for place in np.flatnonzero(~tokens.are("v"))[:1].tolist():
            raise tokens.unexpected(place, "a variable")
        self._typed.append((section.kind, tokens))
        # A misspelt header looks like this.
        self._doubt(tokens, tokens.values >= known, "is given a type, but appears nowhere else")

    def _doubt(self, tokens: Tokens, variables: Mask, cause: str) -> None:
        for place in np.flatnonzero(variables)[:1].tolist():
            self._doubts.add(tokens.lines[place], tokens.name_at(place), cause)

    def _read_objective(self, tokens: Tokens) -> None:
        found = OBJECTIVE.match(tokens.letters)
        if found and found.end() < len(tokens.letters):
            raise broken_sum(tokens, found.end(), "a sign, or Subject To")
        if whole := re.search("[cC](?![dD])", tokens.letters):
            cause = "has no / 2 after it, so its terms are not halved, though CPLEX halves them"
            self._doubts.add(tokens.lines[whole.start()], "]", cause)
        terms = terms_in(tokens, np.zeros(0, int))
        self._offset, varies = float(terms.value[terms.first < 0].sum()), terms.first >= 0
        rows = np.full(np.count_nonzero(varies), IN_OBJECTIVE)
        self._terms.append((rows, terms.first[varies], terms.second[varies], terms.value[varies]))

    def _read_rows(self, tokens: Tokens, known: int) -> None:
        tokens, conditions = without_conditions(tokens)
        starts, is_whole = statement_starts(tokens, ROW)
        count, before = starts.size, len(self._names)
        names, is_labelled = tokens.labels[:count], tokens.are("l")[starts]
        if not is_labelled.all():
            labels, rows = iter(names), enumerate(is_labelled.tolist(), before + 1)
            names = [next(labels) if has_label else f"R{row}" for row, has_label in rows]
        if not is_whole:
            raise broken_row(tokens, starts[-1])

        self._indicators += indicators_of(conditions, tokens, starts, before)

        # A row has up to three parts, with its relations between them.
        terms, relations = terms_in(tokens, starts), np.flatnonzero(tokens.are("r"))
        first = np.searchsorted(relations, starts)
        is_range = np.diff(first, append=relations.size) == 2
        row = np.repeat(np.arange(count), np.diff(starts, append=tokens.kinds.size))[terms.place]
        part = np.cumsum(tokens.are("r"), dtype=np.int32)[terms.place] - first[row]
        varies, sense = terms.first >= 0, tokens.values[relations[first]]
        cell = 3 * row + part
        has_variables = np.bincount(cell[varies], minlength=3 * count).reshape(-1, 3) > 0
        is_mirrored = ~has_variables[:, 0]
        is_ordered = is_mirrored & (sense * tokens.values[relations[first + is_range]] > 0)
        for place in starts[is_range & ~is_ordered][:1].tolist():
            message = "a row with two relations must be a range, as in 1 <= x + y <= 2"
            raise tokens.error(place, message)

        sums = group_sum(cell[~varies], terms.value[~varies], 3 * count).reshape(-1, 3)
        left, middle, right = sums.T
        is_mixed = (has_variables & (sums != 0)).any(axis=1) | has_variables[:, :2].all(axis=1)
        for k in np.flatnonzero(is_mixed)[:1].tolist():
            cause = "mixes constants and variables on its sides, which other readers may misread"
            self._doubts.add(tokens.lines[starts[k]], names[k], cause)
        self._refuse_sets_as_rows(tokens, relations, known)
        is_mirrored &= is_range | has_variables[:, 1]
        with np.errstate(invalid="ignore"):  # Infinities that cancel are refused later, by name.
            side = np.where(is_mirrored, left - middle, middle - left)
            far = np.where(is_range, right - middle, sense * np.where(is_mirrored, -np.inf, np.inf))
        is_upper = np.where(is_mirrored, -sense, sense) < 0
        far = np.where(sense == 0, side, far)
        self._sides.append(np.where(is_upper, [far, side], [side, far]) + 0.0)
        values = np.where((part == 1) & ~is_mirrored[row], -terms.value, terms.value)
        columns = terms.first[varies], terms.second[varies]
        self._terms.append((before + row[varies], *columns, values[varies]))
        self._names += names

    def _refuse_sets_as_rows(self, tokens: Tokens, relations: Indices, known: int) -> None:
        """`1 x + 2 y = S1` is a set in the dialect of Xpress. `known` columns came earlier."""
        for name in self._columns.keys() & {"S1", "S2"}:
            places = np.flatnonzero(tokens.are("v") & (tokens.values == self._columns[name]))
            is_new = self._columns[name] >= known
            if is_new and places.size and np.isin(places - 1, relations).all():
                message = (
                    f"{name} may be a variable or a set's type; write a set as {name}:: x:1 y:2"
                )
                raise tokens.error(places[0], message)

    def _read_bounds(self, tokens: Tokens) -> None:
        starts, is_whole = statement_starts(tokens, BOUND)
        if not is_whole:
            raise tokens.error(starts[-1], "expected a bound such as 0 <= x <= 5, x >= 1 or x free")
        values, is_free = tokens.values.copy(), tokens.are("f")
        signs = np.flatnonzero(tokens.are("s"))
        values[signs] = values[signs + 1] = values[signs] * values[signs + 1]
        places = np.flatnonzero(tokens.are("rf"))
        # 1 if the variable comes first, else -1.
        way, free = np.where(tokens.are("v")[places - 1], 1, -1), is_free[places]
        sense = np.where(free, 0, way * values[places])
        is_pair = np.diff(places) == 2
        is_pair &= (way[:-1] < 0) & (sense[:-1] * sense[1:] >= 0)
        for place in places[:-1][is_pair][:1].tolist():
            raise tokens.error(place, "the two relations of a bound must point the same way")
        columns, numbers = values[places - way].astype(int), values[places + way * ~free]
        # `x <= -1` and then `x free` is how CBC writes a variable with only an upper bound.
        below, above = sense >= 0, (sense <= 0) & ~free
        self._bounds.append((0, columns[below], np.where(free, -np.inf, numbers)[below]))
        self._bounds.append((1, columns[above], numbers[above]))
        limited_at = np.full(len(self._columns), values.size)
        is_limit = above & (numbers < np.inf)
        limited_at[columns[is_limit]] = places[is_limit]
        is_freed = np.zeros(values.size, bool)
        is_freed[places[free & (limited_at[columns] < places)] - 1] = True
        cause = "is free below but keeps its upper bound, which CPLEX, GLPK and HiGHS would drop"
        self._doubt(tokens, is_freed, cause)

    def _read_sets(self, layout: Layout, section: Section) -> None:
        pattern = SET_PART % self._spelling.pattern_for(layout.text[section.start : section.end])
        for part in re.compile(pattern).finditer(layout.text, section.start, section.end):
            try:
                if part["order"]:
                    name = part["name"] or f"set{len(self._sets)}"
                    self._sets.append((name, int(part["order"]), {}))
                elif not (part["member"] and self._sets):
                    raise BadLine("expected a set such as name: S1:: x:1 y:2")
                elif (column := self._columns[part["member"]]) in self._sets[-1][2]:
                    raise BadLine(f"{part['member'][:40]!r} is given twice in one set")
                else:
                    self._sets[-1][2][column] = number(part["weight"])
            except BadLine as fault:
                raise layout.error(part.start(), str(fault)) from None

    def _types(self, bounds: Floats) -> Mask:
        """For each of `TYPES`, which variables have it."""
        has_type = np.zeros((len(TYPES), len(self._columns)), bool)
        for kind, tokens in self._typed:
            columns = tokens.values.astype(int)
            has_type[TYPES.index(kind), columns] = True
            ends = bounds[:, columns]
            if kind == "binaries":
                is_wider = np.isfinite(ends) & ((ends < 0) | (ends > 1))
                cause = (
                    "is binary, so its wider bounds are ignored, though GLPK and HiGHS keep them"
                )
                self._doubt(tokens, is_wider[0] | is_wider[1], cause)
            elif kind == "integers":
                cause = "has no upper bound, but under Integers, unlike Generals, CPLEX assumes 1"
                self._doubt(tokens, (ends[0] == 0) & (ends[1] == np.inf), cause)
        return has_type

    def problem(self, maximize: bool) -> Problem:
        require_short(self._names, self._columns)
        m, n = len(self._names), len(self._columns)
        row, first, second, value = map(np.concatenate, zip(*self._terms, strict=True))
        in_rows, is_linear = row != IN_OBJECTIVE, second < 0
        costs, entries = is_linear & ~in_rows, is_linear & in_rows
        curved, quadratic = (
            QuadraticTerms(row[chosen], first[chosen], second[chosen], value[chosen])
            for chosen in (~is_linear & (value != 0) & where for where in (~in_rows, in_rows))
        )
        bounds = np.stack([np.zeros(n), np.full(n, np.inf)])
        for end, columns, numbers in self._bounds:
            bounds[end, columns] = numbers
        general, integer, binary, semi = self._types(bounds)
        row_lower, row_upper = np.hstack(self._sides)
        return Problem(
            matrix=canonical(
                sp.coo_array((value[entries], (row[entries], first[entries])), (m, n))
            ),
            cost=group_sum(first[costs], value[costs], n),
            row_lower=row_lower,
            row_upper=row_upper,
            lower=np.where(binary, bounds[0].clip(0), bounds[0]),
            upper=np.where(binary, bounds[1].clip(max=1), bounds[1]),
            integer=general | integer | binary,
            semi=semi,
            row_names=packed(self._names),
            variable_names=packed(self._columns),
            offset=self._offset,
            maximize=maximize,
            hessian=curved.hessian(n),
            row_quadratics=quadratic,
            indicators=tuple(self._indicators),
            sos=tuple(
                SpecialOrderedSet.of(name, order, [*pairs.items()])
                for name, order, pairs in self._sets
            ),
        )
