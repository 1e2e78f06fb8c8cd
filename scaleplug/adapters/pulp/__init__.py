"""Reading PuLP problems, writing answers onto them, and `ScaledSolver`."""

# First, since its import registers our names, which must find no module here half loaded.
import pulp  # noqa: F401
