"""Fail with the reason if this release would refuse the config that is named."""

import sys
from pathlib import Path

from firmware_py.config import load_config
from firmware_py.errors import InputError

try:
    load_config(Path(sys.argv[1]))
except InputError as error:
    sys.exit(f"slopecam: {error}")
