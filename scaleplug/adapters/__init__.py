"""Reading Pyomo and PuLP models, and writing answers onto them."""
