"""Pure functions from a problem to one with the same optimum. None calls a solver."""
