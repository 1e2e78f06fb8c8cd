"""The rows of a Pyomo model as one table, read again only where they may have changed."""

from dataclasses import dataclass, replace
from itertools import compress
from operator import attrgetter, is_
from typing import Any

import numpy as np
import scipy.sparse as sp

from scaleplug.adapters.numbering import first_seen, in_order_of_coming
from scaleplug.adapters.pyomo import stock
from scaleplug.adapters.pyomo.sums import Sums, ids_of
from scaleplug.adapters.pyomo.terms import TermCollector, sides_of
from scaleplug.arrays import Floats, Indices, Mask, places_in, rows_with


@dataclass(frozen=True)
class Table:
    """The constraints, and then the objective. `TermCollector` explains the fields."""

    expressions: list[Any]
    variables: list[Any]
    # As they were written: unsorted, with zeros and duplicates.
    terms: sp.csr_array
    sides: Floats
    live: Mask
    live_sides: dict[int, tuple[Any, Any, float]]
    # Those of the rows that are not live.
    sums: Sums
    products: list[tuple[int, Any, Any, float]]
    nonlinear: list[str]
    # Whether some variables are in no linear term, and have a column for another reason.
    has_others: bool


def read_table(
    owners: list[Any], expressions: list[Any], others: list[Any], earlier: Table | None
) -> Table:
    """The result does not depend on `earlier`, which may be the table of any model.

    `owners` are the constraints and then the objective or None. `others` need a column too.
    """
    if earlier is None or not earlier.sums.are_intact():
        return _collected(owners, expressions, others)
    source = _reusable_rows(expressions, earlier)
    if others or earlier.has_others or not np.array_equal(source, np.arange(earlier.live.size)):
        fresh = np.union1d(np.flatnonzero(source < 0), [source.size - 1])
        if fresh.size == source.size:
            return _collected(owners, expressions, others)
        source[-1] = -1
        picked = ([each[row] for row in fresh.tolist()] for each in (owners, expressions))
        table = _merged(earlier, _collected(next(picked), next(picked), []), source, others)
        table = replace(table, expressions=expressions)
    else:
        table = earlier
    sides = table.sides.copy()
    if rows := list(table.live_sides):
        sides[:, rows] = np.transpose([sides_of(owners[i], *table.live_sides[i]) for i in rows])
    return replace(table, sides=sides)


def _collected(owners: list[Any], expressions: list[Any], others: list[Any]) -> Table:
    terms = TermCollector()
    for constraint, relation in zip(owners[:-1], expressions, strict=False):
        terms.add_row(constraint, relation)
    terms.add_objective(owners[-1], expressions[-1])
    others = _with_factors(terms.products, others)
    variables, columns = first_seen(terms.variables + others if others else terms.variables)
    parts = np.array(terms.coefficients), columns[: len(terms.variables)], np.array(terms.starts)
    live = np.zeros(len(owners), bool)
    live[list(terms.live)] = True
    sum_rows = np.array(terms.sum_rows, dtype=int)
    watched = ~live[sum_rows]
    return Table(
        expressions,
        variables,
        sp.csr_array(parts, shape=(len(owners), len(variables))),
        np.array([terms.lower, terms.upper], dtype=float),
        live,
        {row: each for row, each in terms.live_sides.items() if row not in terms.live},
        Sums.of(
            list(compress(terms.sums, watched.tolist())), ids_of(expressions)[sum_rows[watched]]
        ),
        terms.products,
        terms.nonlinear,
        bool(others),
    )


def _with_factors(products: list[tuple[int, Any, Any, float]], others: list[Any]) -> list[Any]:
    return [variable for product in products for variable in product[1:3]] + others


def _reusable_rows(expressions: list[Any], earlier: Table) -> Indices:
    """For each row, the earlier one that has the very same terms; else -1.

    Pyomo never changes an expression in place. So the same object has the same terms, unless it is
    live or one of its variables is fixed.
    """
    stale = earlier.live
    if any(fixed := stock.of_each(earlier.variables, "_fixed", attrgetter("fixed"))):
        stale = stale | rows_with(earlier.terms, np.array(fixed, bool)[earlier.terms.indices])
    if len(expressions) == stale.size and all(map(is_, expressions, earlier.expressions)):
        source = np.arange(stale.size)
    else:
        old, new = (list(map(id, each[:-1])) for each in (earlier.expressions, expressions))
        source = np.append(places_in(old, new), -1)
    return np.where(stale[source], -1, source)


def _merged(earlier: Table, fresh: Table, source: Indices, others: list[Any]) -> Table:
    """The rows of `earlier` that `source` names, and those of `fresh` where it has -1."""
    is_fresh, before = source < 0, len(earlier.variables)
    places = np.flatnonzero(is_fresh).tolist()
    order = np.where(is_fresh, earlier.live.size + np.cumsum(is_fresh) - 1, source)
    others = _with_factors(fresh.products, others)
    pool, pooled = first_seen(earlier.variables + fresh.variables + others)

    old, new = earlier.terms, fresh.terms
    both = (
        np.append(old.data, new.data),
        np.append(old.indices, pooled[before + new.indices]),
        np.append(old.indptr, old.nnz + new.indptr[1:]),
    )
    rows = sp.csr_array(both, shape=(both[2].size - 1, len(pool)))[order]
    used = np.append(rows.indices, pooled[before + len(fresh.variables) :])
    first, columns = in_order_of_coming(used)
    live_sides = {places[row]: each for row, each in fresh.live_sides.items()}
    for row in np.flatnonzero(np.isin(source, list(earlier.live_sides))).tolist():
        live_sides[row] = earlier.live_sides[source[row]]
    return replace(
        fresh,
        variables=[pool[k] for k in used[first].tolist()],
        terms=sp.csr_array((rows.data, columns[: rows.nnz], rows.indptr), (order.size, first.size)),
        sides=np.hstack([earlier.sides, fresh.sides])[:, order],
        live=np.append(earlier.live, fresh.live)[order],
        live_sides=live_sides,
        sums=earlier.sums.joined(ids_of(earlier.expressions)[source[~is_fresh]], fresh.sums),
        products=[(places[each[0]], *each[1:]) for each in fresh.products],
        has_others=bool(others),
    )
