"""Estimating the noise of readings that do not tell it themselves, in two stages.

Noise lies all over a picture, whereas a scene's own detail leaves some part of it calm. So the
calmest part of a trial picture bounds the noise. Detail that the trial could not place counts
there too, but unlike noise it helps to predict readings that the trial has not seen. So the bound
is then lowered for as long as that predicts such held-out readings clearly better.

A final picture from a coarse-to-fine set, blurred or under half full, is checked so too. It takes
the larger noise, unless the user stated one.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from firmware_py.recon.annealing import Annealing
from firmware_py.recon.channel import Channel
from firmware_py.recon.priors.patch_dct import PatchDct
from kernels.arrays import Floats, aligned_zeros
from kernels.linear import energy

# Of each stage. More settle further, and these are about as much work as one solve by `fast`.
_ROUNDS, _STEPS = 5, 6

# Holding out more would steady the comparison, but spoil the trial. Readings
# of over this many typical ones stay in, as coarse patterns that no prior could predict.
_HELD_SHARE, _LARGEST_HELD = 0.06, 3

# In cells: small enough to fit between a scene's edges, and large enough for a steady mean. A
# picture with fewer windows than this, under about 24x24, need have no calm part.
_WINDOW, _FEWEST_WINDOWS = 6, 80

# The calmest and the median windows, and the share of its RMS that noise has in them.
_QUANTILES, _SHORTFALLS = (0.03, 0.5), (0.705, 1.0)

# Each round lowers the noise by this factor. The choice lies midway between the rounds that first
# predict within these shares of the best. Less lets noise through, and more smooths exact readings.
_DESCENT, _TOLERANCES = 0.6, (0.02, 0.13)

# Below this share of the contrast it is taken for the scene's own grain. A lower one would smooth
# exact readings, and a higher one leave slight noise in.
_GRAIN = 0.028

# Smoothing an exact complete set costs tens of dB, and leaving noise in a scene of texture about
# one. So a complete set is taken for such a scene if its noise would be over this share of the
# contrast, yet under this share of the median window's, and the prior removes under this share of
# it in these steps. Each lies between a fingerprint's figures and those of noisy photographs.
_ROUGH, _OF_MEDIAN, _LEAST_REMOVED, _SETTLING_STEPS = 0.15, 0.6, 0.42, 18


class NoiseEstimator:
    """Estimates the one noise that all channels share. It takes its memory when it is built."""

    def __init__(self, channels: Sequence[Channel]) -> None:
        self.contrast = float(np.mean([each.scales.contrast for each in channels]))
        self._channel = channel = replace(channels[0], readings=_calmest_mix(channels), start=None)
        grey, _, typical = channel.scales
        detail = channel.projection.residual(
            np.full(channel.cells, grey, np.float32), channel.readings
        )
        random, count = np.random.RandomState(0), len(detail)
        kept = (abs(detail) > _LARGEST_HELD * typical) | (random.rand(count) > _HELD_SHARE)
        kept[0] = True
        self._chance = max(count - int(kept.sum()), 1) ** -0.5
        self._weights = channel.projection.weights.copy()
        self._trial_weights = self._weights * kept
        self._unit_noise = random.standard_normal(count).astype(np.float32) * kept
        self._annealing = Annealing(channel, channel.shared(PatchDct))
        self._finest = aligned_zeros(channel.size.height - 1, channel.size.width - 1)
        self._windows = sliding_window_view(self._finest, (_WINDOW, _WINDOW))[::2, ::2]
        self._energies = aligned_zeros(*self._windows.shape[:2])

    def estimate(self, least: float) -> float:
        """The standard deviation of one reading, or `least` if that is more or may be all."""
        channel, noise = self._channel, self._channel.scales.typical
        # How rough a noise of one makes a picture depends on how fine the patterns are.
        channel.projection.operator.adjoint(self._unit_noise, self._annealing.picture)
        if self._energies.size < _FEWEST_WINDOWS or not self._roughness().any():
            return least
        unit = np.multiply(_SHORTFALLS, math.sqrt(self._energies.mean()))
        self._annealing.start(noise)
        for _ in range(_ROUNDS):
            self._run_trial(noise)
            noise = min(float(self._roughness()[0] / unit[0]), channel.scales.typical)
            if noise <= least:
                return least

        errors = [self._run_trial(noise)]
        bound, median = self._roughness() / unit
        errors += [self._run_trial(noise * _DESCENT**k) for k in range(1, _ROUNDS)]
        falling = np.minimum.accumulate(errors)
        # Readings that are known to be noisy are not taken for better on a chance gain.
        tolerances = np.array([0.5, 1]) * self._chance if least else _TOLERANCES
        rounds = np.interp(-np.add(1, tolerances) * falling[-1], -falling, range(_ROUNDS))
        # If only the last round predicts well, no noise at all would do better still.
        noise = 0.0 if rounds[0] > _ROUNDS - 2 else float(bound * _DESCENT ** rounds.mean())

        # Noise of over a third of the mean would have pushed some cells below zero.
        trial, grain = self._make_trial(), _GRAIN * self.contrast
        is_texture = 3 * noise * channel.ratio > channel.scales.grey and trial.min() > -grain
        if channel.ratio == 1 and _ROUGH * self.contrast < noise < _OF_MEDIAN * median:
            is_texture = is_texture or self._share_removed(noise) < _LEAST_REMOVED
        return least if noise < grain or is_texture else max(noise, least)

    def _share_removed(self, noise: float) -> float:
        """What the prior takes out of the readings at this noise, as a share of its variance."""
        channel, annealing = self._channel, self._annealing
        for _ in range(_SETTLING_STEPS):
            annealing.step(annealing.final_threshold(noise), noise)
        residual = channel.projection.residual(annealing.shrunk, channel.readings)
        return energy(residual) / len(residual) / noise**2

    def _run_trial(self, noise: float) -> float:
        """Step on without the held-out readings. Gives the length of their residual."""
        projection, annealing = self._channel.projection, self._annealing
        projection.weigh(self._trial_weights)
        for _ in range(_STEPS):
            annealing.step(annealing.final_threshold(noise), noise)
        self._make_trial()
        seen = energy(projection.residual(annealing.shrunk, self._channel.readings))
        projection.weigh(self._weights)
        whole = energy(projection.residual(annealing.shrunk, self._channel.readings))
        return math.sqrt(max(whole - seen, 0))

    def _make_trial(self) -> Floats:
        """The prior's output, with all that it misses of the readings put back."""
        projection, annealing = self._channel.projection, self._annealing
        residual = projection.residual(annealing.shrunk, self._channel.readings)
        projection.operator.adjoint(residual, annealing.picture)
        return np.add(annealing.picture, annealing.shrunk, out=annealing.picture)

    def _roughness(self) -> Floats:
        """Quantiles of the trial's RMS in the finest diagonal detail, where scenes have least."""
        trial, finest = self._annealing.picture.reshape(self._channel.size.shape), self._finest
        np.subtract(trial[1:, 1:], trial[1:, :-1], out=finest)
        finest -= trial[:-1, 1:]
        finest += trial[:-1, :-1]
        np.einsum("ijkl,ijkl->ij", self._windows, self._windows, out=self._energies)
        return np.sqrt(np.quantile(self._energies, _QUANTILES, overwrite_input=True))


def _calmest_mix(channels: Sequence[Channel]) -> Floats:
    """The readings of the mixture of colours that varies least, at the colours' mean grey.

    Its weights have unit length. So it has each colour's noise, but little of their shared detail.
    """
    first = channels[0]
    if len(channels) == 1:
        return first.readings
    flat = np.empty_like(first.readings)
    first.projection.operator.forward(np.ones(first.cells, np.float32), flat)
    details = np.array([each.readings - each.scales.grey * flat for each in channels])
    weights = np.linalg.eigh(details @ details.T).eigenvectors[:, 0]
    return weights @ details + sum(each.scales.grey for each in channels) / 3 * flat
