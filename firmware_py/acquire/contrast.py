"""Whether the sensor sees the panel open and close, and what to tell a user if it does not."""

from statistics import fmean, pstdev
from typing import NamedTuple

from firmware_py.base.errors import HardwareError

# A sensor in the dark reads up to about 30 at the longest exposure.
_DARKNESS = 50
_LEAST_COUNTS = 3
# Shares of the open level: one that no noise fakes, and one that drift may.
_PLAIN_SWING = 0.25
_LEAST_SWING = 0.02

LEAST_CONTRAST_RATIO = 3
"""Half of what a poor passive panel reaches, so that such a panel passes."""


class Contrast(NamedTuple):
    """The counts of the open frame and of the closed one."""

    opened: float
    closed: float
    noise: float = 0.0

    @classmethod
    def of(cls, opens: list[int], closeds: list[int], least_noise: float = 0) -> "Contrast":
        """From several samples of each. The noise is widened, since they are few."""
        noise = max(1.2 * pstdev(opens), 1.2 * pstdev(closeds), least_noise)
        return cls(fmean(opens), fmean(closeds), noise)

    @property
    def swing(self) -> float:
        return self.opened - self.closed

    @property
    def ratio(self) -> float:
        """The contrast that every command reports: open over closed, with all that leaks."""
        return max(self.opened / max(self.closed, 1), 1)

    @property
    def middle(self) -> float:
        return (self.opened + self.closed) / 2

    @property
    def is_dark(self) -> bool:
        return max(self.opened, self.closed) < _DARKNESS and abs(self.swing) < _LEAST_COUNTS

    def fault(self, reference_share: float = 1) -> str | None:
        """Why the panel does not seem to work, or None if it does.

        An open frame of only a share of the cells may swing less, beside the leak of all the rest.
        """
        level = max(self.opened, self.closed)
        uncertainty = max(5 * self.noise, _LEAST_SWING * reference_share * level)
        margin = max(_LEAST_COUNTS, min(uncertainty, _PLAIN_SWING * level))
        if self.swing >= margin:
            return None
        evidence = f"open reads {self.opened:.0f} counts and closed {self.closed:.0f}"
        if self.is_dark:
            return (
                f"no light reaches the sensor: {evidence}. Uncover it, light the scene, and take "
                "the backlight and its reflector off the panel. If all that is so, the "
                "panel stays black: check its wiring, and try a lower panel.spi_hz."
            )
        if self.swing <= -margin:
            return (
                f"the panel is inverted: {evidence}. Run `slopecam calibrate`, or change "
                "panel.invert to its opposite."
            )
        return (
            f"the sensor does not see the panel change: {evidence}. Check the panel's power, "
            "wiring and [panel] settings, that both polarisers are on it, that the sensor is not "
            "covered, and that light reaches it through the panel alone. Long wires need a lower "
            "panel.spi_hz."
        )

    def faded_error(self, reference_share: float) -> HardwareError:
        """What ends a capture whose panel has stayed at this contrast."""
        fault = self.fault(reference_share) or "the panel's contrast has faded."
        return HardwareError(f"{fault} Then `slopecam resume` finishes the capture.")

    def has_faded_from(self, first: "Contrast") -> bool:
        """Whether the share of the light that the panel controls has halved since `first`."""
        least = max(_LEAST_COUNTS, min(5 * first.noise, _PLAIN_SWING * first.swing))
        return self.swing < max(least, first.swing / first.opened * self.opened / 2)
