"""The wires of an SPI panel, which spoil bits when the clock is too quick for them."""

import numpy as np

from firmware_py.sim.buses import SpiWrite

# So far above the limit, as a share of it, a bit is as likely wrong as right. An estimate.
_HOPELESS = 0.5


def as_received(write: SpiWrite, limit_hz: float, rng: np.random.Generator) -> SpiWrite:
    """The write with bits flipped: none up to the limit, and ever more of them above it."""
    lengths, seconds = np.diff(write.counts)[::2], np.diff(write.times)[::2]
    # The true clock of each transfer, which is slower while the core idles.
    excess = (8 * lengths / seconds / limit_hz - 1) / _HOPELESS
    if excess.max() <= 0:
        return write
    shares = excess.clip(0, 1) ** 2 / 2
    flips = rng.random(8 * len(write.data), np.float32) < shares.repeat(8 * lengths)
    return write._replace(data=(np.frombuffer(write.data, np.uint8) ^ np.packbits(flips)).tobytes())
