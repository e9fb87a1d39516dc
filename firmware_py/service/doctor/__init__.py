"""The checks of `slopecam doctor`."""
