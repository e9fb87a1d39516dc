"""The solvers' fitted numbers. tests/score/tune.py fits those of `fast`, `best` and projections."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Regularisation:
    """How a method smooths under noise. More of either removes more noise and more detail."""

    threshold: float
    """The prior's least threshold, as a share of the noise."""
    damping: float
    """The projection's, at a threshold equal to the noise. A Gaussian prior would have 1."""


@dataclass(frozen=True)
class Tuning:
    """The first group is for noise and the PSF, and is what the script fits by default."""

    fast: Regularisation = Regularisation(0.28, 1.45)
    best: Regularisation = Regularisation(0.094, 0.56)
    ratio_power: float = 0.3
    """Fewer values must each count for more, so their noise is scaled by the ratio to this."""
    dct_share: float = 0.46
    """Groups find likenesses in noise, so the patch DCT follows at this share of the threshold."""
    blend: float = 0.55
    """The share of `fast`'s picture in `best`'s under heavy noise, where they err differently."""
    psf_error: float = 0.11
    """The variance of the model's error in a row that the PSF takes wholly, over the prior's."""

    # For exact values. The script has not refitted these, and the last was set with Set11 in view.
    momentum: float = 0.82
    best_momentum: float = 0.9
    first_threshold: float = 1.5
    """In typical readings. Lower leaves the artefacts of the missing ones."""
    last_threshold: float = 0.036
    """As a share of the scene's detail: a geometric mean of a typical reading and the contrast."""
    contrast_weight: float = 0.4
    """The contrast's weight in that mean."""
    schedule_power: float = 1.2
    """Above 1 the threshold lingers near its end, so that the momentum dies down."""
    best_last_threshold: float = 0.6
    """As a share of `fast`'s."""
    best_range: float = 16.0
    """Its first threshold over its last. Higher loses what `fast` found."""


TUNING = Tuning()


@dataclass(frozen=True)
class TintTuning:
    """The prior of `recon/tint.py`. tests/score/tune_tint.py fits it."""

    green: float = 0.43
    """The tint's usual spread from green to purple, over that from red to blue."""
    green_range: float = 1.5
    """The standard deviation over scenes of the logarithm of its square."""
    corner: float = 1.4
    """The frequency from which its spectrum falls, in half periods across the picture."""
    power: float = 1.5
    """The power of the squared frequency by which it falls."""
    likeness: float = 0.15
    """The difference of levels, from 0 to 1, at which two cells' tints have little in common."""
    shared: float = 0.36
    """The tint that near cells share whatever their levels, over the tint that they do not."""
    dark: float = 0.15
    dark_power: float = 0.7
    """The standard deviation goes as (level + dark) to minus this power."""
    noise: float = 1.96
    """A chroma value's error over its stated noise, since the grey picture errs too."""
    value_error: float = 0.028
    """And its error as a share of itself, as the glass's response leaves it."""
    model_error: float = 0.027
    """The share of a value's prior variance that no smooth tint explains."""


TINT = TintTuning()
