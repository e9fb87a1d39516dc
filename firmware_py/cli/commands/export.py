"""slopecam export"""

from argparse import Namespace

from firmware_py.capture.export import write_readings
from firmware_py.capture.folder import CaptureFolder
from firmware_py.capture.playback import Playback
from firmware_py.cli.destination import make_folder
from firmware_py.cli.output import print_result, warn
from firmware_py.sensing.calibration import calibrate


def run(args: Namespace) -> int:
    calibration = calibrate(Playback(CaptureFolder(args.capture)).readings())
    warn(calibration.warnings)
    make_folder(args.output)
    print_result(str(write_readings(args.output, calibration.measurements)))
    return 0
