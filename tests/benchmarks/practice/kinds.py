"""All the families, registered."""

import big_m_kinds  # noqa: F401
import integer_kinds  # noqa: F401
import linear_kinds  # noqa: F401
import quadratic_kinds  # noqa: F401
import verdict_kinds  # noqa: F401
from writer import FAMILIES, make

__all__ = ["FAMILIES", "make"]
