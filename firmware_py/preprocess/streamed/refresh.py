"""Finding the phase of a refresh that the driver could not see, and the error that it leaves.

A row changes when the scan first passes it after it was written. So its true time is off from the
expected one by a sawtooth down the glass, whose phase advances steadily from frame to frame. Given
a rough picture, that error is known in every sample but for the phase, which the samples then tell.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from firmware_py.base.arrays import Doubles
from firmware_py.forward.crystal import Response
from firmware_py.preprocess.streamed.probes import PLACES
from firmware_py.preprocess.streamed.stream import Stream
from kernels.arrays import Floats

Complexes = NDArray[np.complexfloating]

# Four harmonics hold 86 % of a sawtooth's energy, and each takes six transforms.
_HARMONICS = (1, 2, 3, 4)
# The refresh rates to try, times the frames' spread, which the driver widens by their uncertainty.
_RATES = 0.98, 1.16
# Each stretch of frames takes its phase from so many on either side too. Longer is more exact, but
# follows a wandering oscillator less well.
_STRETCH, _MARGIN = 48, 64
# The power of the best rate over that of chance, at which it is believed. Chance itself gives
# about 5. Where none is, nothing is corrected.
_SIGNIFICANT = 9.0
# A step older than so many frames has ended, or is too slow for a few milliseconds to matter.
_STEPS = 3


def refresh_error(
    stream: Stream,
    response: Response,
    speeds: Doubles,
    lights: Floats,
    values_of: Callable[[Floats], Doubles],
    residuals: Doubles,
    weights: Doubles,
) -> Doubles:
    """The part of `residuals` that the refresh's phase explains.

    `lights` is a flat picture times each of the row profiles, `values_of` gives the value of every
    row of the set, and `weights` are the samples' inverse variances. `speeds` are the crystal's.
    """
    frames, steps = stream.journal.frames, stream.history[-_STEPS:]
    spread = float(np.median(frames["spread"]))
    rate = np.mean(_RATES) / spread
    # The cycles by which the scan gains on the write, from the top of the aperture to its bottom.
    turns = stream.scan_share - rate * float(np.median(frames["sweep"]))
    slopes = _slopes(stream, response, speeds) * (frames["spread"][steps] < 1.2 * spread)

    def effects(harmonic: int) -> Complexes:
        """(_STEPS, samples): what a delay of this harmonic, one second large, does by each step."""
        wave = np.exp(2j * np.pi * harmonic * turns * stream.places()).astype(np.complex64)
        total = np.zeros(steps.shape, np.complex64)
        for light, (both, imbalance) in zip(lights, slopes, strict=True):
            values = values_of(light * wave.real) + 1j * values_of(light * wave.imag)
            change, moved = _changes(stream, values)
            total += both * change[steps] + imbalance * moved[steps]
        return total

    first = effects(1)
    products = first * residuals * weights
    evidence = np.zeros(len(frames), np.complex128)
    np.add.at(evidence, steps, products)
    phases = _phases(stream.tops, evidence, spread)[steps]
    error = (first * phases).imag.sum(axis=0)
    for harmonic in _HARMONICS[1:]:
        error += (effects(harmonic) * phases**harmonic).imag.sum(axis=0) / harmonic
    error /= np.pi * rate
    # The right phase can come with the wrong size, where the curve is known only roughly.
    shown = (weights * error) @ residuals / ((weights * error) @ error or 1)
    return error * np.clip(shown, 0, 1)


def _slopes(stream: Stream, response: Response, speeds: Doubles) -> Floats:
    """(PLACES, 2, _STEPS, samples): a sample's loss for each second that a step is late.

    First for the mean of a rise and a fall, and then for half of their difference.
    """
    slopes = np.zeros((len(PLACES), 2, _STEPS, len(stream.began)), np.float32)
    for own, place in zip(slopes, PLACES, strict=True):
        ages = -stream.switches(place)[-_STEPS:] - response.delay
        since, until = (speeds * each.clip(0) for each in (ages, ages + stream.windows))
        rise, fall = (
            curve.remaining(since) - curve.remaining(until)
            for curve in (response.rise, response.fall)
        )
        own[:] = np.array([rise + fall, rise - fall]) / (2 * stream.windows)
    return slopes


def _changes(stream: Stream, values: NDArray[np.complex128]) -> tuple[Complexes, Complexes]:
    """For each frame: the light of the cells that open less those that close, and of both."""
    rows, signs = stream.rows, np.where(stream.is_complement, -1, 1)
    shown = signs * values[rows]
    product = signs * np.roll(signs, 1) * values[stream.plan.product(rows, np.roll(rows, 1))]
    return (shown - np.roll(shown, 1)) / 2, (values[0] - product) / 2


def _phases(tops: Doubles, evidence: NDArray[np.complex128], spread: float) -> Complexes:
    """For each frame, the sawtooth's phase as a unit number, or 0 where the samples do not tell."""
    phases = np.zeros(len(tops), np.complex64)
    # A few strong steps would otherwise decide.
    evidence = evidence / np.maximum(abs(evidence) / (np.quantile(abs(evidence), 0.9) or 1), 1)
    for start in range(0, len(tops), _STRETCH):
        own, near = (
            slice(start, start + _STRETCH),
            slice(max(start - _MARGIN, 0), start + _STRETCH + _MARGIN),
        )
        times = tops[near] - tops[start]
        period = float(np.median(np.diff(times)))
        lowest, highest = np.divide(_RATES, spread)
        # Rates that differ by the frame rate give all but the late frames the same phases.
        rates = np.arange(lowest, highest, 1 / (6 * len(times) * period))
        # Slow glass has thousands of rates. Each is a coarse one plus a fine one, so that the
        # waves of all are never held at once.
        stride = math.isqrt(len(rates)) + 1
        coarse, fine = (
            np.exp(-2j * np.pi * np.outer(each, times))
            for each in (rates[::stride], rates[:stride] - lowest)
        )
        sums = ((coarse * evidence[near]) @ fine.T).ravel()[: len(rates)]
        best = abs(sums).argmax()
        if abs(sums[best]) ** 2 > _SIGNIFICANT * np.sum(abs(evidence[near]) ** 2):
            turned = 1j * abs(sums[best]) / sums[best]
            phases[own] = turned * np.exp(-2j * np.pi * rates[best] * (tops[own] - tops[start]))
    return phases
