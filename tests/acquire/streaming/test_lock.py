"""Frames that are locked to a slow sensor's cycle."""

import numpy as np
import pytest

from firmware_py.hardware.sensors.free_run import FreeRun
from tests.rigs import set_up, shoot

SLOW = {"sensor": {"chip": "tsl2591"}, "size": "32x32", "ratio": 1}
MONITOR = {"driver": "drm", "width": 64, "height": 64}


def phases(shot):
    """For each frame of a pattern, the seconds from its start to the nearest sample's."""
    frames, samples, _ = shot.journal()
    tops = frames["top"][frames["row"] != 0][1:-1]
    offsets = samples["began"][:, None] - tops
    return offsets[abs(offsets).argmin(axis=0), range(len(tops))]


@pytest.mark.parametrize(("panel", "within"), [({}, 0.002), (MONITOR, 0.011)], ids=["spi", "drm"])
def test_frames_follow_a_clock_that_is_slow_and_drifts(tmp_path, panel, within):
    sim = {"clock_error": 0.05, "clock_drift": 0.005}
    shot = shoot(tmp_path, sim=sim, panel=panel, seconds=20, **SLOW)
    assert np.quantile(abs(phases(shot) - np.median(phases(shot))), 0.95) < within
    assert shot.summary().patterns > 135
    assert shot.warnings() == []


def test_slower_glass_is_written_sooner(tmp_path):
    quick, slow = (
        np.median(
            phases(shoot(tmp_path / str(ms), sim={"rise_ms": ms, "fall_ms": ms}, seconds=8, **SLOW))
        )
        for ms in (10, 50)
    )
    assert 0.012 < slow - quick < 0.03


@pytest.mark.slow
def test_a_minute_holds_530_patterns_on_a_slow_host(tmp_path):
    options = SLOW | {"size": "64x64", "sim": {"subject_lux": 500, "host_factor": 4}}
    assert shoot(tmp_path, seconds=60, as_built=True, **options).summary().patterns >= 530


def test_a_second_capture_starts_from_the_first_unless_the_glass_has_changed(tmp_path):
    def start(milliseconds):
        sim = {"rise_ms": milliseconds, "fall_ms": milliseconds}
        shot = set_up(tmp_path, sim=sim, panel=MONITOR, size="8x8").record()
        frames, response = shot.journal().frames, shot.folder.read_manifest().hardware.response
        assert response.step_seconds(response.rise, 0.1) == pytest.approx(
            milliseconds / 1e3, rel=0.2
        )
        return frames["top"][frames["row"] != 0][0]

    first, second = start(200), start(200)
    assert second < 0.75 * first
    assert start(40) < second


def test_a_clock_that_is_lost_is_soon_found_though_writes_hide_its_ticks(tmp_path, monkeypatch):
    poll, losses = FreeRun.poll, [3.0, 4.1, 5.2, 6.3]

    def forgetful(run):
        if losses and run._clock.now() > losses[0]:
            del losses[0]
            run._count_anew(run.pace)
        return poll(run)

    monkeypatch.setattr(FreeRun, "poll", forgetful)
    sensor = {"chip": "tcs34725", "integration_ms": 28.8}
    shot = shoot(tmp_path, sensor=sensor, panel={"frame_ms": 31.4}, size="48x48", seconds=8)
    began = shot.journal().samples["began"]
    assert not losses
    assert np.diff(began[began > 2.5]).max() < 0.3
