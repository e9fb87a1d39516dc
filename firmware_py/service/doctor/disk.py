"""The check that there is room for a capture."""

import os
import tempfile
from datetime import datetime

from firmware_py.base.errors import SlopecamError
from firmware_py.camera.setup import CameraSetup
from firmware_py.service.doctor.outcome import Check
from firmware_py.store.captures import new_manifest
from firmware_py.store.disk_space import check_space, free_bytes
from firmware_py.store.settings import CaptureSettings

# A judgement: below this the system's own logs can fill the disk during a long capture.
_LITTLE_BYTES = 100e6


def check_disk(setup: CameraSetup, settings: CaptureSettings) -> Check:
    """Check that the captures folder is writable, with room for a capture at these settings."""
    root = setup.store.root
    # The first capture makes the folder, and a check should leave nothing behind.
    folder = next(path for path in (root, *root.parents) if os.path.lexists(path))
    try:
        check_space(folder, new_manifest(settings, setup.hardware, datetime.now()))
        with tempfile.TemporaryFile(dir=folder, buffering=0) as trial:
            trial.write(b"\0")
        free = free_bytes(folder)
    except SlopecamError as error:
        return Check("disk", "failed", str(error))
    except OSError as error:
        problem = f"cannot write in {folder} ({error.strerror})."
        return Check("disk", "failed", f"{problem} Correct that, or name another --captures.")
    room = f"{free / 1e6:.0f} MB are free for {root}."
    if free < _LITTLE_BYTES:
        return Check("disk", "warning", f"only {room} Move old captures away.")
    return Check("disk", "ok", room)
