"""The readings that scenes give through a user's masks, as a Gaussian distribution.

A scene is white detail, plus coarse cosines whose variance falls as the square of their frequency.
Its mean and its contrast may be any, and the readings have white noise.
"""

import math
from collections.abc import Iterator

import numpy as np

from firmware_py.base.arrays import Doubles
from firmware_py.patterns.masks import MaskPlan

COARSEST = 60.0
"""The coarsest cosine is about this many times stronger than one of the white detail."""
# Cosines each way. More would add time, and little certainty.
_COSINES = 16
# The noises to try, as shares of what the detail adds to a reading. The last is noise alone.
_NOISES = (0.1, 1.0, 5.0, 30.0, 1e4)


class MaskModel:
    """That distribution for each of a few noises."""

    def __init__(self, plan: MaskPlan) -> None:
        self.plan = plan
        self.openness = plan.mixing @ (plan.strengths * plan.components.sum(axis=1)) / plan.weights
        """(masks,): each mask's reading of a scene of ones."""
        down, across = (
            np.cos(np.pi * np.outer(np.arange(min(side, _COSINES)), np.arange(side) + 0.5) / side)
            for side in plan.size.shape
        )
        planes = plan.components.reshape(-1, *plan.size.shape)
        spectra = (down.astype(np.float32) @ planes @ across.T.astype(np.float32)).astype(float)
        spectra /= np.hypot(*np.indices(spectra.shape[1:])).clip(1) * math.sqrt(plan.size.cells) / 2
        self.cosines = spectra.reshape(len(planes), -1) * plan.strengths[:, None]
        """(rank, cosines): each component's value for each cosine. The first is the even grey."""
        self._factors = []
        for noise in plan.usual_strength * np.array(_NOISES):
            scales = np.hypot(plan.strengths, noise)
            coarse = self.cosines * (COARSEST / scales)[:, None]
            variances, axes = np.linalg.eigh(coarse.T @ coarse)
            self._factors.append((noise, scales, coarse @ axes, np.sqrt(1 + variances.clip(0))))

    def whitened(self, free: Doubles, series: Doubles) -> Iterator[tuple[Doubles, float]]:
        """For each noise, the (n, masks) series in a space where a scene's readings are white.

        Any mixture of the `free` series is taken off them. With each comes the log of the factor
        by which volumes shrank, without which two noises cannot be compared.
        """
        plan, lengths = self.plan, np.linalg.norm(free, axis=1, keepdims=True)
        _, strengths, free = np.linalg.svd(free / lengths.clip(1e-30), full_matrices=False)
        free = free[strengths > 1e-4]
        stacked = np.r_[free, series]
        parts, rest = plan.decompose(stacked), plan.unexplained(stacked, len(plan.strengths))
        for noise, scales, axes, roots in self._factors:
            scaled = parts / scales
            white = np.c_[scaled - (scaled @ axes / (roots * (1 + roots))) @ axes.T, rest / noise]
            basis, triangle = np.linalg.qr(white[: len(free)].T)
            volume = np.log(np.r_[scales, roots, abs(triangle.diagonal())]).sum()
            volume += (len(plan.rows) - len(scales)) * math.log(noise)
            white = white[len(free) :]
            yield white - white @ basis @ basis.T, volume

    def log_likelihoods(self, free: Doubles, series: Doubles) -> Doubles:
        """(noises, n): of each series, at its likeliest contrast."""
        count = len(self.plan.rows) - np.linalg.matrix_rank(free)
        least = (1e-6 * np.linalg.norm(series, axis=1)) ** 2 + 1e-300  # Rounding.
        return np.array(
            [
                -count / 2 * np.log(np.sum(white**2, axis=1) + least / noise**2) - volume
                for (white, volume), (noise, *_) in zip(
                    self.whitened(free, series), self._factors, strict=True
                )
            ]
        )

    def rough_picture(self, readings: Doubles) -> Doubles:
        """(cells,): the plain inverse less its mean, with weak components damped, at any scale."""
        plan = self.plan
        parts, grey = plan.decompose(np.array([readings, self.openness]))
        parts -= grey * (parts @ grey) / (grey @ grey or 1)
        parts *= plan.strengths / np.maximum(plan.strengths, plan.usual_strength) ** 2
        return ((parts / (abs(parts).max() or 1)).astype("f4") @ plan.components).astype(float)
