"""The pipeline: scale, solve, map back, check, repair."""
