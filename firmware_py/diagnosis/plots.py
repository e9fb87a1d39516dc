"""The series that a report draws."""

import numpy as np

from firmware_py.base.arrays import Doubles
from firmware_py.diagnosis.records import Plot, Series
from firmware_py.model.optics import Psf
from firmware_py.preprocess.result import Preprocessed, Residuals
from firmware_py.preprocess.streamed.probes import Probe

_MOST_STEPS = 1 << 16


def plots_of(preprocessed: Preprocessed, psf: Psf) -> dict[str, Plot]:
    """Those that the source has the samples for."""
    plots, unit = {}, "second" if preprocessed.capture else "reading"
    if (residuals := preprocessed.residuals) and len(residuals.times) > 2:
        times = residuals.times - residuals.times[0]
        lamp = Series("fitted", times, residuals.lamp)
        plots["light"] = Plot("The light", f"{unit}s", "share of its start", [lamp])
        errors = Series("measured less fitted", times, 100 * residuals.errors, is_points=True)
        noise = Series("expected noise", times, 100 * residuals.deviations)
        plots["residuals"] = Plot("Residuals", f"{unit}s", "% of the light", [errors, noise])
        spectrum = [Series("residuals", *_spectrum(residuals))]
        plots["spectrum"] = Plot("Their spectrum", f"cycles a {unit}", "% of the light", spectrum)
    if preprocessed.glass:
        probe, response = preprocessed.glass.probe, preprocessed.glass.response
        plots["response"] = _response(probe, probe.openness(response))
    cycles = np.linspace(0, 0.5, 51)
    axes = {"across": psf.across, "down": psf.down}
    passed = [Series(name, cycles, axis.transfer(cycles)) for name, axis in axes.items()]
    plots["transfer"] = Plot("The transfer function", "cycles a cell", "contrast left", passed)
    return plots


def _spectrum(residuals: Residuals) -> tuple[Doubles, Doubles]:
    """Frequencies and amplitudes, with each sample at the nearest of evenly spaced times."""
    times = residuals.times - residuals.times.min()
    step = max(float(np.median(np.diff(times))), times.max() / _MOST_STEPS) or 1.0
    even = np.bincount(np.rint(times / step).astype(int), 100 * residuals.errors)
    frequencies = np.fft.rfftfreq(len(even), step).astype(np.float64)
    return frequencies[1:], 2 * abs(np.fft.rfft(even))[1:] / len(times)


def _response(probe: Probe, fitted: Doubles) -> Plot:
    """Each sample of a probe, against the time from the last switch to its end."""
    levels = probe.levels.sum(axis=0)
    closed, opened = np.linalg.lstsq(np.c_[1 - fitted, fitted], levels)[0]
    since = 1000 * (probe.windows - probe.switches[-1].mean(axis=(0, 1)))
    series = [
        Series("measured", since, (levels - closed) / ((opened - closed) or 1), is_points=True),
        Series("fitted", since, fitted, is_points=True),
    ]
    return Plot("The glass's response", "ms since the switch", "openness", series)
