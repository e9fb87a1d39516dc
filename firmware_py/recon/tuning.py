"""The fitted numbers of the solvers."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    """How far the solvers trust values that the PSF has weakened."""

    psf_error: float = 0.15
    """The variance of the model's error in a row that the PSF takes wholly, over the prior's."""
    psf_noise: float = 2.0
    """What the noise's variance over the scene's adds to that."""


TUNING = Tuning()
