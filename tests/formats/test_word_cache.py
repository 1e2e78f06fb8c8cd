import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from scaleplug.adapters.model_file import read_model
from scaleplug.formats.word_cache import WordCache, cached_look_up
from scaleplug.formats.words import WIDEST, Words


def through(cache, names):
    return cache(Words.of(" ".join(names)), np.arange(len(names))).tolist()


def test_words_that_share_a_slot_keep_their_own_values():
    names = [f"flow({plant},{hour})" for plant in range(20) for hour in range(2000)]
    cache = cached_look_up({name: k for k, name in enumerate(names)})  # A quarter as many slots.
    assert through(cache, names) == list(range(len(names)))
    assert through(cache, names[::-1]) == list(range(len(names)))[::-1]


def test_a_word_is_converted_once():
    asked = []
    cache = WordCache(lambda words: asked.extend(words) or np.array(words, float), float)
    assert through(cache, ["1.5", "2"]) == [1.5, 2]
    assert through(cache, ["2", "3", "1.5"]) == [2, 3, 1.5]
    assert asked == ["1.5", "2", "3"]


@given(st.lists(st.lists(st.text("ab\u00e9", min_size=1, max_size=20)), max_size=6))
def test_words_of_any_width_are_told_apart(batches):
    table = {name: k for k, name in enumerate(name for batch in batches for name in batch)}
    cache = cached_look_up(table)
    for batch in batches + batches:
        assert through(cache, batch) == [table[name] for name in batch]


def test_long_names_that_differ_only_at_the_end(tmp_path):
    for length in WIDEST - 1, WIDEST, 3 * WIDEST:
        a, b = ("x" * (length - 1) + end for end in "ab")
        (path := tmp_path / "long.lp").write_text(f"min\n {a} + 2 {b}\nst\n {b} >= 1\nend\n")
        problem = read_model(path)
        assert list(problem.variable_names) == [a, b]
        assert problem.matrix.toarray().tolist() == [[0, 1]]
