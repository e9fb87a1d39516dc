"""From readings to pictures: the loop above the fit and the solver, and image files."""
