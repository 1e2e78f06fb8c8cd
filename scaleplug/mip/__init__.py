"""The search of a MIP. `solve.py` is the way in, and `loop.py` the one loop."""
