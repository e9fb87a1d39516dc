"""From measurements to a picture. `solver.py` is the way in, and `registry.py` lists the parts."""
