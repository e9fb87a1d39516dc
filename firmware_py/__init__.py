"""slopecam: the software of a camera with no lens."""

__version__ = "0.1.0"
