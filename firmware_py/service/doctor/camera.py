"""The checks that need the camera to themselves. A daemon runs them if there is one."""

from firmware_py.base.errors import BusyError
from firmware_py.camera.local import LocalCamera
from firmware_py.camera.setup import CameraSetup
from firmware_py.service.doctor.disk import check_disk
from firmware_py.service.doctor.hardware import HARDWARE_CHECKS, check_hardware
from firmware_py.service.doctor.kernel_cache import check_kernels
from firmware_py.service.doctor.outcome import Check, skipped
from firmware_py.store.settings import CaptureSettings

CAMERA_CHECKS = (*HARDWARE_CHECKS, "disk", "kernels")


def check_in_daemon(camera: LocalCamera, defaults: CaptureSettings) -> list[Check]:
    """Run the checks as the daemon, or skip them while it has a capture."""
    try:
        # The kernels too: their probe beside a solver could break the unit's memory cap.
        with camera.borrowing_hardware("the doctor"):
            hardware = check_hardware(camera.setup, defaults)
            return [*hardware, check_disk(camera.setup, defaults), check_kernels(in_daemon=True)]
    except BusyError as error:
        return skipped(CAMERA_CHECKS, str(error))


def check_directly(setup: CameraSetup, defaults: CaptureSettings, config_ok: bool) -> list[Check]:
    """Run the checks in this process. Those of the hardware are skipped if it is in use."""
    hardware = skipped(HARDWARE_CHECKS, "it needs the config.")
    if config_ok:
        try:
            with setup.claim():
                hardware = check_hardware(setup, defaults)
        except BusyError as error:
            hardware = skipped(HARDWARE_CHECKS, str(error))
    return [*hardware, check_disk(setup, defaults), check_kernels(in_daemon=False)]
