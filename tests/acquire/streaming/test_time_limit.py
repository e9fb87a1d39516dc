"""That a stream's time limit holds, whatever goes wrong."""

import pytest

from firmware_py.base.errors import HardwareError
from tests.rigs import set_up, shoot

RIG = {"size": "32x32", "ratio": 1, "sensor": {"chip": "tsl2591"}, "seconds": 6}


@pytest.mark.parametrize(
    ("sim", "words"),
    [({"rise_ms": 900, "fall_ms": 900}, "the time ran out"), ({"covered_at": 0}, "no light")],
)
def test_a_start_that_outlasts_the_limit_fails_and_says_why(tmp_path, sim, words):
    shot = set_up(tmp_path, sim=sim, **RIG)
    with pytest.raises(HardwareError, match=words):
        shot.record()
    assert shot.folder.read_manifest().rig_seconds < 7.6


def test_waiting_for_the_light_ends_at_the_limit(tmp_path):
    manifest = shoot(tmp_path, sim={"covered_at": 4}, **RIG).folder.read_manifest()
    assert manifest.rig_seconds < 7.6
    assert any("the time ran out" in warning for warning in manifest.warnings)


def test_a_probe_with_shorter_samples_than_the_first_has_not_faded(tmp_path):
    dim = {"sim": {"subject_lux": 50}, "sensor": {"chip": "ads1115"}, "size": "64x64"}
    assert shoot(tmp_path, as_built=True, seconds=5, ratio=1, **dim).summary().patterns > 10
