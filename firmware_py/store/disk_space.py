"""Disk space: enough of it before a capture, and a little held back to record a failure."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from firmware_py.base.errors import SlopecamError
from firmware_py.base.size import Size
from firmware_py.hardware.sensors.chips import CHIPS
from firmware_py.store.manifest import Manifest
from firmware_py.store.records import FRAME_TYPE, sample_type

# About as many anytime images as a capture saves: 32 previews, and the final solve's iterations.
_IMAGES = 100
_DISK_BLOCK = 4096
_RESERVE = 4 * _DISK_BLOCK
# References and retakes, beside the patterns.
_FRAMES_PER_PATTERN = 1.2
# A stream on slow glass has about this many, and on a usual TFT under half as many.
_SAMPLES_PER_FRAME = 10
# The single conversions in a frame period of 0.1 s, which only dim light or slow glass exceeds.
_CONVERSIONS_PER_FRAME = 75


def journal_bytes(manifest: Manifest) -> int:
    """What the patterns that are still to be taken will add to the journal."""
    frames = (manifest.planned - manifest.patterns) * (1 + manifest.settings.pairs)
    sensor, samples = manifest.hardware.sensor, _SAMPLES_PER_FRAME if manifest.streamed else 1
    if manifest.streamed and not CHIPS[sensor.chip].integrates:
        samples = _CONVERSIONS_PER_FRAME
    samples *= len(sensor.ports) or 1
    record = FRAME_TYPE.itemsize + samples * sample_type(len(CHIPS[sensor.chip].channels)).itemsize
    return round(frames * _FRAMES_PER_PATTERN * record)


def free_bytes(folder: Path) -> int:
    """The space that is left on the disk of `folder`."""
    return shutil.disk_usage(folder).free


def check_space(
    folder: Path, manifest: Manifest, *, for_images: bool = True, more: int = 0
) -> None:
    """Raise SlopecamError unless the rest of the capture, and `more` bytes, fit on that disk."""
    needed = journal_bytes(manifest) + _RESERVE + more
    if for_images:
        # A PNG takes up to a byte a value, and a TIFF and the plan's two files four each.
        sensor, cells = manifest.hardware.sensor, Size.parse(manifest.settings.size).cells
        values, named = cells * len(CHIPS[sensor.chip].pictured), len(sensor.ports)
        needed += (_IMAGES + named) * (values + _DISK_BLOCK) + 4 * (1 + named) * values + 8 * cells
    if (free := free_bytes(folder)) < needed:
        raise SlopecamError(
            f"not enough disk space: the capture needs {needed / 1e6:.2f} MB, and {folder} has "
            f"{free / 1e6:.2f} MB free. Make room with `slopecam delete`, or lower --size."
        )


@contextmanager
def holding_back_space(folder: Path) -> Iterator[None]:
    """Reserve some space meanwhile, so that the manifest can say that the disk filled."""
    reserve = folder / ".ballast"
    with suppress(OSError):
        reserve.write_bytes(bytes(_RESERVE))
    try:
        yield
    finally:
        with suppress(OSError):
            reserve.unlink()
