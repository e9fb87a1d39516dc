"""One run of `slopecam calibrate`: measure, keep what still stands, and store it.

An uneven card keeps the earlier fall-off and white. A PSF that is measured one way is scaled for
the other, until that is measured too. Nothing is stored if the light clips or is too dim, or if the
glass takes over 2 s to settle.
"""

import dataclasses
from contextlib import AbstractContextManager
from datetime import datetime
from statistics import median

from msgspec.structs import asdict, replace

from firmware_py.acquire.calibrate.blur import BlurFit, blur_view, measure_blur
from firmware_py.acquire.calibrate.procedure import measure_rig
from firmware_py.acquire.spi_clock import check_spi_clock
from firmware_py.base.errors import InputError
from firmware_py.base.size import Size
from firmware_py.camera.setup import CameraSetup
from firmware_py.hardware.panels.settings import PanelSettings
from firmware_py.hardware.rig import Rig, open_rig
from firmware_py.hardware.sensors.chips import CHIPS, Chip
from firmware_py.sim.targets import WHITE_CARD, slanted_edge
from firmware_py.store.calibration import Glass, RigCalibration, tuned_panel
from firmware_py.store.calibration_file import load_calibration, save_calibration
from firmware_py.store.manifest import Hardware
from firmware_py.store.optics import falloff_map, stated_psf

# Pixels to a cell, in the search for the dimmest part of the glass.
_FINE_PITCH = 4
# Of the median band. Below it, what a filter passes of the other colours rivals its own.
_DIM_BAND = 0.1


class Report(Glass, frozen=True):
    """What `calibrate --json` prints."""

    gamma: float | None
    card: bool
    """Whether this run saw an even card. If not, the next three are earlier ones, or unknown."""
    falloff: float | None
    """The share of its light that the dimmest part of the glass loses."""
    white: dict[str, float]
    stripes: tuple[float, float, float] | None
    """A grey sensor's shares of the card's light through the panel's red, green and blue."""
    target: bool
    """Whether this run saw an edge or a lamp. If not, the blur is an earlier one, or unknown."""
    blur_pixels: float | None
    blur_mm: float | None
    """The sensor's width. In millimetres it needs the panel's pitch."""
    file: str
    warnings: list[str]


def calibrate_camera(setup: CameraSetup) -> Report:
    """Measure the rig and store its calibration. The caller must have the hardware to itself."""
    setup = setup.measured().framed(PanelSettings())  # The whole glass, upright.
    # A simulator that was given no scene is shown a card, and then an edge each way.
    simulation = setup.hardware.simulation
    is_staged = bool(simulation and not simulation.scene and setup.backdrop is None)
    setup = dataclasses.replace(setup, backdrop=WHITE_CARD) if is_staged else setup
    hardware, path = setup.hardware, setup.store.calibration

    def open_inverted(size: Size, invert: bool) -> AbstractContextManager[Rig]:
        panel = replace(hardware.panel, invert=invert)
        return open_rig(hardware.sensor, panel, size, setup.buses(size))

    found = measure_rig(hardware, open_inverted)
    glass, white, white_scale, card, gamma, warnings, stripes, has_infrared = found
    warnings += _overridden(hardware.panel, glass)
    try:
        earlier, is_foreign = load_calibration(path, hardware)
    except InputError:
        earlier = None
        warnings.append("the earlier calibration could not be read, and is replaced.")
    else:
        if is_foreign:
            warnings.append("the earlier calibration was for another rig, and is replaced.")

    calibration, has_target = earlier or RigCalibration(), False
    edges = (slanted_edge(), slanted_edge().T) if is_staged else ()
    views = [dataclasses.replace(setup, backdrop=edge) for edge in edges] or [setup]
    for view in [] if has_infrared else views:
        blur = _measure_blur(view, glass) if card.fault or is_staged else BlurFit()
        calibration, has_target = _with_blur(calibration, blur), has_target or blur.psf is not None
        warnings += [each for each in _blur_warnings(blur, hardware) if each not in warnings]
    if not card.fault:
        stripes = calibration.stripes if has_infrared else stripes
        calibration = replace(
            calibration, white=white, falloff=card.falloff, white_scale=white_scale, stripes=stripes
        )
        warnings += _dim_bands(CHIPS[hardware.sensor.chip], white)
    elif not (has_target or has_infrared):
        outcome = "stay as they were" if calibration.falloff else "are not measured"
        warnings.append(
            f"the camera does not face an even white card: {card.fault}. The fall-off and the "
            f"white {outcome}. Fill the view with an evenly lit card, and calibrate again."
        )
    now = datetime.now().astimezone().isoformat(timespec="seconds")
    calibration = replace(calibration, glass=glass, gamma=gamma, created=now)
    save_calibration(path, hardware, calibration)
    pixels, pitch = calibration.blur_pixels, hardware.panel.pitch_mm
    return Report(
        **asdict(glass),
        gamma=gamma,
        card=not card.fault,
        falloff=_greatest_loss(replace(hardware, calibration=calibration)),
        white=dict(zip(hardware.sensor.channels, calibration.white, strict=False)),
        stripes=calibration.stripes,
        target=has_target,
        blur_pixels=pixels,
        blur_mm=None if pixels is None or pitch == "auto" else round(pixels * pitch, 3),
        file=str(path),
        warnings=warnings,
    )


def _measure_blur(setup: CameraSetup, glass: Glass) -> BlurFit:
    sensor, measured = setup.hardware.sensor, RigCalibration(glass=glass)
    size, panel = blur_view(replace(setup.hardware.panel, invert="auto", settle_ms="auto"))
    buses = setup.with_hardware(panel=panel).buses(size)
    with open_rig(sensor, tuned_panel(measured, panel), size, buses) as rig:
        check_spi_clock(rig)
        return measure_blur(rig, sensor, panel, size.width)


def _with_blur(calibration: RigCalibration, blur: BlurFit) -> RigCalibration:
    """An axis that the target did not show keeps an earlier measurement."""
    if blur.psf is None:
        return calibration
    across = blur.psf.across if blur.shows[0] else calibration.psf_across or blur.psf.across
    down = blur.psf.down if blur.shows[1] else calibration.psf_down or blur.psf.down
    width = round(max(across.width, down.width), 2)
    return replace(calibration, blur_pixels=width, psf_across=across, psf_down=down)


def _blur_warnings(blur: BlurFit, hardware: Hardware) -> list[str]:
    if blur.fault:
        return [f"the blur is not measured from the edge or lamp in view: {blur.fault}."]
    expected = stated_psf(hardware.sensor, hardware.panel).width
    if blur.psf and expected and blur.psf.width > max(2 * expected, 1):
        return [
            f"the blur is {blur.psf.width / expected:.1f} times what the sensor's width gives, and "
            "captures will undo that much. If the edge was soft or the lamp large, calibrate again."
        ]
    return []


def _overridden(panel: PanelSettings, glass: Glass) -> list[str]:
    """Settings that win over the measured ones, and will do harm."""
    complaints = []
    if panel.invert not in ("auto", glass.invert):
        complaints.append("panel.invert is the wrong way round")
    if panel.settle_ms != "auto" and panel.settle_ms < glass.settle_ms:
        complaints.append(f"panel.settle_ms is under the measured {glass.settle_ms:g}")
    return [
        f'{each}, and the config overrides a calibration. Set it to "auto".' for each in complaints
    ]


def _dim_bands(chip: Chip, white: tuple[float, ...]) -> list[str]:
    """The first sensor's visible bands that the lamp leaves too dark to be trusted."""
    bands = zip(chip.wavelengths[:-1], chip.pictured, strict=False)
    counts = {nm: white[chip.channels.index(name)] for nm, name in bands}
    return [
        f"the lamp has little light at {nm} nm, so that band will be noisy and tinted by the "
        "others. For a true spectrum, use daylight or a full-spectrum lamp."
        for nm, count in counts.items()
        if count < _DIM_BAND * median(counts.values())
    ]


def _greatest_loss(hardware: Hardware) -> float | None:
    if not (hardware.calibration and hardware.calibration.falloff):
        return None
    light = falloff_map(hardware, Size(*(side // _FINE_PITCH for side in hardware.panel.pixels)))
    return None if light is None else round(1 - float(light.min()), 3)
