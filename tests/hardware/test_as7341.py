"""What is peculiar to the AS7341: its routings, and a sample of two measurements."""

import numpy as np
import pytest

from firmware_py.base.errors import HardwareError
from firmware_py.hardware.sensors.as7341_converters import routing
from firmware_py.hardware.sensors.settings import SensorSettings
from firmware_py.sim.sensors.chip import Quirks
from tests.hardware.test_every_sensor import bench_for, sensor_on, take

SETTINGS = SensorSettings(chip="as7341")


@pytest.mark.parametrize(
    ("bands", "published"),
    [
        ("f1 f2 f3 f4", "3001000000420000500000002004003001500006"),
        ("f5 f6 f7 f8", "0000004002001003501003000000240000500006"),
    ],
)
def test_the_routings_are_those_that_public_drivers_send(bands, published):
    assert routing((*bands.split(), "clear", "nir")).hex() == published


@pytest.mark.parametrize("share", np.linspace(0.1, 0.9, 5))
def test_a_shadow_that_falls_within_a_sample_does_not_bend_its_spectrum(share):
    bench = bench_for(SETTINGS, lux=50_000)
    sensor = sensor_on(bench, SETTINGS, steps=36)
    white, light = np.array(take(sensor, bench).counts), bench.lamp.lux
    moment = bench.clock.now() + 0.03 + 0.2 * share
    bench.lamp.lux = lambda times: light(times) * np.where(times < moment, 1, 0.5)
    assert take(sensor, bench).counts == pytest.approx(white / 2, abs=1)


@pytest.mark.parametrize("zeroes", [False, True])
def test_a_sample_takes_little_more_than_its_two_measurements(zeroes):
    bench = bench_for(SETTINGS, Quirks(set_up_step=zeroes))
    sensor = sensor_on(bench, SETTINGS, steps=36)
    sensor.start(moment := bench.clock.now() + 0.05)
    sensor.finish()
    assert 0 < bench.clock.now() - moment - 2 * (0.101 + 0.015 * zeroes) < 0.012


@pytest.mark.parametrize(("error", "ports"), [(-0.07, ()), (0.07, (0, 1))])
def test_its_step_is_timed_well_enough_to_cancel_flicker(error, ports):
    settings = SensorSettings(chip="as7341", ports=ports)
    sensor = sensor_on(bench_for(settings, clock_error=error), settings)
    assert sensor.measure_steps()[0] == pytest.approx(2.78e-3 * (1 + error), rel=1e-3)


def test_it_says_why_it_cannot_stream():
    with pytest.raises(HardwareError, match="cannot stream"):
        list(sensor_on(bench_for(SETTINGS), SETTINGS).stream(10))
