"""Reading Pyomo models, writing answers onto them, and the names that Pyomo knows us by."""
