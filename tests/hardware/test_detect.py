import pytest

from firmware_py.camera.config import load_config
from firmware_py.hardware.sensors.chips import CHIPS
from firmware_py.hardware.sensors.detect import Found, advise, find_chips
from firmware_py.hardware.sensors.settings import SensorSettings
from tests.hardware.test_every_sensor import bench_for, sensor_on, take

FITTED = [Found(name, chip.address) for name, chip in CHIPS.items()]
FITTED += [Found("ads1115", 0x4B), Found("tsl2571", 0x29), Found("tcs34725", 0x39)]


@pytest.mark.parametrize("fitted", FITTED, ids=str)
def test_each_chip_is_found_by_reading_alone_and_its_lines_open_it(tmp_path, fitted):
    bench, written = bench_for(SensorSettings(chip=fitted.chip, address=fitted.address)), []
    transfer = bench.i2c.transfer
    bench.i2c.transfer = lambda *each: written.append(each[1]) or transfer(*each)
    assert find_chips(SensorSettings(), bench) == [fitted]
    assert {len(data) for data in written} == {1}

    (tmp_path / "config.toml").write_text(fitted.config)
    settings = load_config(tmp_path / "config.toml").sensor
    assert take(sensor_on(bench, settings), bench).counts[0] > 0
    assert find_chips(settings, bench) == [fitted]
    assert advise(settings, [fitted]) == ""


def test_chips_behind_the_multiplexer_are_found():
    bench = bench_for(SensorSettings(chip="tsl2591", ports=(2, 5)))
    assert find_chips(SensorSettings(ports=(2, 5)), bench) == [Found("tsl2591", 0x29)]


@pytest.mark.parametrize("stranger", [{"id": 0x34}, {"address": 0x48}], ids=str)
def test_an_unknown_chip_is_not_taken_for_a_known_one(stranger):
    found = find_chips(SensorSettings(), bench_for(SensorSettings(**stranger)))
    assert "None of the known chips" in advise(SensorSettings(), found)
