"""Fail with the reason if this release would refuse the config that is named."""

import sys
from pathlib import Path

from firmware_py.base.errors import InputError
from firmware_py.camera.config import load_config

try:
    load_config(Path(sys.argv[1]))
except InputError as error:
    sys.exit(f"slopecam: {error}")
