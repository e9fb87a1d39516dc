"""The check that the blur and the fall-off can be corrected."""

from firmware_py.base.size import Size
from firmware_py.hardware.geometry import Geometry
from firmware_py.service.doctor.outcome import Check
from firmware_py.store.manifest import Hardware
from firmware_py.store.optics import blur_cells, resolution_warnings


def check_optics(hardware: Hardware, size: Size) -> Check:
    """Say what the rig's dimensions give, or which of them is missing."""
    sensor, panel = hardware.sensor, hardware.panel
    view = "Give sensor.distance_mm for the field of view."
    if geometry := Geometry.of(size, sensor, panel):
        view = "The picture takes in {:.0f} by {:.0f} degrees.".format(*geometry.field_of_view)
    if too_fine := resolution_warnings(hardware, size):
        return Check("optics", "warning", too_fine[0])
    if blur := blur_cells(hardware, size):
        return Check("optics", "ok", f"at {size} the sensor is {blur:.2g} cells wide. {view}")
    if sensor.width_mm == 0:
        return Check("optics", "ok", f"sensor.width_mm is 0, so the blur is left as it is. {view}")
    missing = ["panel.pitch_mm"] * (panel.pitch_mm == "auto")
    missing += ["sensor.width_mm"] * (not sensor.active_width_mm)
    return Check(
        "optics",
        "warning",
        f"the sensor's blur is not corrected. Give {' and '.join(missing)} in the config, or run "
        "`slopecam calibrate` facing a sharp edge.",
    )
