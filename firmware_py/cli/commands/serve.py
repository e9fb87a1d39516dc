"""slopecam serve"""

import logging
import time
from argparse import Namespace

import msgspec

from firmware_py.base.size import SMALLEST_SIZE
from firmware_py.camera.config import load_config, override
from firmware_py.camera.setup import CameraSetup
from firmware_py.cli.signals import catching_stops
from firmware_py.files.writing import make_folder
from firmware_py.service.daemon import serve


def run(args: Namespace) -> int:
    logging.basicConfig(format="slopecam: %(message)s", level=logging.INFO)
    config = load_config(args.config)
    flags = {key: value for key in ("http", "control") if (value := getattr(args, key)) is not None}
    config = msgspec.structs.replace(config, service=override(config.service, flags))
    setup = CameraSetup.of(config, args.captures, args.sim)
    if args.sim:
        setup.buses(SMALLEST_SIZE)  # A scene that cannot be read should be refused now.
    make_folder(setup.store.root)
    stops: list[int] = []

    def wait_for_stop(seconds: float) -> bool:
        time.sleep(seconds)
        return bool(stops)

    with catching_stops(stops.append):
        serve(setup, config, wait_for_stop)
    return 0
