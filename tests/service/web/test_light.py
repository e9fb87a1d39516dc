import numpy as np
import pytest

from firmware_py.service.web.light import MOST_POINTS, LightLevels, References, light_points
from firmware_py.store.folder import CaptureFolder
from firmware_py.store.records import FRAME_TYPE, Journal, sample_type
from tests.compatibility.release import CAPTURES
from tests.rigs import shoot

STEADY = {"warm_up": 0, "wander": 0, "flicker": 0, "shot_noise": 0}


def references(count):
    frames, samples = np.zeros(count, FRAME_TYPE), np.zeros(count, sample_type(1))
    frames["frame"] = samples["frame"] = frames["top"] = np.arange(count)
    samples["counts"] = 1000
    return Journal.of(frames, samples)


@pytest.mark.parametrize("stream", [True, False])
@pytest.mark.parametrize("options", [{}, {"pairs": True}, {"patterns": "raster"}], ids=str)
@pytest.mark.slow
def test_the_plot_follows_a_fading_lamp(tmp_path, options, stream):
    fading = {**STEADY, "fade": 0.5, "fade_seconds": 100}
    folder = shoot(tmp_path, size="16x16", ratio=0.5, sim=fading, stream=stream, **options).folder
    seconds, counts = np.transpose(LightLevels().of(folder, running=False))
    assert len(counts) >= 3
    assert counts[-1] < 0.97 * counts[0]
    assert counts / counts[0] == pytest.approx(1 - (seconds - seconds[0]) / 200, abs=0.015)


@pytest.mark.parametrize("name", ["grey", "pairs", "raster", "early-drm", "colour", "interrupted"])
def test_a_capture_of_format_1_is_plotted(name):
    seconds, counts = np.transpose(LightLevels().of(CaptureFolder(CAPTURES / name), running=False))
    assert len(counts) >= 4
    assert (np.diff(seconds) > 0).all()
    assert counts == pytest.approx(np.median(counts), rel=0.1)


def test_thinning_keeps_one_shadow_and_one_flash():
    journal = references(50_000)
    journal.samples["counts"][[12_345, 23_456], 0] = 10, 5000
    points = light_points(journal, References())
    assert len(points) <= MOST_POINTS
    assert {(0, 1000), (12_345, 10), (23_456, 5000), (49_999, 1000)} <= set(points)


def test_runs_are_laid_end_to_end_without_those_at_another_exposure():
    journal = references(5)
    journal.frames["run"], journal.frames["top"] = [0, 1, 1, 2, 2], [9, 500, 502, 7, 10]
    journal.samples["gain"] = [1, 8, 8, 8, 8]
    assert [seconds for seconds, _ in light_points(journal, References())] == [0, 2, 2, 5]


@pytest.mark.parametrize("running", [True, False])
@pytest.mark.slow
def test_the_plot_grows_with_the_journal(tmp_path, running):
    folder, levels = shoot(tmp_path, size="16x16", ratio=1).folder, LightLevels()
    whole, journal = LightLevels().of(folder, running=False), folder.journal.read_bytes()
    seen = []
    for length in (0, len(journal) // 2 + 1, len(journal)):
        folder.journal.write_bytes(journal[:length])
        seen.append(levels.of(folder, running))
    assert 0 == len(seen[0]) < len(seen[1]) < len(whole)
    assert seen[2] == whole
