"""Whether a quadratic objective is convex. HiGHS looks at the diagonal only."""

import numpy as np
import scipy.sparse as sp

from scaleplug.checking.steps import decimal_step

# On a unit diagonal: what rounding can take from a singular, convex matrix.
ROUNDING = 1e-10
# The same for entries typed with few digits: what is always excused, since a factor may hide the
# digits, and what is never exceeded, since whole numbers are exact.
TYPED_ROUNDING = (1e-3, 5e-2)


def convexifying_shift(hessian: sp.csr_array) -> float:
    """The share by which the diagonal must grow, if rounding explains the need; else 0."""
    if nonconvex_variable(hessian) is None:
        return 0.0
    shift = _rounding_of(hessian)
    if nonconvex_variable(hessian, shift) is not None:
        return 0.0
    while nonconvex_variable(hessian, shift / 2) is None:
        shift /= 2
    return shift


def _rounding_of(hessian: sp.csr_array) -> float:
    """The most that half a unit in the last place takes from an eigenvalue (Gershgorin)."""
    roots = np.sqrt(abs(hessian.diagonal()))
    inverse = np.divide(1, roots, out=np.zeros_like(roots), where=roots > 0)
    spread = (inverse * ((hessian != 0) @ inverse)).max()
    return float(np.clip(decimal_step(abs(hessian.data)) / 2 * spread, *TYPED_ROUNDING))


def nonconvex_variable(hessian: sp.csr_array, shift: float = ROUNDING) -> int | None:
    """A variable in which negative curvature shows beyond `shift`, or None if there is none."""
    used = np.flatnonzero(np.diff(hessian.indptr))
    diagonal = hessian.diagonal()[used]
    if (diagonal <= 0).any():
        return int(used[np.argmin(diagonal)])
    unit = sp.diags_array(diagonal**-0.5)
    shifted = sp.csc_array(unit @ hessian[used][:, used] @ unit + shift * sp.eye_array(used.size))
    try:
        # With pivots on the diagonal this is LDL', whose signs are those of the eigenvalues.
        lu = sp.linalg.splu(
            shifted, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}
        )
    except RuntimeError:
        return int(used[0])
    negative = (lu.U.diagonal() <= 0)[lu.perm_c]
    return int(used[np.argmax(negative)]) if negative.any() else None
