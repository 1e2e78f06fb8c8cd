"""Judging an answer against the original problem, whatever its units."""
