"""That a pulsed lamp's peaks are kept from clipping the sensor."""

import pytest

from tests.rigs import shoot

RIG = {"size": "32x32", "ratio": 0.08, "as_built": True}
PULSED = {"subject_lux": 3500, "pulse_duty": 0.2}
TSL2591 = {"chip": "tsl2591"}


def gain(shot):
    return shot.folder.read_manifest().hardware.exposure[0]


@pytest.mark.parametrize(("chip", "lux", "lower"), [("tsl2591", 3500, 428), ("tsl2571", 30000, 16)])
def test_the_gain_is_lowered_until_the_response_is_straight(tmp_path, chip, lux, lower):
    shot = shoot(tmp_path, sim=PULSED | {"subject_lux": lux}, sensor={"chip": chip}, **RIG)
    assert gain(shot) == lower
    assert "so the gain was lowered" in shot.warnings()[0]
    assert shot.psnr() > 14


def test_a_gain_that_the_config_sets_is_kept_and_blamed(tmp_path):
    shot = shoot(tmp_path, sim=PULSED, sensor=TSL2591 | {"gain": 9876}, seconds=8, **RIG)
    assert gain(shot) == 9876
    assert "a lower sensor.gain" in shot.warnings()[0]


def test_glass_that_is_slow_to_close_is_not_taken_for_pulses(tmp_path):
    shot = shoot(tmp_path, sim={"rise_ms": 5, "fall_ms": 40}, **RIG)
    assert gain(shot) == 120
    assert shot.warnings() == []
