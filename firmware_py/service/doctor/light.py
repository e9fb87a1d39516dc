"""Whether the sensor sees the panel change, and has the right amount of light."""

from firmware_py.acquire.contrast import LEAST_CONTRAST_RATIO, Contrast
from firmware_py.acquire.exposure import judge_exposure
from firmware_py.acquire.waiting.exposure import choose_exposure
from firmware_py.acquire.waiting.frame_loop import FrameLoop
from firmware_py.base.size import Size
from firmware_py.hardware.rig import Rig
from firmware_py.hardware.sensors.settings import SensorSettings
from firmware_py.patterns.plan import make_plan
from firmware_py.service.doctor.outcome import Check

LIGHT_CHECKS = ("light", "contrast")

# Open and closed take turns, so that a lamp that drifts is not taken for a panel that works.
_PAIRS = 4


def check_light(rig: Rig, settings: SensorSettings, size: Size) -> list[Check]:
    """Expose as a capture would, then compare the open panel with the closed one."""
    loop = FrameLoop(rig, make_plan("zigzag", size, 1))
    exposure, _ = choose_exposure(loop, settings)
    samples = list(loop.take([loop.open, loop.closed] * _PAIRS))
    opens, closeds = ([sample.counts[0] for sample in samples[k::2]] for k in (0, 1))
    contrast = Contrast.of(opens, closeds, rig.sensor.dark_noise(exposure))
    brightest = max(samples[::2], key=lambda sample: max(sample.counts))
    complaints = " ".join(judge_exposure(rig.sensor, exposure, brightest))
    unjudged = Check("contrast", "skipped", "it needs the right amount of light.")

    if brightest.clipped:
        return [Check("light", "failed", complaints), unjudged]
    if fault := contrast.fault():
        if contrast.is_dark:
            return [Check("light", "failed", fault), unjudged]
        unlit = Check("light", "skipped", "it needs a panel that opens.")
        return [unlit, Check("contrast", "failed", fault)]
    level = (
        f"the open panel reads {opens[0]} of {rig.sensor.full_scale(exposure)} counts, "
        f"at gain {exposure.gain} in {1000 * exposure.steps * rig.sensor.step_seconds:.0f} ms."
    )
    light = Check("light", "warning", complaints) if complaints else Check("light", "ok", level)
    if not rig.sensor.integrates:
        unknown = "the sensor sees the panel change. Its leak cannot be told from the offset."
        return [light, Check("contrast", "ok", unknown)]
    return [light, _judge_contrast(contrast)]


def _judge_contrast(contrast: Contrast) -> Check:
    evidence = f"open reads {contrast.opened:.0f} counts and closed {contrast.closed:.0f}"
    if (ratio := contrast.ratio) < LEAST_CONTRAST_RATIO:
        return Check(
            "contrast",
            "warning",
            f"poor contrast, {ratio:.1f}:1: {evidence}. Seal the box against stray light, use "
            "LED light or an IR-cut filter, or raise panel.settle_ms.",
        )
    return Check("contrast", "ok", f"the sensor sees the panel change, {ratio:.0f}:1: {evidence}.")
