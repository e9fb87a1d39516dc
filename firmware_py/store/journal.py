"""Reading and writing journal.bin, which holds every frame and every sample of a capture.

It is a plain run of records, each with its own mark and checksum, so a reader can find the next
record after any damage. A capture that was begun in format 1 goes on in format 2, in the same file.
"""

import os
import threading
import zlib
from contextlib import suppress
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from firmware_py.base.arrays import Integers
from firmware_py.hardware.interfaces import Exposure, TimedSample, Update
from firmware_py.hardware.sensors.chips import CHIPS
from firmware_py.hardware.sensors.settings import SensorSettings
from firmware_py.store import format_1
from firmware_py.store.averaging import Averager
from firmware_py.store.records import (
    FRAME_MARK,
    FRAME_TYPE,
    SAMPLE_MARK,
    Frame,
    Journal,
    Kind,
    Records,
    sample_type,
)

_CHECKSUM_BYTES = 4
# Read at a time, so that single conversions never all lie in memory.
_PORTION_BYTES = 1 << 20
# With the time that a sync itself takes, a power cut then costs under a second.
_SYNC_SECONDS = 0.4


class JournalReader:
    """Reads a journal, also one that is still growing."""

    def __init__(self, path: Path, sensor: SensorSettings, sums: bool = True) -> None:
        """Without `sums`, single conversions stay as they are."""
        self._path, self._sensor = path, sensor
        self._types = {
            FRAME_MARK: FRAME_TYPE,
            SAMPLE_MARK: sample_type(len(CHIPS[sensor.chip].channels)),
            format_1.MARK: format_1.record_type(len(sensor.channels)),
        }
        self._whole = {mark: bytearray() for mark in self._types}
        self._samples = Averager(CHIPS[sensor.chip], self._types[SAMPLE_MARK], sums)
        self._latest = np.zeros(0, self._types[SAMPLE_MARK])
        """The samples of the newest frame. A later record that comes before them is a repeat."""
        self._position = self._unreadable = self._repeated_samples = self._repeated_frames = 0
        self._run = b""

    def read(self) -> Journal:
        """Every whole record so far, once and in order, with conversions summed into samples."""
        with suppress(FileNotFoundError), self._path.open("rb") as file:
            file.seek(self._position)
            rest = b""
            while portion := file.read(_PORTION_BYTES):
                used = self._parse(data := rest + portion)
                self._position, rest = self._position + used, data[used:]
                new, self._whole[SAMPLE_MARK] = self._whole[SAMPLE_MARK], bytearray()
                self._add_samples(np.frombuffer(new, self._types[SAMPLE_MARK]))
        written = [
            np.frombuffer(self._whole[m], self._types[m]) for m in (FRAME_MARK, format_1.MARK)
        ]
        frames, old = (each[_first_writings(each)] for each in written)
        self._repeated_frames = _count_shown(*written) - _count_shown(frames, old)
        samples = self._samples.samples()
        old_frames, old_samples = format_1.frames_and_samples(old, self._sensor)
        journal = Journal.of(np.r_[old_frames, frames], np.r_[old_samples, samples])
        # Where a run's start is lost, its first frame stands in for unknown ones, so it is void.
        numbers, runs = (journal.frames[name].astype(np.int64) for name in ("frame", "run"))
        journal.stands[(np.diff(numbers, prepend=-1) > 1) & (np.diff(runs, prepend=-1) > 0)] = False
        return journal

    def faults(self, frames: int) -> list[str]:
        """What is wrong with a journal that has had at least so many frames, in short phrases."""
        numbers = self.read().frames["frame"]
        frames = max(frames, int(numbers[-1]) + 1 if len(numbers) else 0)
        counts = {
            f"of its {frames} frames are missing": frames - len(numbers),
            "bytes cannot be read": self._unreadable,
            "records are there twice": self._repeated_frames + self._repeated_samples,
        }
        return [f"{count} {what}" for what, count in counts.items() if count > 0]

    def _add_samples(self, new: Records) -> None:
        known, both = len(self._latest), np.r_[self._latest, new]
        places, order = _first_writings(both), _order(both)
        if known:
            places = places[order[places] >= order[0]]
        fresh = both[places[places >= known]]
        self._repeated_samples += len(new) - len(fresh)
        self._latest = both[places[order[places] == order.max(initial=0)]]
        self._samples.add(fresh)

    def _parse(self, data: bytes) -> int:
        """Keep the whole records. Gives the end of the last, since what follows may yet grow."""
        sizes = {mark: layout.itemsize for mark, layout in self._types.items()}
        runs_at = {
            mark: layout.fields["run"][1] for mark, layout in self._types.items() if layout.fields
        }
        start = end = 0
        while (start := data.find(FRAME_MARK[:1], start)) >= 0:
            mark = data[start : start + 2]
            record = data[start : start + sizes.get(mark, 0)]
            if len(record) == sizes.get(mark) and _with_checksum(record) == record:
                self._whole[mark] += record
                run = record[runs_at[mark] : runs_at[mark] + 4]
                # A kill or a power cut may tear a run's last record. The next begins with a frame.
                if run == self._run or (not self._run and mark != FRAME_MARK):
                    self._unreadable += start - end
                self._run = run
                start = end = start + len(record)
            else:
                start += 1
        return end


class JournalWriter:
    """Appends one run. The disk is synced beside the capture, never in its way."""

    def __init__(self, path: Path, sensor: SensorSettings) -> None:
        frames, samples, _ = JournalReader(path, sensor).read()
        last = [each[["run", "frame"]][-1].item() for each in (frames, samples) if len(each)]
        self.run, self.frames = (number + 1 for number in max(last, default=(-1, -1)))
        self._chip, self._sample_type = CHIPS[sensor.chip], samples.dtype
        self._recent = bytearray(), bytearray()
        self._file = path.open("ab", buffering=0)
        self._failure: OSError | None = None
        self._closing = threading.Event()
        self._syncer = threading.Thread(target=self._keep_syncing, daemon=True)
        self._syncer.start()

    def add_frame(self, frame: Frame, update: Update) -> None:
        """Write a frame that has been shown. It takes the number `frames`."""
        times = update.top, update.bottom - update.top, update.spread
        self._write(FRAME_TYPE, FRAME_MARK, frame.kind, self.run, self.frames, frame.row, *times)
        self.frames += 1

    def add_sample(self, sample: TimedSample, exposure: Exposure) -> None:
        """Write a sample that was read after the last frame."""
        whose = sample.sensor, sample.clipped, self.run, self.frames - 1
        window = sample.began, sample.seconds
        self._write(self._sample_type, SAMPLE_MARK, *whose, *window, *exposure, sample.counts)

    def void(self, first: int) -> None:
        """Mark the frames from `first` on as spoiled. They and their samples stay."""
        self._write(FRAME_TYPE, FRAME_MARK, Kind.VOID, self.run, self.frames - 1, first, 0, 0, 0)

    def recent(self) -> Journal:
        """What has been written since the last `forget`, without reading the file."""
        frames, samples = map(bytes, self._recent)
        averager = Averager(self._chip, self._sample_type)
        averager.add(np.frombuffer(samples, self._sample_type))
        return Journal.of(np.frombuffer(frames, FRAME_TYPE), averager.samples())

    def forget(self) -> None:
        """Begin `recent` anew, so that memory does not grow with the capture."""
        self._recent = bytearray(), bytearray()

    def close(self) -> None:
        """Sync the file, and close it."""
        self._closing.set()
        self._syncer.join()
        with self._file:
            os.fsync(self._file.fileno())

    def _write(self, layout: np.dtype[np.void], mark: bytes, *fields: object) -> None:
        if self._failure:
            raise self._failure
        unwritten = _with_checksum(np.array((mark, *fields, 0), layout).tobytes())
        self._recent[mark == SAMPLE_MARK].extend(unwritten)
        try:
            while unwritten:
                unwritten = unwritten[self._file.write(unwritten) :]
        except OSError as error:
            raise OSError(error.errno, error.strerror, self._file.name) from error

    def _keep_syncing(self) -> None:
        try:
            while not self._closing.wait(_SYNC_SECONDS):
                os.fsync(self._file.fileno())
        except OSError as error:
            self._failure = error


def _order(records: Records) -> NDArray[np.uint64]:
    """A number for each record that never falls in a sound journal."""
    return records["run"].astype(np.uint64) << np.uint64(32) | records["frame"]


def _first_writings(records: Records) -> Integers:
    """The places of the records that repeat no earlier one, by run and frame."""
    order, checksums = _order(records), records["checksum"]
    alike = np.lexsort((checksums, order))
    is_first = np.ones(len(records), np.bool_)
    is_first[alike[1:]] = (np.diff(order[alike]) != 0) | (np.diff(checksums[alike]) != 0)
    places = np.flatnonzero(is_first)
    return places[np.argsort(order[places], kind="stable")]


def _count_shown(*series: Records) -> int:
    """Verdicts do not count, since a sound journal may give the same one twice."""
    return sum(int(np.sum(records["kind"] != Kind.VOID)) for records in series)


def _with_checksum(record: bytes) -> bytes:
    body = record[:-_CHECKSUM_BYTES]
    return body + zlib.crc32(body).to_bytes(_CHECKSUM_BYTES, "little")
