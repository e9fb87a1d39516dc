"""A study's curves and side-by-side pictures. Only this package needs matplotlib."""
