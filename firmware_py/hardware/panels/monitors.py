"""What the DRM and fbdev drivers share: finding and opening a display, and its error messages."""

import errno

from msgspec.structs import replace

from firmware_py.base.errors import HardwareError, InputError
from firmware_py.base.size import SMALLEST_SIDE, Size
from firmware_py.hardware.buses import Buses, reason
from firmware_py.hardware.devices import Device
from firmware_py.hardware.panels.settings import PanelSettings

_FINEST_MM, _COARSEST_MM = 0.015, 1.0
# Sizes are often rounded to centimetres.
_SQUARENESS = 0.08


def device_paths(settings: PanelSettings, buses: Buses, pattern: str) -> list[str]:
    """The configured device, or else all that match `pattern`. Raises HardwareError for none."""
    paths = buses.find_devices(pattern) if settings.device == "auto" else [settings.device]
    if not paths:
        raise HardwareError(
            f"there is no display at {pattern}. Plug the monitor in and reboot, with "
            "dtoverlay=vc4-kms-v3d in config.txt. To take a picture without hardware, add --sim."
        )
    return paths


def open_display(path: str, buses: Buses) -> Device:
    """Open a display's device file, or raise HardwareError with the fix."""
    try:
        return buses.open_device(path)
    except PermissionError as error:
        raise HardwareError(
            f"this user may not open the display at {path}. "
            "Run `sudo usermod -aG video $USER` and log in again."
        ) from error
    except OSError as error:
        raise HardwareError(
            f"cannot open the display at {path} ({reason(error)}). Check panel.device."
        ) from error


def with_display_size(settings: PanelSettings, frame: Size, path: str) -> PanelSettings:
    """The settings with the display's width and height, which they must not contradict."""
    glass = settings.glass_of(frame)
    has = f"the display at {path} has {frame} pixels"
    if glass != frame:
        has += f", of which the offsets leave {glass}"
    if min(glass) < SMALLEST_SIDE:
        raise InputError(f"{has}. Lower panel.column_offset and panel.row_offset.")
    for key, found in glass._asdict().items():
        if (stated := getattr(settings, key)) not in ("auto", found):
            remedy = "Leave the key out, or connect that display"
            if stated in glass:
                remedy = "Leave width and height out, and turn the picture with rotation = 90"
            raise InputError(f"panel.{key} is {stated}, but {has}. {remedy}.")
    return replace(settings, width=glass.width, height=glass.height)


def with_display_pitch(settings: PanelSettings, frame: Size, millimetres: Size) -> PanelSettings:
    """The settings with the pitch that the display's own size gives, if they have none."""
    across, down = (mm / pixels for mm, pixels in zip(millimetres, frame, strict=True))
    # Many a controller board reports no size, only an aspect ratio, or that of another panel.
    is_credible = _FINEST_MM < across < _COARSEST_MM and abs(down / across - 1) < _SQUARENESS
    if settings.pitch_mm != "auto" or not is_credible:
        return settings
    return replace(settings, pitch_mm=round(across, 4))


def display_error(path: str, error: OSError) -> HardwareError:
    """The error to raise for an ioctl that failed on an open display."""
    if error.errno in (errno.EACCES, errno.EBUSY):
        return HardwareError(
            f"a desktop or another program holds the display at {path}. Stop it, or boot to the "
            "console with `sudo raspi-config nonint do_boot_behaviour B1`."
        )
    return HardwareError(
        f"the display at {path} does not work ({reason(error)}). "
        "Check the monitor's cable and power, and that panel.device suits panel.driver."
    )
