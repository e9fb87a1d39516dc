"""The few bands of a large spectrum of which all the others are mixtures, but for noise."""

import numpy as np

from firmware_py.base.arrays import Doubles

MOST_BANDS = 64
"""Up to this many channels are each solved by themselves."""


def basis_bands(values: Doubles) -> tuple[Doubles, Doubles]:
    """The matrices from (bands, patterns) values to those of at most `MOST_BANDS`, and back.

    Each of those is a true band less its noise, and so is a picture that a prior can judge.
    """
    values = values[:, np.isfinite(values).all(axis=0)]
    if not values.any():
        return np.eye(1, len(values)), np.ones((len(values), 1))
    # Neighbouring bands differ mostly by their noise.
    noises = np.pad(np.median(abs(np.diff(values, 2, axis=0)), axis=1), 1, "edge")
    noises = np.maximum(noises, 0.1 * noises.mean()) + 1e-9 * abs(values).max()
    white = values / noises[:, None]
    is_wide = white.shape[0] < white.shape[1]
    energies, axes = np.linalg.eigh(white @ white.T if is_wide else white.T @ white)
    # Gavish and Donoho's threshold for singular values in white noise of unknown strength.
    factor = np.polyval([0.56, -0.95, 1.82, 1.43], min(white.shape) / max(white.shape))
    least = max(factor**2 * np.median(energies), 1e-13 * energies[-1])
    axes = axes[:, -np.clip(np.sum(energies > least), 1, MOST_BANDS) :]
    axes = axes if is_wide else np.linalg.qr(white @ axes).Q
    # The most unlike bands, so that no mixture magnifies their errors.
    left, chosen = axes.copy(), []
    for _ in range(axes.shape[1]):
        chosen.append(int(np.argmax(np.sum(left**2, axis=1))))
        pivot = left[chosen[-1]] / np.linalg.norm(left[chosen[-1]])
        left -= np.outer(left @ pivot, pivot)
    basis = axes[chosen] * noises[chosen, None]
    return basis @ axes.T / noises, noises[:, None] * axes @ np.linalg.inv(basis)
