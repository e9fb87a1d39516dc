"""A journal's frames and samples as two tables of plain numbers, for other software."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from firmware_py.hardware.sensors.chips import CHIPS
from firmware_py.hardware.sensors.settings import SensorSettings
from firmware_py.store.journal import JournalReader

# Times to the microsecond, whatever the size of the clock's numbers.
_FORMATS = {"float64": "%.6f", "float32": "%.7g"}


def write_raw(folder: Path, journal: Path, sensor: SensorSettings) -> list[Path]:
    """Write every whole record, with the names that docs/capture-format.md gives its fields."""
    frames, samples, stands = JournalReader(journal, sensor, sums=False).read()
    shown = {
        name: frames[name] for name in ("run", "frame", "kind", "row", "top", "sweep", "spread")
    }
    names = "run", "frame", "sensor", "began", "seconds", "gain", "steps", "clipped"
    counts = dict(zip(CHIPS[sensor.chip].channels, samples["counts"].T, strict=True))
    return [
        _write_table(folder / "frames.csv", shown | {"valid": stands}),
        _write_table(folder / "samples.csv", {name: samples[name] for name in names} | counts),
    ]


def _write_table(path: Path, columns: dict[str, NDArray[np.generic]]) -> Path:
    formats = [_FORMATS.get(column.dtype.name, "%d") for column in columns.values()]
    table = np.rec.fromarrays(list(columns.values()))
    np.savetxt(path, table, formats, ",", header=",".join(columns), comments="")
    return path
