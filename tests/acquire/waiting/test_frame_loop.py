"""That a capture waits only for its panel and its sensor, on the simulator's clock."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from firmware_py.acquire.recorder import Recorder
from firmware_py.base.errors import HardwareError
from firmware_py.recon.threads import Threads
from firmware_py.store.journal import JournalWriter
from firmware_py.store.records import Kind
from firmware_py.worker import process as worker
from tests import rigs

set_up = partial(rigs.set_up, stream=False)

# Less than the sensor integrates for, and than the panel takes to settle.
WORK_SECONDS = 0.02
SENSOR = {"gain": 1, "integration_ms": 50}


def frame_gaps(shot):
    frames = shot.journal().frames
    return np.diff(frames["top"][frames["kind"] != Kind.METERING])


def after_work(clock, action):
    def slow(*arguments):
        clock.sleep(WORK_SECONDS)
        return action(*arguments)

    return slow


@pytest.mark.parametrize("pairs", [False, True])
@pytest.mark.parametrize("driver", ["st7789", "drm", "fbdev"])
def test_slow_encoding_holds_up_no_frame(tmp_path, driver, pairs):
    # A flat scene and instant glass give no doubtful reading, whose retake could not be foreseen.
    options = {"size": "16x16", "ratio": 0.6, "pairs": pairs, "scene": np.ones((8, 8))}
    options |= {
        "sensor": SENSOR,
        "panel": {"driver": driver, "width": 64, "height": 64},
    }
    options["sim"] = {"rise_ms": 0, "fall_ms": 0, "host_delays": False}
    shot = set_up(tmp_path, **options)
    with shot.rig() as rig:
        rig.panel.encode = after_work(rig.clock, rig.panel.encode)
        Recorder(shot.folder).record(rig)
    quick = set_up(tmp_path, **options).record()
    # The first pattern is chosen only after the five references that begin a run.
    assert frame_gaps(shot)[5:] == pytest.approx(frame_gaps(quick)[5:], abs=WORK_SECONDS / 4)


def test_a_slow_journal_holds_up_only_the_first_frame_of_a_block(tmp_path, monkeypatch):
    options = {"size": "16x16", "ratio": 0.6, "sensor": SENSOR}
    usual = np.median(frame_gaps(set_up(tmp_path, **options).record()))
    shot = set_up(tmp_path, **options)
    slow = after_work(shot.bench.clock, JournalWriter.add_sample)
    monkeypatch.setattr(JournalWriter, "add_sample", slow)
    assert np.mean(frame_gaps(shot.record()) > usual + WORK_SECONDS / 2) < 1 / 10


def test_a_sample_is_kept_though_the_next_frame_cannot_be_shown(tmp_path):
    shot, shown = set_up(tmp_path, size="16x16"), []

    class Failing:
        def __init__(self, panel):
            self.encode, self.timing, self._show = panel.encode, panel.timing, panel.show

        def show(self, frame):
            if len(shown) == 12:
                raise HardwareError("unplugged")
            shown.append(frame)
            return self._show(frame)

    with shot.rig() as rig, pytest.raises(HardwareError):
        Recorder(shot.folder).record(replace(rig, panel=Failing(rig.panel)))
    assert shot.frames() == 12


def test_previews_leave_a_core_to_the_capture():
    assert 1 <= worker._PREVIEW.threads < max(Threads().threads, 2)
