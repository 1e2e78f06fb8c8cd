"""The short ways for small models give what the stock ones do."""

import numpy as np
import scipy.sparse as sp
from hypothesis import given
from models import seeds

from scaleplug.adapters import numbering
from scaleplug.arrays import by_rows


@given(seeds)
def test_an_unchecked_matrix_is_like_scipys_own(seed):
    random = np.random.default_rng(seed)
    columns, data = random.integers(0, 5, 12), random.integers(-2, 3, 12) * 1.0
    starts = np.array([0, 4, 4, 9, 12], np.int32)
    stock = sp.csr_array((data, columns, starts), (4, 5), copy=True)
    ours = by_rows(data.copy(), columns.copy(), starts.copy(), (4, 5))
    assert vars(ours).keys() == vars(stock).keys()
    ours.check_format()
    for matrix in ours, stock:
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
    assert ours.nnz == stock.nnz and np.array_equal(
        (ours.T @ ours).toarray(), (stock.T @ stock).toarray()
    )


def test_both_ways_to_number_variables_agree(monkeypatch):
    variables = [object() for _ in range(30)]
    terms = [variables[j] for j in np.random.default_rng(0).integers(0, 30, 90)]
    by_dictionary = numbering.first_seen(terms)
    monkeypatch.setattr(numbering, "MOST_BY_DICTIONARY", 0)
    by_arrays = numbering.first_seen(terms)
    assert by_dictionary[0] == by_arrays[0] and np.array_equal(by_dictionary[1], by_arrays[1])
