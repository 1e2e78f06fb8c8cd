"""Whether a quadratic objective is convex. HiGHS looks at the diagonal only."""

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import splu

# On a unit diagonal: what rounding can take from a singular, convex matrix.
ROUNDING = 1e-10


def nonconvex_variable(hessian: sp.csr_array) -> int | None:
    """A variable in which negative curvature shows, or None if there is none."""
    used = np.flatnonzero(np.diff(hessian.indptr))
    diagonal = hessian.diagonal()[used]
    if (diagonal <= 0).any():
        return int(used[np.argmin(diagonal)])
    unit = sp.diags_array(diagonal**-0.5)
    shifted = sp.csc_array(
        unit @ hessian[used][:, used] @ unit + ROUNDING * sp.eye_array(used.size)
    )
    try:
        # With pivots on the diagonal this is LDL', whose signs are those of the eigenvalues.
        lu = splu(shifted, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    except RuntimeError:
        return int(used[0])
    negative = (lu.U.diagonal() <= 0)[lu.perm_c]
    return int(used[np.argmax(negative)]) if negative.any() else None
