"""The camera as one linear operator, from a scene to the values of its patterns."""

import numpy as np

from firmware_py.forward.colour import Crosstalk, EachColour
from firmware_py.forward.convolution import Convolution
from firmware_py.forward.operator import LinearOperator
from firmware_py.forward.vignetting import Vignetting
from firmware_py.model.optics import Optics
from firmware_py.patterns.plan import Plan
from kernels.arrays import Floats


def camera_operator(
    plan: Plan, optics: Optics, patterns: LinearOperator | None = None
) -> LinearOperator:
    """The A of y = A x: the PSF, then vignetting, then the filters, then the patterns.

    `patterns` takes the place of the plan's own operator.
    """
    operator = patterns = patterns or plan.operator()
    lift = EachColour if plan.is_colour else lambda grey: grey
    if plan.is_colour and optics.crosstalk is not None:
        operator @= Crosstalk(plan.size, optics.crosstalk)
    if optics.vignetting is not None:
        operator @= lift(Vignetting(optics.vignetting))
    if optics.psf:
        psf = Convolution(plan.size, optics.psf.down.transfer, optics.psf.across.transfer)
        operator @= lift(psf)
        grams = psf.down @ psf.down, psf.across @ psf.across
        passed = np.asarray(plan.passed_energies(*grams), np.float32)
        operator.row_energies = patterns.row_energies * passed
        operator.psf_losses = np.maximum(1 - np.sqrt(passed), 0)
    return operator


def as_seen(picture: Floats, optics: Optics) -> Floats:
    """A (height, width[, channels]) scene as the patterns meet it, in a new array."""
    if optics.crosstalk is not None:
        picture = picture @ optics.crosstalk.T.astype(np.float32)
    planes = np.moveaxis(np.atleast_3d(picture), 2, 0)
    if psf := optics.psf:
        down, across = picture.shape[:2]
        planes = (
            Convolution.matrix(down, psf.down.transfer)
            @ planes
            @ Convolution.matrix(across, psf.across.transfer)
        )
    shares = np.float32(1) if optics.vignetting is None else optics.vignetting
    return np.ascontiguousarray(np.moveaxis(planes * shares, 0, 2)).reshape(picture.shape)
