"""Smaller big-Ms, and the bounds that allow them."""
