"""A study's curves and side-by-side pictures. They need matplotlib."""
