"""slopecam export"""

from argparse import Namespace

from firmware_py.base.errors import InputError
from firmware_py.camera.connect import path_or_capture
from firmware_py.cli.output import print_result, warn
from firmware_py.files.writing import make_folder
from firmware_py.inputs.captures import chosen_source
from firmware_py.inputs.tables.export import write_readings
from firmware_py.inputs.tables.raw_export import write_raw
from firmware_py.preprocess.capture_reader import CaptureReader
from firmware_py.store.folder import CaptureFolder


def run(args: Namespace) -> int:
    reader = CaptureReader(folder := CaptureFolder(path_or_capture(args.capture)))
    if args.raw:
        if args.channel:
            raise InputError("--raw writes every channel: leave out --channel.")
        warn(*reader.damage)
        make_folder(args.output)
        for path in write_raw(args.output, folder.journal, reader.manifest.hardware.sensor):
            print_result(str(path))
        return 0
    preprocessed, corrections = chosen_source(reader, args.channel)
    warn(*preprocessed.warnings)
    make_folder(args.output)
    whole = preprocessed.measurements.in_grey()
    if chroma := int((~preprocessed.measurements.plan.is_grey).sum()):
        warn(
            f"a table has no patterns in colour, so {chroma} are left out, and its picture will be "
            "grey. `slopecam reconstruct` of the capture itself gives the colour."
        )
    tables = {"readings": whole}
    if bands := corrections.bands:  # A table is grey or colour, so each band gets its own.
        tables = {f"readings-{name}": whole.channel(k) for k, name in enumerate(bands.bands)}
    for stem, measurements in tables.items():
        print_result(str(write_readings(args.output, measurements, corrections.gains, stem)))
    return 0
