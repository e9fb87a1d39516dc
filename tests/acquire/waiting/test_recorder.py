from functools import partial

import numpy as np
import pytest

from firmware_py.patterns.registry import PATTERN_SETS
from firmware_py.store.records import FRAME_TYPE, Kind
from tests import rigs
from tests.rigs import open_samples

shoot = partial(rigs.shoot, stream=False)

STEADY = {"warm_up": 0, "wander": 0}


@pytest.mark.parametrize("patterns", PATTERN_SETS)
def test_every_pattern_set_gives_the_scene_at_an_odd_size(tmp_path, patterns):
    assert shoot(tmp_path, size="27x21", ratio=0.9, patterns=patterns).psnr() > 27


@pytest.mark.slow
def test_a_fading_light_costs_under_half_a_decibel(tmp_path):
    steady = shoot(tmp_path, ratio=0.25, sim=STEADY)
    seconds = steady.bench.clock.now() - steady.journal().frames["top"][0]
    fading = shoot(tmp_path, ratio=0.25, sim=STEADY | {"fade": 0.2, "fade_seconds": seconds})
    opens = open_samples(fading)["counts"][:, 0]
    assert opens[-1] / opens.max() == pytest.approx(0.8, abs=0.01)
    assert fading.psnr() > steady.psnr() - 0.5


def test_references_are_about_one_frame_in_sixteen(tmp_path):
    taken = shoot(tmp_path).journal().frames
    patterns = taken[(taken["kind"] == Kind.PATTERN) & (taken["row"] != 0)]
    assert len(set(patterns["row"])) == 818
    assert 1 / 16 < np.mean(taken[taken["kind"] != Kind.METERING]["row"] == 0) < 1 / 11
    assert len(patterns) < 1.06 * 818


def test_pairs_take_two_frames_a_pattern_and_few_references(tmp_path):
    shot = shoot(tmp_path, size="32x32", ratio=0.5, pairs=True)
    frames = shot.journal().frames
    kinds = list(frames["kind"][frames["row"] != 0])
    assert kinds == [Kind.PATTERN, Kind.COMPLEMENT] * (len(kinds) // 2)
    assert 2 * 512 < shot.frames() < 2.2 * 512
    assert shot.psnr() > 28


@pytest.mark.parametrize("lux", [20, 200, 1000, 5000, 20_000])
def test_exposure_uses_the_range_and_stays_fixed(tmp_path, lux):
    shot = shoot(tmp_path, size="16x16", sim={"lux": lux})
    taken = shot.journal().samples
    taken = taken[taken["frame"] > 0]  # The first frame is for metering.
    assert {(r["gain"], r["steps"]) for r in taken} == {
        shot.folder.read_manifest().hardware.exposure
    }
    assert not taken["clipped"].any()
    assert taken["counts"].max() > 1500
    assert shot.folder.read_manifest().warnings == []


def test_a_set_exposure_is_used_as_given(tmp_path):
    shot = shoot(tmp_path, size="8x8", sensor={"gain": 16, "integration_ms": 50})
    assert shot.folder.read_manifest().hardware.exposure == (16, 18)


@pytest.mark.parametrize(
    ("lux", "gain", "warning"), [(0.3, "auto", "too dark"), (700, 120, "too bright")]
)
def test_hopeless_light_gets_a_warning(tmp_path, lux, gain, warning):
    shot = shoot(tmp_path, size="8x8", sim={"lux": lux}, sensor={"gain": gain})
    assert warning in shot.folder.read_manifest().warnings[0]


def test_a_tenth_of_the_journal_lost_still_gives_a_picture_and_a_count(tmp_path):
    shot = shoot(tmp_path, size="32x32", ratio=0.5, patterns="permuted")
    whole, taken = shot.psnr(), shot.journal().frames
    lost = np.random.default_rng(0).random(len(taken)) < 0.1
    lost[[0, -3, -2, -1]] = False
    damaged = bytearray(shot.folder.journal.read_bytes())
    for record in taken[lost]:
        damaged[damaged.index(record.tobytes()) + FRAME_TYPE.itemsize // 2] ^= 0xFF
    shot.folder.journal.write_bytes(damaged)
    gone = set(taken["row"]) - set(taken[~lost & (taken["kind"] == Kind.PATTERN)]["row"])
    assert shot.preprocessed().left_out == (len(gone), 0, 0)
    assert shot.psnr() > whole - 2
