"""Counting a journal's patterns and frames without NumPy, which takes a Pi seconds to load.

This is for showing a status. What a run goes on from is in summary.py, and a test holds the two
to the same counts.
"""

import mmap
import struct
import zlib
from array import array
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator
from itertools import accumulate, pairwise
from pathlib import Path
from typing import Any, NamedTuple

from firmware_py.base.errors import InputError
from firmware_py.hardware.sensors.chips import CHIPS, Chip

LEAST_COVERED = 0.35
"""A streamed frame counts as taken if the sensor integrated for this share of it. With less, its
value would come from its neighbours' samples and the prior, so a retake is worth its time."""

_PATTERN, _COMPLEMENT, _, _VOID = range(4)
_FRAME, _SAMPLE, _FORMAT_1 = b"\xa5F", b"\xa5L", b"\xa5S"


class Tally(NamedTuple):
    patterns: int
    frames: int
    remaining: int


class _Frame(NamedTuple):
    kind: int
    run: int
    row: int
    start: float


class _Samples:
    """One sensor's unclipped samples in one run."""

    def __init__(self) -> None:
        self.frames: set[int] = set()
        self.began, self.seconds = array("d"), array("d")
        self.usual = 0.0

    def add(self, chip: Chip, frame: int, began: float, seconds: float, steps: int) -> None:
        self.frames.add(frame)
        self.began.append(began)
        # Single conversions stand for the pauses between them too, and `steps` make a sample.
        self.seconds.append(seconds if chip.integrates else max(seconds, chip.step_seconds))
        self.usual = seconds if chip.integrates else steps * chip.step_seconds


def tally_journal(folder: Path, manifest: dict[str, Any]) -> Tally:
    """How far the capture in that folder has got. `manifest` has the fields of capture.json."""
    sensor = manifest["hardware"]["sensor"]
    # The first releases stored no ports.
    sensors = len(sensor.get("ports", ())) or 1
    frames, spoiled, samples = _read(folder, CHIPS[sensor["chip"]], sensors)
    taken: set[int] = set()
    for run, by_sensor in samples.items():
        lead = by_sensor[min(by_sensor)]
        own = {number: frame for number, frame in frames.items() if frame.run == run}
        if manifest.get("streamed"):
            good = {number for number in _covered(own, lead) if own[number].kind <= _COMPLEMENT}
        else:
            good = {number for number in lead.frames & own.keys() if own[number].kind == _PATTERN}
            if manifest["settings"]["pairs"]:
                good = {n for n in good if n + 1 in lead.frames and _is_pair(own, n)}
        taken.update(own[number].row for number in good - spoiled)
    rows = _read_rows(folder / "rows.npy")
    patterns = sum(row in taken for row in rows)
    return Tally(patterns, max(frames, default=-1) + 1, len(rows) - patterns)


def _is_pair(frames: dict[int, _Frame], first: int) -> bool:
    second = frames.get(first + 1)
    return second is not None and (second.kind, second.row) == (_COMPLEMENT, frames[first].row)


def _covered(frames: dict[int, _Frame], samples: _Samples) -> Iterator[int]:
    totals = array("d", accumulate(samples.seconds))

    def integrated(moment: float) -> float:
        if (last := bisect_right(samples.began, moment) - 1) < 0:
            return 0.0
        return totals[last] - max(samples.began[last] + samples.seconds[last] - moment, 0)

    for (number, frame), (later, following) in pairwise(frames.items()):
        needed = LEAST_COVERED * min(following.start - frame.start, 2 * samples.usual)
        seen = integrated(following.start) - integrated(frame.start)
        if later == number + 1 and seen and seen >= needed:
            yield number


def _read(
    folder: Path, chip: Chip, sensors: int
) -> tuple[dict[int, _Frame], set[int], dict[int, dict[int, _Samples]]]:
    """The frames by number, the numbers that are void, and the samples by run and sensor."""
    channels = len(chip.channels)
    layouts = {
        _FRAME: struct.Struct("<2xBIIIdf8x"),
        _SAMPLE: struct.Struct(f"<2xB?IIdf4xI{4 * channels + 4}x"),
        _FORMAT_1: struct.Struct(f"<2xB?III14xH{channels}H{2 * channels * (sensors - 1) + 4}x"),
    }
    frames: dict[int, _Frame] = {}
    spoiled: set[int] = set()
    samples: dict[int, dict[int, _Samples]] = defaultdict(lambda: defaultdict(_Samples))
    for mark, fields in _records(folder / "journal.bin", layouts):
        if mark == _SAMPLE:
            place, clipped, run, number, *window = fields
            own = samples[run][place]
            if not clipped:
                own.add(chip, number, *window)
            continue
        if mark == _FRAME:
            kind, run, number, row, top, sweep = fields
        else:
            (kind, clipped, run, number, row, steps, *counts), top, sweep = fields, 0, 0
            # Its one flag is for all sensors.
            if kind != _VOID and not (clipped and max(counts) >= chip.least_clipped(steps)):
                samples[run][0].frames.add(number)
        if kind == _VOID:
            spoiled.update(range(row, number + 1))
        else:
            frames[number] = _Frame(kind, run, row, top + sweep)
    return frames, spoiled, samples


def _records(path: Path, layouts: dict[bytes, struct.Struct]) -> Iterator[tuple[bytes, Any]]:
    """The mark and the fields of each record whose checksum is right."""
    if not path.stat().st_size:
        return
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, prot=mmap.PROT_READ) as data:
        start = 0
        while (start := data.find(_FRAME[:1], start)) >= 0:
            layout = layouts.get(mark := data[start : start + 2])
            record = data[start : start + layout.size] if layout else b""
            is_whole = zlib.crc32(record[:-4]).to_bytes(4, "little") == record[-4:]
            if layout and len(record) == layout.size and is_whole:
                yield mark, layout.unpack(record)
                start += layout.size
            else:
                start += 1


def _read_rows(path: Path) -> list[int]:
    """The plan's rows, from an NPY file of version 1 that holds little-endian uint32."""
    data = path.read_bytes()
    body = data[10 + int.from_bytes(data[8:10], "little") :]
    if not data.startswith(b"\x93NUMPY\x01") or b"'<u4'" not in data[:40] or len(body) % 4:
        raise InputError(f"{path} is missing or damaged: it holds no list of rows.")
    return [row for (row,) in struct.iter_unpack("<I", body)]
