"""What sets one light sensor of the TAOS register family apart from another."""

from typing import NamedTuple

MOST_STEPS = 256
COUNTS_PER_STEP = 1024
LARGEST_COUNT = 0xFFFF


class Chip(NamedTuple):
    name: str
    ids: tuple[int, ...]
    channels: tuple[str, ...]
    """In the order of the data registers."""
    gains: tuple[int, ...]
    """In the order of their codes in CONTROL."""
    step_seconds: float


CHIPS = {
    "tsl2571": Chip("TSL2571", (0x04, 0x0D), ("ch0", "ch1"), (1, 8, 16, 120), 2.72e-3),
}
