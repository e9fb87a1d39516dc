"""Whether the sensor sees the panel change, and has the right amount of light."""

from statistics import fmean

from firmware_py.capture.camera import Camera
from firmware_py.capture.exposure import choose_exposure, judge_exposure
from firmware_py.capture.journal import JournalWriter
from firmware_py.hardware.rig import Rig
from firmware_py.hardware.settings import SensorSettings
from firmware_py.sensing.plan import make_plan
from firmware_py.service.doctor.check import Check
from firmware_py.size import Size

LIGHT_CHECKS = ("light", "contrast")

# Open and closed take turns, so that a lamp that drifts is not taken for a panel that works.
_PAIRS = 4
# A change must exceed the scatter between like frames, and this share and count besides.
_LEAST_SHARE = 0.02
_LEAST_COUNTS = 3
# A sensor in the dark reads up to about 30 at the longest exposure.
_DARKNESS = 50
# Half of what a poor passive panel reaches.
_LEAST_CONTRAST = 3


class _NoJournal(JournalWriter):
    """These samples belong to no capture."""

    def __init__(self) -> None:
        pass

    def append(self, *_: object) -> None:
        pass


def check_light(rig: Rig, settings: SensorSettings, size: Size) -> list[Check]:
    """Expose as a capture would, then compare the open panel with the closed one."""
    camera = Camera(rig, make_plan("zigzag", size, 1), _NoJournal())
    exposure, _ = choose_exposure(camera, settings)
    camera.expose(exposure)
    samples = list(camera.take([camera.open, camera.closed] * _PAIRS))
    opened, closed = ([sample.counts[0] for sample in samples[k::2]] for k in (0, 1))
    direction = _direction(opened, closed)
    complaints = judge_exposure(rig.sensor, exposure, samples[0])
    unjudged = Check("contrast", "skipped", "it needs the right amount of light.")

    if any(sample.clipped for sample in samples[::2]):
        brightest = max(samples[::2], key=lambda sample: max(sample.counts))
        return [
            Check("light", "failed", *judge_exposure(rig.sensor, exposure, brightest)),
            unjudged,
        ]
    if not direction and max(opened + closed) < _DARKNESS:
        return [Check("light", "failed", _no_light(max(opened + closed), exposure.gain)), unjudged]

    contrast = _judge_contrast(fmean(opened), fmean(closed), direction)
    if contrast.state == "failed":
        return [Check("light", "skipped", "it needs a panel that opens."), contrast]
    if complaints:
        return [Check("light", "warning", " ".join(complaints)), contrast]
    level = (
        f"the open panel reads {opened[0]} of {rig.sensor.full_scale(exposure.steps)} counts, "
        f"at gain {exposure.gain} in {1000 * exposure.steps * rig.sensor.step_seconds:.0f} ms."
    )
    return [Check("light", "ok", level), contrast]


def _direction(opened: list[int], closed: list[int]) -> int:
    """1 if opening the panel lets more light in, -1 if less, and 0 if no change is seen."""
    margin = max(_LEAST_COUNTS, _LEAST_SHARE * max(opened + closed))
    return (min(opened) - max(closed) >= margin) - (min(closed) - max(opened) >= margin)


def _no_light(level: int, gain: int) -> str:
    return (
        f"no light reaches the sensor: it reads at most {level} counts at gain {gain}, with the "
        "panel open or closed. Uncover it, take the backlight and its reflector off the panel, "
        "and light the scene. If all that is so, the panel stays black: check its wiring."
    )


def _judge_contrast(opened: float, closed: float, direction: int) -> Check:
    evidence = f"open reads {opened:.0f} counts and closed {closed:.0f}"
    if direction == 0:
        return Check(
            "contrast",
            "failed",
            f"the sensor does not see the panel change: {evidence}. Check the panel's power, "
            "wiring and [panel] settings, that both polarisers are on it, and that steady light "
            "reaches the sensor through the panel alone.",
        )
    if direction < 0:
        return Check(
            "contrast",
            "failed",
            f"the panel is inverted: {evidence}. Change panel.invert to its opposite.",
        )
    ratio = opened / max(closed, 1)
    if ratio < _LEAST_CONTRAST:
        return Check(
            "contrast",
            "warning",
            f"poor contrast, {ratio:.1f}:1: {evidence}. Seal the box against stray light, use "
            "LED light or an IR-cut filter, or raise panel.settle_ms.",
        )
    return Check("contrast", "ok", f"the sensor sees the panel change, {ratio:.0f}:1: {evidence}.")
