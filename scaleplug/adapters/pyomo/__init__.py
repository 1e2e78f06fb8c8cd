"""Reading Pyomo models, writing answers onto them, and the names that Pyomo knows us by."""

# First, since its import registers our names, which must find no module here half loaded.
import pyomo.environ  # noqa: F401
