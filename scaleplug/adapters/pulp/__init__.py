"""Reading PuLP problems, writing answers onto them, and `ScaledSolver`."""
