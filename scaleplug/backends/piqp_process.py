"""The call of PIQP. As a program, it reads the arguments and writes the result as pickles.

It imports nothing of scaleplug, so that it starts quickly.
"""

import pickle
import sys
from typing import Any

# Tight enough that the active set shows. The polish supplies the remaining digits.
TOLERANCE = 1e-10


def call_piqp(*arguments: Any) -> tuple[Any, ...]:
    """The status, the values, and the duals of the equalities and of the other rows."""
    import piqp

    solver = piqp.SparseSolver()
    options = solver.settings
    options.eps_abs = options.eps_rel = TOLERANCE
    options.eps_duality_gap_abs = options.eps_duality_gap_rel = TOLERANCE
    solver.setup(*arguments)
    state, found = solver.solve(), solver.result
    return state.name, found.x.copy(), -found.y, found.z_l - found.z_u


if __name__ == "__main__":
    sys.path[:] = pickle.load(sys.stdin.buffer)
    pickle.dump(call_piqp(*pickle.load(sys.stdin.buffer)), sys.stdout.buffer)
