"""The ways to get a candidate: full solves in `plans`, and mending the one in hand."""
