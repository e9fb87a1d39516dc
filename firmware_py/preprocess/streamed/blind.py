"""Finding where a sensor was covered. A capture watches only its first sensor for that."""

import numpy as np

from firmware_py.base.arrays import Mask
from firmware_py.preprocess.streamed.stream import Stream

# Of the open level. More would take a much dimmer resume for a cover, and less miss a leaky cover.
_DARK = 0.03


def swing_counts(stream: Stream) -> float:
    """About how far the light differs between open and closed frames. Infinite if it clips."""
    if stream.journal.samples["clipped"].any():
        return np.inf
    return float(np.ptp(np.quantile(stream.levels.max(axis=0), [0.01, 0.99])))


def blind_samples(stream: Stream) -> Mask:
    """The samples of each dark stretch in which even a probe's open frame gave no light."""
    levels, frames = stream.levels.sum(axis=0), stream.history[-1]
    is_dark = levels < _DARK * np.quantile(levels, 0.99)
    # Only an open frame that follows a pattern is sure to be held until the glass has opened.
    is_held = stream.is_reference & ~stream.is_complement & ~np.r_[True, stream.is_reference[:-1]]
    is_last = np.r_[np.diff(frames) > 0, False]
    stretches = np.cumsum(~is_dark)
    return is_dark & np.isin(stretches, stretches[is_dark & is_last & is_held[frames]])
