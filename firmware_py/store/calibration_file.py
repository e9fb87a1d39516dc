"""calibration.json: the latest calibration, and the rig that it is for."""

import os
from pathlib import Path
from typing import Annotated

import msgspec
from msgspec import Meta, Struct

from firmware_py.base.errors import InputError
from firmware_py.files.text import read_text
from firmware_py.files.writing import write_atomically
from firmware_py.store.calibration import RigCalibration
from firmware_py.store.manifest import Hardware

_FORMAT = 1
_LARGEST_BYTES = 1 << 16
_REMEDY = "Run `slopecam calibrate`, or delete the file."


class _Rig(Struct, frozen=True, forbid_unknown_fields=True):
    simulated: bool
    driver: str
    glass: tuple[int, int, int, int]
    """Width, height, column offset and row offset."""
    chip: str
    channels: tuple[str, ...]

    @classmethod
    def of(cls, hardware: Hardware) -> "_Rig":
        panel, sensor = hardware.panel, hardware.sensor
        glass = *panel.pixels, panel.column_offset, panel.row_offset
        return cls(bool(hardware.simulation), panel.driver, glass, sensor.chip, sensor.channels)

    def difference(self, other: "_Rig") -> str | None:
        if self.simulated != other.simulated:
            return "the simulator" if self.simulated else "a real camera"
        if (self.driver, self.glass) != (other.driver, other.glass):
            return "another panel"
        return None if self == other else "other sensors"


class _Version(Struct):
    format: Annotated[int, Meta(ge=1)]


class _File(_Version, forbid_unknown_fields=True):
    rig: _Rig
    calibration: RigCalibration

    def __post_init__(self) -> None:
        whites, channels = len(self.calibration.white), len(self.rig.channels)
        if whites not in (0, channels):
            raise ValueError(f"white needs a number for each of {channels} channels, not {whites}")


def save_calibration(path: Path, hardware: Hardware, calibration: RigCalibration) -> None:
    """Store the calibration, with what identifies its rig."""
    content = msgspec.json.encode(_File(_FORMAT, _Rig.of(hardware), calibration))
    write_atomically(path, msgspec.json.format(content) + b"\n", durable=True)


def load_calibration(path: Path, hardware: Hardware) -> tuple[RigCalibration | None, list[str]]:
    """The calibration if there is one for this rig, and a warning if it is for another."""
    if not os.path.exists(path):  # noqa: PTH110 (Path.exists raises in a forbidden folder)
        return None, []
    stored = _read(path)
    if other := stored.rig.difference(_Rig.of(hardware)):
        return None, [f"{path} is not used: it was measured with {other}. {_REMEDY}"]
    return stored.calibration, []


def read_calibration(path: Path, hardware: Hardware) -> RigCalibration:
    """The calibration in a file that the user has named, which must be for this rig."""
    stored = _read(path)
    if other := stored.rig.difference(_Rig.of(hardware)):
        raise InputError(f"{path} does not suit this capture: it was measured with {other}.")
    return stored.calibration


def _read(path: Path) -> _File:
    text = read_text(path, limit=_LARGEST_BYTES)
    try:
        if (version := msgspec.json.decode(text, type=_Version).format) > _FORMAT:
            raise InputError(
                f"{path} has format {version}, and this slopecam reads up to {_FORMAT}. "
                "Upgrade slopecam, or run `slopecam calibrate`."
            )
        return msgspec.json.decode(text, type=_File)
    except (msgspec.DecodeError, RecursionError) as error:
        raise InputError(f"{path} is damaged: {error!s:.200}. {_REMEDY}") from None
