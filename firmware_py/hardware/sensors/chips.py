"""The facts about each supported light sensor: address, IDs, channels, gains and timing."""

from typing import NamedTuple


class Chip(NamedTuple):
    """One model of sensor. docs/hardware.md says which of its facts are unconfirmed."""

    name: str
    address: int
    ids: tuple[int, ...]
    channels: tuple[str, ...]
    """In the order of the data registers."""
    pictured: tuple[str, ...]
    """The channels that make its picture."""
    gains: tuple[float, ...]
    """In rising order."""
    step_seconds: float
    most_steps: int
    """It integrates for any whole number of steps from 1 to this."""
    counts_per_step: int
    """The converter's top speed."""
    largest_count: int
    ripple_steps: int = 0
    """Up to this length, the peaks of flicker may clip from three quarters of the range on."""
    wavelengths: tuple[int, ...] = ()
    """In nanometres, for each of `pictured`, if they are the bands of a spectrum."""
    can_stream: bool = True
    integrates: bool = True
    """If not, it counts light only while the host polls it, one conversion for each step."""
    width_mm: float = 0.0
    """Of its light-sensitive area, or 0 if that is a part of the builder's choosing."""
    height_mm: float = 0.0
    """The same, if it is known to differ."""

    @property
    def is_grey(self) -> bool:
        return len(self.pictured) == 1

    def full_scale(self, steps: int) -> int:
        """The count at which an integration of so many steps clips."""
        ceiling = min(self.largest_count, self.counts_per_step * steps)
        return ceiling * 3 // 4 if steps <= self.ripple_steps else ceiling

    def least_clipped(self, steps: int) -> int:
        """The lowest count that is treated as clipped."""
        # Some chips may stop one count short of full scale.
        return self.full_scale(steps) - 1


_AS7341_BANDS = ("f1", "f2", "f3", "f4", "f5", "f6", "f7", "f8", "nir")

CHIPS = {
    "tsl2571": Chip(
        name="TSL2571",
        address=0x39,
        ids=(0x04, 0x0D),
        channels=("ch0", "ch1"),
        pictured=("ch0",),
        gains=(1, 8, 16, 120),
        step_seconds=2.72e-3,
        most_steps=256,
        counts_per_step=1024,
        largest_count=0xFFFF,
        width_mm=0.3,  # An estimate.
    ),
    "tcs34725": Chip(
        name="TCS34725",
        address=0x29,
        ids=(0x44, 0x4D),
        channels=("clear", "red", "green", "blue"),
        pictured=("red", "green", "blue"),
        gains=(1, 4, 16, 60),
        step_seconds=2.4e-3,
        most_steps=256,
        counts_per_step=1024,
        largest_count=0xFFFF,
        ripple_steps=63,  # About 150 ms.
        width_mm=0.406,
        height_mm=0.369,
    ),
    "as7341": Chip(
        name="AS7341",
        address=0x39,
        ids=(0x24,),
        channels=("clear", *_AS7341_BANDS),
        pictured=_AS7341_BANDS,
        gains=(0.5, 1, 2, 4, 8, 16, 32, 64, 128, 256, 512),
        step_seconds=2.78e-3,
        most_steps=256,
        counts_per_step=1000,
        largest_count=0xFFFF,
        wavelengths=(415, 445, 480, 515, 555, 590, 630, 680, 910),
        can_stream=False,
        width_mm=0.52,
    ),
    "tsl2591": Chip(
        name="TSL2591",
        address=0x29,
        ids=(0x50,),
        channels=("ch0", "ch1"),
        pictured=("ch0",),
        gains=(1, 25, 428, 9876),
        step_seconds=0.1,
        most_steps=6,
        counts_per_step=36863,
        largest_count=0xFFFF,
        width_mm=0.802,
        height_mm=0.716,
    ),
    "ads1115": Chip(
        name="ADS1115",
        address=0x48,
        ids=(),
        channels=("ch0",),
        pictured=("ch0",),
        gains=(1, 2, 4, 8, 16),  # The ranges from 4.096 V to 0.256 V.
        step_seconds=1.35e-3,  # A conversion, and the pause in which the next is started.
        most_steps=512,
        counts_per_step=32767,
        largest_count=512 * 32767,
        integrates=False,
    ),
}

CHANNEL_ALIASES = {"infrared": "ch1"}
