"""The problem that a solver is given: values, their weights, and the camera that took them."""
