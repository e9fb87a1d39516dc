"""The checks that must run as the camera's owner: in the daemon if there is one, else here."""

from firmware_py.capture.settings import CaptureSettings
from firmware_py.capture.station import Station
from firmware_py.errors import BusyError
from firmware_py.service.doctor.check import Check, skipped
from firmware_py.service.doctor.hardware import HARDWARE_CHECKS, check_hardware
from firmware_py.service.doctor.storage import STORAGE_CHECKS, check_disk, check_kernels
from firmware_py.service.queue import CaptureQueue

OWNER_CHECKS = (*HARDWARE_CHECKS, *STORAGE_CHECKS)


def examine_in_daemon(queue: CaptureQueue, defaults: CaptureSettings) -> list[Check]:
    try:
        # The kernels too: their probe beside a solver could break the unit's memory cap.
        with queue.borrowing_camera():
            hardware = check_hardware(queue.station, defaults)
            return [*hardware, check_disk(queue.station, defaults), check_kernels(in_daemon=True)]
    except BusyError as error:
        return skipped(OWNER_CHECKS, str(error))


def examine_directly(station: Station, defaults: CaptureSettings, config_ok: bool) -> list[Check]:
    hardware = skipped(HARDWARE_CHECKS, "it needs the config.")
    if config_ok:
        try:
            with station.claim():
                hardware = check_hardware(station, defaults)
        except BusyError as error:
            hardware = skipped(HARDWARE_CHECKS, str(error))
    return [*hardware, check_disk(station, defaults), check_kernels(in_daemon=False)]
