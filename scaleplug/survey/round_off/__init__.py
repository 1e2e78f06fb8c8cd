"""Telling round-off, such as the 5e-17 left of `0.1 + 0.2 - 0.3`, from small data and odd units.

A number's depth is log2 of its size over that of its row or variable, at natural sizes. Where the
rest of the model fixes those sizes, no change of units alters the depth, so a great one proves
round-off. `coefficients`, `bounds` and `costs` look for that. `tiny_rows` and `beside_integers`
decide where no depth can. `record` holds what they find.
"""
