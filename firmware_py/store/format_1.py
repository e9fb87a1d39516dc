"""Reading the journal records of capture format 1, each of which is a frame with its sample.

`shown` is when the crystal began to settle, and `wait` the time from then until the integration.
"""

import numpy as np

from firmware_py.hardware.sensors.chips import CHIPS
from firmware_py.hardware.sensors.settings import SensorSettings
from firmware_py.store.records import FRAME_TYPE, Kind, Records, sample_type

MARK = b"\xa5S"
# The first two counts of a sensor that gave no sample, while others did. No light gives them.
_NO_ANSWER = (0, 32)


def record_type(channels: int) -> np.dtype[np.void]:
    """The layout of one record, which has the channels of all sensors."""
    fields = [("mark", "S2"), ("kind", "u1"), ("clipped", "?")]
    fields += [("run", "<u4"), ("frame", "<u4"), ("row", "<u4"), ("shown", "<f8"), ("wait", "<f4")]
    fields += [("gain", "<u2"), ("steps", "<u2")]
    return np.dtype([*fields, ("counts", "<u2", (channels,)), ("checksum", "<u4")])


def frames_and_samples(records: Records, settings: SensorSettings) -> tuple[Records, Records]:
    """The same as frames, with the verdicts among them, and samples."""
    chip, is_verdict = CHIPS[settings.chip], records["kind"] == Kind.VOID
    # Trial exposures of one frame each have a record.
    shown = records[is_verdict | (np.diff(records["frame"].astype(np.int64), prepend=-1) != 0)]
    frames = np.zeros(len(shown), FRAME_TYPE)
    frames[["kind", "run", "frame", "row", "top"]] = shown[["kind", "run", "frame", "row", "shown"]]

    taken, sensors = records[~is_verdict], len(settings.ports) or 1
    samples = np.zeros((len(taken), sensors), sample_type(len(chip.channels)))
    for name in ("run", "frame", "gain", "steps", "clipped"):
        samples[name] = taken[name][:, None]
    samples["sensor"] = np.arange(sensors)
    samples["began"] = (taken["shown"] + taken["wait"])[:, None]
    samples["seconds"] = samples["steps"] * chip.step_seconds
    samples["counts"] = taken["counts"].reshape(samples["counts"].shape)
    if not settings.ports:
        return frames, samples.ravel()
    # A record has one flag for all sensors, and the counts tell whose it is.
    limits = np.array([chip.least_clipped(steps) for steps in range(chip.most_steps + 1)])
    samples["clipped"] = samples["counts"].max(axis=2) >= limits[samples["steps"]]
    return frames, samples[(samples["counts"][..., : len(_NO_ANSWER)] != _NO_ANSWER).any(axis=2)]
