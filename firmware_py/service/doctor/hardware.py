"""The buses, the sensor and the panel, each tried as far as the others allow."""

from contextlib import ExitStack, closing, suppress

from firmware_py.acquire.spi_clock import check_spi_clock
from firmware_py.base.errors import HardwareError, InputError, SlopecamError, explain
from firmware_py.base.size import Size
from firmware_py.camera.setup import CameraSetup
from firmware_py.hardware.buses import Buses
from firmware_py.hardware.panels.aperture import Aperture
from firmware_py.hardware.panels.factory import open_panel
from firmware_py.hardware.panels.settings import PanelSettings
from firmware_py.hardware.rig import Rig
from firmware_py.hardware.sensors.chips import CHIPS
from firmware_py.hardware.sensors.detect import advise, find_chips
from firmware_py.hardware.sensors.factory import open_sensor
from firmware_py.hardware.sensors.settings import SensorSettings
from firmware_py.service.doctor.light import LIGHT_CHECKS, check_light
from firmware_py.service.doctor.optics import check_optics
from firmware_py.service.doctor.outcome import Check, any_failed, attempt, skipped
from firmware_py.service.doctor.permissions import check_device_groups
from firmware_py.store.calibration import tuned_panel
from firmware_py.store.manifest import Hardware
from firmware_py.store.settings import CaptureSettings

_SETTING_CHECKS = ("size", "calibration", "optics")
_PART_CHECKS = ("sensor", "panel", *LIGHT_CHECKS)
HARDWARE_CHECKS = (*_SETTING_CHECKS, "permissions", "i2c", "spi", "gpio", *_PART_CHECKS)

_FITS_ANY_PANEL = Size(8, 8)


def check_hardware(setup: CameraSetup, defaults: CaptureSettings) -> list[Check]:
    """Run the `HARDWARE_CHECKS`, in order. The caller must have the camera to itself."""
    setup, display = _measure(setup)
    size = _FITS_ANY_PANEL
    with suppress(SlopecamError):  # The checks below tell of a missing display or a tiny region.
        size = Size.parse(setup.sized(defaults).size)
    setup = setup.framed(defaults)
    fit = attempt("size", lambda: _fit(size, setup.hardware.panel))
    if fit.state == "failed":
        setup, size = setup.framed(PanelSettings()), _FITS_ANY_PANEL
    hardware, calibration = _calibrate(setup)
    optics = check_optics(hardware, size)
    if fit.state == "failed":
        optics = Check("optics", "skipped", "it needs a size that fits.")
    if display:
        fit, calibration, optics = skipped(_SETTING_CHECKS, "it needs the display.")
    buses = setup.buses(size)
    i2c = attempt("i2c", lambda: _try_i2c(buses, hardware.sensor.bus))
    panel_buses = _check_panel_buses(buses, hardware.panel)
    panel_reachable = not (display or any_failed(panel_buses))
    if hardware.simulation:
        groups = Check("permissions", "skipped", "the rig is simulated.")
    else:
        groups = check_device_groups(hardware.panel, panel_reachable and i2c.state == "ok")
    if i2c.state == "failed":
        parts = skipped(_PART_CHECKS, "it needs the I2C bus.")
    else:
        parts = _check_parts(hardware, size, buses, panel_reachable)
    if display:
        parts = [display if check.name == "panel" else check for check in parts]
    return [fit, calibration, optics, groups, i2c, *panel_buses, *parts]


def _measure(setup: CameraSetup) -> tuple[CameraSetup, Check | None]:
    """The setup with a monitor's own size, and a failed check if the monitor does not match."""
    try:
        return setup.measured(), None
    except SlopecamError as error:
        return setup, Check("panel", "failed", str(error))


def _calibrate(setup: CameraSetup) -> tuple[Hardware, Check]:
    """The hardware with the stored calibration, as a new capture would have it."""
    try:
        hardware, warnings = setup.calibrated()
    except (InputError, OSError) as error:
        return setup.hardware, Check("calibration", "failed", explain(error))
    if warnings:
        return hardware, Check("calibration", "warning", " ".join(warnings))
    if not hardware.calibration:
        return hardware, Check("calibration", "ok", "there is none, so the defaults apply.")
    return hardware, Check("calibration", "ok", f"{setup.store.calibration} is used.")


def _check_panel_buses(buses: Buses, panel: PanelSettings) -> list[Check]:
    if panel.is_monitor:
        return skipped(("spi", "gpio"), "a monitor does not need it.")
    return [
        attempt("spi", lambda: _try_spi(buses, panel)),
        attempt("gpio", lambda: _try_pins(buses, panel)),
    ]


def _fit(size: Size, panel: PanelSettings) -> str:
    pitch = Aperture.of(size, panel).pitch
    return f"{size} cells fit the {panel.pixels} panel, each of {pitch}x{pitch} pixels."


def _try_i2c(buses: Buses, bus: int) -> str:
    with closing(buses.open_i2c(bus)):
        return f"bus {bus} opens."


def _try_spi(buses: Buses, panel: PanelSettings) -> str:
    with closing(buses.open_spi(*panel.spi_address, hz=panel.spi_hz, mode=panel.spi_mode)):
        return f"device {panel.spi} opens."


def _try_pins(buses: Buses, panel: PanelSettings) -> str:
    pins = panel.output_pins
    for pin in pins:
        buses.open_output(pin).close()
    return f"GPIO {' and '.join(map(str, pins))} can be driven."


def _describe_sensors(settings: SensorSettings) -> str:
    where = f"0x{settings.i2c_address:02X}"
    if settings.ports:
        where += f" on each listed port ({', '.join(map(str, settings.ports))})"
    if not CHIPS[settings.chip].ids:
        return f"the chip at {where} converts as an {settings.chip} does."
    return f"the chip at {where} has an ID accepted for a {settings.chip}."


def _check_parts(
    hardware: Hardware, size: Size, buses: Buses, panel_reachable: bool
) -> list[Check]:
    settings, panel_settings = hardware.sensor, tuned_panel(hardware.calibration, hardware.panel)
    checks: list[Check] = []
    with ExitStack() as opened:
        try:
            sensor = opened.enter_context(open_sensor(settings, buses, strict=True))
            checks.append(Check("sensor", "ok", _describe_sensors(settings)))
            if not panel_reachable:
                return checks + skipped(_PART_CHECKS[1:], "it needs a way to the panel.")
            panel = opened.enter_context(open_panel(panel_settings, size, buses))
            outcome = "holds the display" if panel_settings.is_monitor else "sent its start-up"
            checks.append(Check("panel", "ok", f"the {panel_settings.driver} driver {outcome}."))
            rig = Rig(buses.clock, sensor, panel, panel_settings.settle_seconds)
            rig.find_zero(size)
            if slowed := check_spi_clock(rig):
                checks[-1] = Check("panel", "warning", " ".join(slowed))
            return checks + check_light(rig, settings, size)
        except HardwareError as error:
            failed, *rest = _PART_CHECKS[len(checks) :]
            need = {"sensor": "the sensor", "panel": "the panel", "light": "readings"}[failed]
            advice = advise(settings, find_chips(settings, buses)) if failed == "sensor" else ""
            checks.append(Check(failed, "failed", f"{error} {advice}".strip()))
            return checks + skipped(rest, f"it needs {need}.")
