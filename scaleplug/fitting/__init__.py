"""Least squares on the logarithms of a matrix: mathematics, with no view on what they mean."""
