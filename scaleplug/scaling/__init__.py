"""Choosing factors for a problem, and applying them."""
