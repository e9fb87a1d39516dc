import pytest

from firmware_py.camera.config import load_config
from firmware_py.hardware.sensors.chips import CHIPS
from firmware_py.hardware.sensors.detect import Found, advise, find_chips
from firmware_py.hardware.sensors.settings import SensorSettings
from tests.hardware.test_every_sensor import bench_for, sensor_on, take

FITTED = [Found(name, chip.address) for name, chip in CHIPS.items()] + [Found("ads1115", 0x4B)]


@pytest.mark.parametrize("named", ["tsl2571", "tcs34725", "ads1115"])
@pytest.mark.parametrize("fitted", FITTED, ids=str)
def test_only_the_named_address_is_written_to_and_the_lines_open_the_chip(tmp_path, fitted, named):
    bench, sent = bench_for(SensorSettings(chip=fitted.chip, address=fitted.address)), []
    transfer, first = bench.i2c.transfer, SensorSettings(chip=named)
    bench.i2c.transfer = lambda *each: sent.append(each) or transfer(*each)
    is_asked = fitted.address == first.i2c_address
    assert fitted._replace(is_identified=is_asked) in find_chips(first, bench)
    assert {(address, len(data)) for address, data, _ in sent if data} == {(first.i2c_address, 1)}

    (tmp_path / "config.toml").write_text(fitted.config)
    settings = load_config(tmp_path / "config.toml").sensor
    assert take(sensor_on(bench, settings), bench).counts[0] > 0
    assert find_chips(settings, bench) == [fitted]
    assert advise(settings, [fitted]) == ""


def test_a_chip_that_was_not_asked_is_not_said_to_be_found():
    found = find_chips(SensorSettings(), bench_for(SensorSettings(chip="tsl2591")))
    advice = advise(SensorSettings(), found)
    assert "A chip answers at 0x29. If it is the TSL2591" in advice
    assert "Found" not in advice


@pytest.mark.parametrize(
    "own", [{"id": 0x34}, {"address": 0x29}, {"chip": "tsl2591", "ports": (2, 5)}], ids=str
)
def test_a_config_with_its_own_id_address_or_ports_needs_no_advice(own):
    settings = SensorSettings(**own)
    assert advise(settings, find_chips(settings, bench_for(settings))) == ""


@pytest.mark.parametrize(
    ("named", "fitted"),
    [({}, {"id": 0x34}), ({"id": 0x34}, {}), ({"chip": "ads1115"}, {"address": 0x48})],
    ids=str,
)
def test_an_unknown_chip_is_not_taken_for_a_known_one(named, fitted):
    settings = SensorSettings(**named)
    found = find_chips(settings, bench_for(SensorSettings(**fitted)))
    assert "None of the known chips" in advise(settings, found)
