from functools import partial

import numpy as np
import pytest

from firmware_py.base.errors import HardwareError
from tests import rigs
from tests.marks import slow
from tests.rigs import FAULTS, open_samples

set_up, shoot = partial(rigs.set_up, stream=False), partial(rigs.shoot, stream=False)

SMALL = {"size": "32x32", "ratio": 0.5}


@pytest.fixture(scope="module", params=[{}, slow({"pairs": True})], ids=["references", "pairs"])
def plain(request, tmp_path_factory):
    options = SMALL | request.param
    return options, shoot(tmp_path_factory.mktemp("plain"), **options).psnr()


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.slow
def test_a_fault_that_can_be_outlived_costs_under_a_decibel(tmp_path, plain, fault):
    options, psnr = plain
    shot = shoot(tmp_path, sim=FAULTS[fault], **options)
    assert shot.psnr() > psnr - 1
    assert len(shot.preprocessed().measurements.plan.rows) >= 500
    causes = [warning.split(",")[0] for warning in shot.folder.read_manifest().warnings]
    assert causes == ["the light jumped"] * bool({"step_at", "shadow_at"} & set(FAULTS[fault]))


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
    ("key", "words", "seconds"),
    [
        ("unplugged_at", "does not answer", 5),
        ("covered_at", "no light", 15),
        ("frozen_at", "panel", 45),
    ],
)
@pytest.mark.parametrize("moment", [40, 42.3])
@pytest.mark.slow
def test_a_fault_that_ends_a_capture_spoils_nothing_for_resume(
    tmp_path, plain, key, words, seconds, moment
):
    options, psnr = plain
    shot = set_up(tmp_path, sim={key: moment}, **options)
    with pytest.raises(HardwareError, match=words):
        shot.record()
    assert shot.bench.clock.now() < moment + seconds
    assert shot.summary().patterns > 10
    shot.bench = set_up(tmp_path, **options).bench
    assert shot.record().psnr() > psnr - 1
    assert shot.folder.read_manifest().warnings == []


def test_a_count_that_saturates_far_under_65535_is_left_out_as_clipped(tmp_path):
    sim, sensor = {"step_at": 20, "step": 9}, {"integration_ms": 10}
    shot = shoot(tmp_path, sim=sim, sensor=sensor, **SMALL)
    assert shot.journal().samples["counts"].max() == 4096
    assert shot.preprocessed().left_out.clipped > 200
    assert "clipped" in shot.folder.read_manifest().warnings[0]


@pytest.mark.parametrize("lux", [10, 60, 330, 1700, 10_000])
@pytest.mark.parametrize(("hertz", "clock_error"), [(100, 0.05), (120, -0.03)])
@pytest.mark.slow
def test_flicker_is_cancelled_and_nothing_clips(tmp_path, lux, hertz, clock_error):
    sim = {"lux": lux, "flicker": 0.3, "flicker_hz": hertz, "clock_error": clock_error}
    shot = shoot(tmp_path, size="16x16", ratio=1, sim=sim | {"warm_up": 0, "wander": 0})
    opens = open_samples(shot)["counts"][:, 0]
    assert opens.std() / opens.mean() < 8e-4
    assert not shot.journal().samples["clipped"].any()
    assert shot.folder.read_manifest().warnings == []


def test_restless_light_gets_a_warning_and_the_capture_still_ends(tmp_path):
    shot = shoot(tmp_path, sim={"flicker": 0.5}, sensor={"integration_ms": 14}, **SMALL)
    assert "too restless" in shot.folder.read_manifest().warnings[-1]
    assert shot.frames() < 1.5 * 512


def test_a_scene_of_one_star_is_not_all_taken_twice(tmp_path):
    star = np.zeros((32, 32))
    star[9, 20] = 1
    assert shoot(tmp_path, scene=star, sim={"lux": 1e5}, **SMALL).frames() < 1.4 * 512


def test_rounding_in_dim_colours_is_not_taken_for_a_jump_in_the_light(tmp_path):
    shot = shoot(tmp_path, size="32x32", ratio=0.5, sensor={"chip": "tcs34725"}, sim={"lux": 3})
    assert shot.preprocessed().left_out == (0, 0, 0)
