"""The tuned numbers of a stream's fit.

They are set by hand, and `python -m tests.score.tune PACKAGES stream.FIELD` searches for better.
Only `prior` and `shape_error` have been through that search, and neither gained 0.05 dB.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class StreamTuning:
    unknown_share: float = 0.1
    """The share of the patterns' power that a rough picture leaves open."""
    torn_share: float = 0.08
    """The same for the error of a refresh whose phase is unknown."""
    absorbed: float = 10.0
    """What a complete set adds to `unknown_share`, when its patterns are asked about the light."""
    own_share: float = 0.2
    """One strong pattern among weak ones has at least this share of its sample's power."""
    prior: float = 0.7
    """A value's expected size, over that of the patterns about it."""
    ripple_left: float = 0.3
    """The share of the fitted flicker by which it may be wrong."""
    transient: float = 0.03
    """The usual size of the light that comes and goes with a change of pattern."""
    warming: float = 0.002
    """The usual size of its change as the glass warms."""
    moving_edges: float = 0.1
    """The usual share of its light that a cell at an edge gains or loses in mid-step."""
    shape_error: float = 0.01
    """The least share of a step by which the crystal's curve is wrong in mid-step."""
    imbalance_left: float = 0.3
    """What the transients leave of the imbalance between opening and closing cells."""
    late_factor: float = 2.0
    """The harm of a late write, which tears the frame, over that of an even delay."""


TUNING = StreamTuning()
