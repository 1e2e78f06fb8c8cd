"""What is held while a large model is in the solver."""

import threading
import tracemalloc

import highspy
import numpy as np
import scipy.sparse as sp

from scaleplug.adapters.model_file import read_model
from scaleplug.arrays import absolute, entry_rows
from scaleplug.backends.highs.worker import Worker
from scaleplug.backends.protocol import Settings
from scaleplug.backends.room import LARGE, room_for
from scaleplug.problem import Problem
from scaleplug.solution import Solution, Status


def held_by(make):
    """In bytes, and then what was made."""
    tracemalloc.start()
    try:
        made = make()
        return tracemalloc.get_traced_memory()[0], made
    finally:
        tracemalloc.stop()


def test_what_was_derived_from_the_matrix_is_let_go_and_can_be_had_again():
    ones = np.ones(LARGE)
    problem = Problem.linear(-sp.eye_array(LARGE), ones, (ones, ones), (ones, ones))

    def solve():
        absolute(problem.matrix), entry_rows(problem.matrix), problem.bounds
        with room_for(problem):
            pass

    assert held_by(solve)[0] < LARGE
    assert (absolute(problem.matrix) @ ones == 1).all()


def test_a_name_from_a_file_takes_less_than_its_letters(tmp_path):
    count, path = 5000, tmp_path / "model.lp"
    rows = "".join(f" need_{i}: flow_{i} >= 1\n" for i in range(count))
    path.write_text(f"Minimize\n flow_0\nSubject To\n{rows}End\n")
    read_model(path)  # The first call fills caches.
    held, problem = held_by(lambda: read_model(path))
    assert (problem.row_names[-1], problem.variable_names[7]) == ("need_4999", "flow_7")
    assert list(problem.variable_names) == [f"flow_{i}" for i in range(count)]
    assert held < 90 * count  # The numbers take 70 of that, and two strings would take 130 more.


def test_the_waiting_thread_can_release_memory_while_highs_works():
    released = threading.Event()

    def work():
        return Solution(Status.OPTIMAL if released.wait(60) else Status.ERROR)

    worker = Worker(highspy.Highs(), Settings(), is_mip=False)
    assert worker.run(work, released.set).status == Status.OPTIMAL
