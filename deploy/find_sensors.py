"""Say which lines the named config needs for the sensor that is on the bus, if it lacks them."""

import sys
from contextlib import suppress
from pathlib import Path

from firmware_py.base.errors import SlopecamError
from firmware_py.camera.config import load_config
from firmware_py.hardware.buses import SystemBuses
from firmware_py.hardware.claim import borrow_camera
from firmware_py.hardware.sensors.detect import advise, find_chips

# The bus may come on only with a reboot, or the camera be in use. `slopecam doctor` looks again.
with suppress(SlopecamError):
    settings = load_config(Path(sys.argv[1])).sensor
    with borrow_camera(settings.bus):
        found = find_chips(settings, SystemBuses())
    if advice := advise(settings, found):
        sys.stdout.write(f"{sys.argv[1]} names a sensor that is not there. {advice}\n")
