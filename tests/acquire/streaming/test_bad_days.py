"""That a stream outlives what a waiting capture does, and says what happened."""

from functools import partial

import numpy as np
import pytest

from firmware_py.base.errors import HardwareError
from firmware_py.hardware.sensors import free_run
from firmware_py.store.journal import JournalWriter
from tests import rigs
from tests.rigs import FAULTS, sooner

# A set pace, so that these tests do not follow the choice of it.
SMALL = {"size": "32x32", "ratio": 0.25, "sensor": {"integration_ms": 22}}
PANEL = {"driver": "drm", "width": 64, "height": 64, "frame_ms": 50}
set_up, shoot = (partial(each, **SMALL, panel=PANEL) for each in (rigs.set_up, rigs.shoot))


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    shot = shoot(tmp_path_factory.mktemp("plain"))
    assert shot.warnings() == []
    return shot.psnr()


def causes(shot):
    return [warning.replace(":", ",").split(",")[0] for warning in shot.warnings()]


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.slow
def test_a_fault_that_can_be_outlived_costs_under_a_decibel(tmp_path, plain, fault):
    sim = sooner(FAULTS[fault], 0.3 if "early" in fault or "faint" in fault else 0.16)
    shot = shoot(tmp_path, sim=sim)
    assert shot.psnr() > plain - 1
    assert shot.summary().patterns == 256
    assert causes(shot) == ["the light jumped"] * bool({"step_at", "shadow_at"} & set(sim))


@pytest.mark.parametrize("moment", [1.1, 1.5, 1.9])
@pytest.mark.slow
def test_a_shadow_on_the_very_first_patterns_is_outlived(tmp_path, plain, moment):
    assert shoot(tmp_path, sim={"shadow_at": moment}).psnr() > plain - 1


@pytest.mark.parametrize(
    ("sim", "words"),
    [
        ({"covered_at": 0}, "no light reaches the sensor"),
        ({"frozen_at": 0}, "does not see the panel change"),
        ({"wrong_polarity": True}, "inverted"),
    ],
)
def test_a_blind_camera_stops_at_once_and_says_why(tmp_path, sim, words):
    shot = set_up(tmp_path, sim=sim)
    with pytest.raises(HardwareError, match=words):
        shot.record()
    assert shot.bench.clock.now() < 15
    assert shot.summary().patterns == 0


@pytest.mark.parametrize(
    ("key", "words"),
    [("unplugged_at", "does not answer"), ("covered_at", "no light"), ("frozen_at", "panel")],
)
@pytest.mark.slow
def test_a_fault_that_ends_a_capture_spoils_nothing_for_resume(tmp_path, plain, key, words):
    shot = set_up(tmp_path, sim={key: 12})
    with pytest.raises(HardwareError, match=words):
        shot.record()
    assert shot.bench.clock.now() < 12 + 15
    assert shot.summary().patterns > 10
    shot.bench = set_up(tmp_path).bench
    assert shot.record().psnr() > plain - 1
    assert shot.warnings() == []


def test_glass_that_turns_slow_slows_the_capture_and_is_named(tmp_path, plain):
    sim = {"speed_change_at": 10, "speed_change": 0.33}
    shot = rigs.shoot(tmp_path, sim=sim, panel=PANEL | {"frame_ms": "auto"}, **SMALL)
    periods = np.diff(shot.journal().frames["top"])
    assert np.median(periods[-60:]) > 1.3 * np.median(periods[20:60])
    assert causes(shot) == ["the capture has slowed down"]
    assert shot.psnr() > plain - 1


@pytest.mark.parametrize("factor", [1.2, 3])
def test_glass_that_turns_quick_costs_under_a_decibel(tmp_path, plain, factor):
    shot = shoot(tmp_path, sim={"speed_change_at": 10, "speed_change": factor})
    assert shot.psnr() > plain - 1
    assert shot.warnings() == []


def test_patterns_that_the_sensor_missed_are_taken_again(tmp_path, plain, monkeypatch):
    add_sample = JournalWriter.add_sample

    def lossy(journal, sample, exposure):
        if not 150 < journal.frames < 160:
            add_sample(journal, sample, exposure)

    monkeypatch.setattr(JournalWriter, "add_sample", lossy)
    shot = shoot(tmp_path)
    assert shot.summary().patterns == 256
    assert shot.psnr() > plain - 0.5
    assert causes(shot) == ["the sensor missed samples"]


def test_light_that_turns_too_bright_gets_a_new_exposure(tmp_path, plain):
    shot = shoot(tmp_path, sim={"step_at": 12, "step": 9})
    assert shot.summary().patterns == 256
    assert shot.psnr() > plain - 1
    assert "the light rose" in causes(shot)


def test_restless_light_gets_a_warning_and_the_capture_still_ends(tmp_path):
    shot = shoot(tmp_path, sim={"fade": 0.9, "fade_seconds": 14})
    assert {"too restless", "the light jumped"} & set(causes(shot))
    assert shot.summary().patterns == 256


def test_a_scene_of_one_star_is_not_all_taken_twice(tmp_path):
    star = np.zeros((32, 32))
    star[9, 20] = 1
    shot = shoot(tmp_path, scene=star, sim={"lux": 1e5})
    assert shot.frames() < 1.8 * 256
    assert shot.picture().argmax() == star.argmax()
    assert shot.warnings() == []


def test_a_host_that_can_time_no_sample_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr(free_run.FreeRun, "_sample", lambda *_: None)
    with pytest.raises(HardwareError, match="too busy"):
        set_up(tmp_path, sensor={"chip": "tsl2591"}).record()
