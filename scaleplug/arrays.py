"""Array types, and the grouped reductions that numpy lacks."""

import functools
from collections.abc import Callable, Hashable, Sequence
from typing import Any, ParamSpec, TypeVar

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.integer]
Mask = NDArray[np.bool_]
Shape = tuple[int, int]

# The attribute under which a matrix keeps what follows from it.
DERIVED = "_scaleplug_derived"

_EMPTY = vars(sp.csr_array((np.zeros(0), np.zeros(0, np.int32), np.zeros(2, np.int32)), (1, 1)))

P = ParamSpec("P")
T = TypeVar("T")


def tolerating_extremes(work: Callable[P, T]) -> Callable[P, T]:
    """With data such as 1e-300 a ratio may overflow. Infinity is then the right measure of it."""

    @functools.wraps(work)
    def quiet(*arguments: P.args, **keywords: P.kwargs) -> T:
        with np.errstate(over="ignore", under="ignore", divide="ignore", invalid="ignore"):
            return work(*arguments, **keywords)

    return quiet


def once_per_matrix(work: Callable[[sp.csr_array], T]) -> Callable[[sp.csr_array], T]:
    """No matrix is changed once it is made, so what follows from it can be kept on it."""

    @functools.wraps(work)
    def kept(matrix: sp.csr_array) -> T:
        derived = vars(matrix).setdefault(DERIVED, {})
        if (found := derived.get(work.__name__)) is None:
            found = derived[work.__name__] = work(matrix)
        return found

    return kept


@once_per_matrix
def entry_rows(matrix: sp.csr_array) -> Indices:
    """The row of each stored entry."""
    return frozen(np.arange(matrix.shape[0]).repeat(matrix.indptr[1:] - matrix.indptr[:-1]))


@once_per_matrix
def absolute(matrix: sp.csr_array) -> sp.csr_array:
    return _same_pattern(matrix, abs(matrix.data))


def weighted_rows(matrix: sp.csr_array, weights: Floats) -> Floats:
    """`matrix.T @ weights`. On a small matrix, the transpose alone would take far longer."""
    return group_sum(matrix.indices, matrix.data * weights[entry_rows(matrix)], matrix.shape[1])


def frozen(array: NDArray[Any]) -> NDArray[Any]:
    array.flags.writeable = False
    return array


def has_same_pattern(first: sp.csr_array, second: sp.csr_array) -> bool:
    return first is second or (
        first.shape == second.shape
        and np.array_equal(first.indptr, second.indptr)
        and np.array_equal(first.indices, second.indices)
    )


def places_in(old: Sequence[Hashable], new: Sequence[Hashable]) -> Indices:
    """For each of the new keys, its place among the old ones; else -1."""
    places = {key: place for place, key in enumerate(old)}
    return np.array([places.get(key, -1) for key in new], dtype=int)


def rows_with(matrix: sp.csr_array, entries: Mask) -> Mask:
    """The rows that hold any of these stored entries."""
    return np.bincount(entry_rows(matrix)[entries], minlength=matrix.shape[0]) > 0


def with_data(matrix: sp.csr_array, data: Floats) -> sp.csr_array:
    """The same pattern with other values, less those that are zero."""
    if data.all():
        return _same_pattern(matrix, data)
    thinned = by_rows(data.copy(), matrix.indices.copy(), matrix.indptr.copy(), matrix.shape)
    thinned.eliminate_zeros()
    return thinned


def _same_pattern(matrix: sp.csr_array, data: Floats) -> sp.csr_array:
    return by_rows(data, matrix.indices, matrix.indptr, matrix.shape)


def by_rows(data: Floats, columns: Indices, starts: Indices, shape: Shape) -> sp.csr_array:
    """From parts that are known to fit. On a small matrix, SciPy's checks outlast the solve."""
    kind = np.result_type(columns, starts)
    parts = {"indices": columns.astype(kind, copy=False), "indptr": starts.astype(kind, copy=False)}
    matrix = object.__new__(sp.csr_array)
    vars(matrix).update(_EMPTY, data=data, _shape=shape, **parts)
    return matrix


def canonical(matrix: sp.sparray) -> sp.csr_array:
    """By rows, sorted, with duplicates added up and zeros left out."""
    rows = sp.csr_array(matrix, dtype=float, copy=True)
    rows.sum_duplicates()
    rows.eliminate_zeros()
    return rows


@once_per_matrix
def matrix_and_cost(table: sp.csr_array) -> tuple[sp.csr_array, Floats]:
    """From rows as a modeller holds them, with the objective as the last."""
    (count, n), end = table.shape, table.indptr[-2]
    rows = table.data[:end].astype(float), table.indices[:end].copy(), table.indptr[:-1].copy()
    matrix = by_rows(*rows, (count - 1, n))
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    return matrix, group_sum(table.indices[end:], table.data[end:], n)


def magnitudes(*arrays: Floats) -> Floats:
    """The absolute values that are finite and not zero."""
    values = np.abs(np.concatenate(arrays) if len(arrays) > 1 else arrays[0])
    return values[(values > 0) & (values < np.inf)]


def median(values: Floats) -> float:
    """As numpy's, which is slow on a short array, and on one with many equal values."""
    ordered = np.sort(values)
    return float(ordered[(values.size - 1) // 2] + ordered[values.size // 2]) / 2


def upper_median(values: Floats, default: float) -> float:
    return float(np.sort(values)[values.size // 2]) if values.size else default


def lower_quartile(values: Floats, default: float) -> float:
    """A typical size that penalties and placeholders cannot drag up, even as a majority."""
    return float(np.sort(values)[values.size // 4]) if values.size else default


def group_sum(groups: Indices, values: Floats, count: int) -> Floats:
    return np.bincount(groups, values, count).astype(float, copy=False)


def group_mean(groups: Indices, values: Floats, count: int) -> Floats:
    """The mean of each group; 0 for an empty one."""
    return group_sum(groups, values, count) / np.maximum(np.bincount(groups, minlength=count), 1)


def group_max(groups: Indices, values: Floats, count: int, empty: float = -np.inf) -> Floats:
    largest = np.full(count, -np.inf)
    np.maximum.at(largest, groups, values)
    largest[largest == -np.inf] = empty
    return largest


def group_min(groups: Indices, values: Floats, count: int, empty: float = np.inf) -> Floats:
    return -group_max(groups, -values, count, -empty)


def group_median(groups: Indices, values: Floats, count: int, empty: float) -> Floats:
    """The median of each group, the lower one where there are two."""
    sizes = np.bincount(groups, minlength=count)
    middle = np.cumsum(sizes) - sizes + (sizes - 1) // 2
    medians = np.full(count, empty, dtype=float)
    medians[sizes > 0] = values[np.lexsort((values, groups))[middle[sizes > 0]]]
    return medians


def exact_residual(constant: Floats, matrix: sp.csr_array, vector: Floats) -> Floats:
    """`constant - matrix @ vector`, as if computed with twice the digits.

    Products are split without error (Dekker, 1971), and each row's leading digits are summed
    without error (Rump, Ogita and Oishi, 2008). An infinite constant stays as it is.
    """
    count = matrix.shape[0]
    rows, left, right = entry_rows(matrix), -matrix.data, vector[matrix.indices]
    products = left * right
    (left_high, left_low), (right_high, right_low) = _halves(left), _halves(right)
    errors = (
        (left_high * right_high - products) + left_high * right_low + left_low * right_high
    ) + left_low * right_low

    finite = np.isfinite(constant)
    start = np.where(finite, constant, 0.0)
    ceiling = np.ldexp(4.0, np.frexp(abs(start) + group_sum(rows, abs(products), count))[1])
    start_head = (ceiling + start) - ceiling
    heads = (ceiling[rows] + products) - ceiling[rows]
    head = start_head + group_sum(rows, heads, count)
    tail = (start - start_head) + group_sum(rows, (products - heads) + errors, count)
    return np.where(finite, head + tail, constant)


def _halves(values: Floats) -> tuple[Floats, Floats]:
    spread = values * (2.0**27 + 1)
    high = spread - (spread - values)
    return high, values - high
