"""What `slopecam calibrate` has learnt about a rig."""

from msgspec import Struct


class RigCalibration(Struct, frozen=True):
    white: tuple[float, ...] = ()
    """Each journal channel's count from a white card. Empty if unknown."""
    falloff: tuple[float, ...] = ()
