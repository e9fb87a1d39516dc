"""Reading and writing journal.bin, which holds every frame and every sample of a capture.

It is a plain run of records, each with its own mark and checksum, so a reader can find the next
record after any damage. A capture that was begun in format 1 goes on in format 2, in the same file.
"""

import os
import threading
import zlib
from pathlib import Path

import numpy as np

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
    sample_type,
)

_CHECKSUM_BYTES = 4
# Read at a time, so that single conversions never all lie in memory.
_PORTION_BYTES = 1 << 20
# With the time that a sync itself takes, a power cut then costs under a second.
_SYNC_SECONDS = 0.4


class JournalReader:
    """Reads a journal, also one that is still growing."""

    def __init__(self, path: Path, sensor: SensorSettings) -> None:
        self._path, self._sensor = path, sensor
        self._types = {
            FRAME_MARK: FRAME_TYPE,
            SAMPLE_MARK: sample_type(len(CHIPS[sensor.chip].channels)),
            format_1.MARK: format_1.record_type(len(sensor.channels)),
        }
        self._whole = {mark: bytearray() for mark in self._types}
        self._samples = Averager(CHIPS[sensor.chip], self._types[SAMPLE_MARK])
        self._position = 0

    def read(self) -> Journal:
        """Every whole record so far, with single conversions put together into samples."""
        with self._path.open("rb") as file:
            file.seek(self._position)
            rest = b""
            while portion := file.read(_PORTION_BYTES):
                used = self._parse(data := rest + portion)
                self._position, rest = self._position + used, data[used:]
                new, self._whole[SAMPLE_MARK] = self._whole[SAMPLE_MARK], bytearray()
                self._samples.add(np.frombuffer(new, self._types[SAMPLE_MARK]))
        frames, old = (
            np.frombuffer(self._whole[mark], self._types[mark])
            for mark in (FRAME_MARK, format_1.MARK)
        )
        samples = self._samples.samples()
        old_frames, old_samples = format_1.frames_and_samples(old, self._sensor)
        return Journal.of(np.r_[old_frames, frames], np.r_[old_samples, samples])

    def _parse(self, data: bytes) -> int:
        """Keep the whole records. Gives the end of the last, since what follows may yet grow."""
        sizes = {mark: layout.itemsize for mark, layout in self._types.items()}
        start = end = 0
        while (start := data.find(FRAME_MARK[:1], start)) >= 0:
            mark = data[start : start + 2]
            record = data[start : start + sizes.get(mark, 0)]
            if len(record) == sizes.get(mark) and _with_checksum(record) == record:
                self._whole[mark] += record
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


def _with_checksum(record: bytes) -> bytes:
    body = record[:-_CHECKSUM_BYTES]
    return body + zlib.crc32(body).to_bytes(_CHECKSUM_BYTES, "little")
