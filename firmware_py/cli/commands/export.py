"""slopecam export"""

from argparse import Namespace

from firmware_py.capture.export import write_readings
from firmware_py.capture.folder import CaptureFolder
from firmware_py.capture.playback import Playback
from firmware_py.capture.sources import chosen_source
from firmware_py.cli.desks import path_or_capture
from firmware_py.cli.destination import make_folder
from firmware_py.cli.output import print_result, warn


def run(args: Namespace) -> int:
    playback = Playback(CaptureFolder(path_or_capture(args.capture)))
    calibration, retouch = chosen_source(playback, args.channel)
    warn(calibration.warnings)
    make_folder(args.output)
    print_result(str(write_readings(args.output, calibration.measurements, retouch)))
    return 0
