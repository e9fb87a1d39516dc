"""Choosing the gain and integration time, which then stay fixed for the whole capture."""

from firmware_py.capture.camera import Camera
from firmware_py.errors import HardwareError
from firmware_py.hardware.interfaces import Exposure, Sample, Sensor
from firmware_py.hardware.settings import SensorSettings

# A whole number of flicker periods under both 50 Hz and 60 Hz mains.
_USUAL_SECONDS = 0.1
_LONGEST_MULTIPLE = 6
# The rest of the range is for flicker peaks and for a lamp that brightens.
_MOST_OF_RANGE = 0.65
# Patterns differ by about a thousandth of the open level, so rounding hurts below this.
_ENOUGH_COUNTS = 3000
_TOO_FEW_COUNTS = 500


def choose_exposure(camera: Camera, settings: SensorSettings) -> tuple[Exposure, Sample]:
    """The exposure, and what the open frame reads with it."""
    sensor = camera.sensor
    fixed_time = settings.integration_ms != "auto"
    steps = _steps(sensor, float(settings.integration_ms) / 1000 if fixed_time else _USUAL_SECONDS)
    gains = sensor.gains if settings.gain == "auto" else (int(settings.gain),)

    exposure = Exposure(gains[0], steps)
    sample = camera.meter(exposure)
    per_gain = max(sample.counts) / exposure.gain
    for gain in reversed(gains[1:]):
        # Real gains are a tenth off their names, so a promising one is also tried.
        if per_gain * gain <= _MOST_OF_RANGE * sensor.full_scale(steps):
            trial = camera.meter(Exposure(gain, steps))
            if _fits(sensor, Exposure(gain, steps), trial, slack=1.15):
                exposure, sample = Exposure(gain, steps), trial
                break

    multiple = min(_ENOUGH_COUNTS // max(*sample.counts, 1), _LONGEST_MULTIPLE)
    if not fixed_time and exposure.gain == gains[-1] and multiple > 1:
        exposure = exposure._replace(steps=_steps(sensor, multiple * _USUAL_SECONDS))
        sample = camera.meter(exposure)
    return exposure, sample


def restore_exposure(camera: Camera, exposure: Exposure) -> Sample:
    """What the open frame reads with the exposure of an earlier run."""
    sample = camera.meter(exposure)
    if sample.clipped:
        raise HardwareError(
            "the light is now too bright for the exposure that the capture began with. "
            "Dim it, and resume again."
        )
    return sample


def judge_exposure(sensor: Sensor, exposure: Exposure, sample: Sample) -> list[str]:
    """Warnings about the open frame's level."""
    level, full = max(sample.counts), sensor.full_scale(exposure.steps)
    if not _fits(sensor, exposure, sample, slack=1.3):
        lower = 'Set sensor.gain = "auto"' if exposure.gain > sensor.gains[0] else "Dim the light"
        return [
            f"too bright: the open panel reads {level} of {full} counts, so readings may clip. "
            f"{lower}, or put a neutral filter over the sensor."
        ]
    if level < _TOO_FEW_COUNTS:
        more = "" if exposure.gain == sensor.gains[-1] else ', set sensor.gain = "auto"'
        return [
            f"too dark: the open panel reads only {level} counts, so the picture will be noisy. "
            f"Add light{more}, or use a smaller --size."
        ]
    return []


def _fits(sensor: Sensor, exposure: Exposure, sample: Sample, slack: float) -> bool:
    ceiling = slack * _MOST_OF_RANGE * sensor.full_scale(exposure.steps)
    return not sample.clipped and max(sample.counts) <= ceiling


def _steps(sensor: Sensor, seconds: float) -> int:
    return min(max(round(seconds / sensor.step_seconds), 1), 256)
