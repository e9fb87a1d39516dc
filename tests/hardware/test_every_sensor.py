import errno
from itertools import count

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from msgspec.structs import replace

from firmware_py.errors import HardwareError
from firmware_py.hardware.interfaces import Exposure
from firmware_py.hardware.panels.settings import PanelSettings
from firmware_py.hardware.sensors.chips import CHIPS
from firmware_py.hardware.sensors.settings import SensorSettings
from firmware_py.hardware.sensors.taos import TaosSensor
from firmware_py.sim.bench import Bench
from firmware_py.sim.sensors.taos import Quirks
from firmware_py.sim.settings import SimSettings
from firmware_py.size import Size

STEADY = SimSettings(warm_up=0, wander=0, flicker=0, shot_noise=0, dark_counts=0, contrast=1)
both_methods = pytest.mark.parametrize("abandons", [True, False], ids=["restart", "discard"])


def bench_for(settings, quirks=None, **sim):
    sim = replace(STEADY, **sim)
    return Bench(np.ones((8, 8)), Size(8, 8), sim, settings, PanelSettings(), quirks=quirks)


def sensor_on(bench, settings, steps=20):
    sensor = TaosSensor(bench.i2c, bench.clock, settings)
    sensor.expose(Exposure(sensor.gains[1], steps))
    return sensor


def take(sensor, bench, wait=0.01):
    sensor.start(bench.clock.now() + wait)
    return sensor.finish()


def before_transfers(bench, event):
    """Call `event` with the number of each transfer from now on, just before it is made."""
    transfer, numbers = bench.i2c.transfer, count()

    def meddle(*arguments):
        event(next(numbers))
        return transfer(*arguments)

    bench.i2c.transfer = meddle


def fail(code=errno.EIO):
    raise OSError(code, "it broke")


@pytest.mark.parametrize("chip", CHIPS)
@pytest.mark.parametrize("clock_error", [-0.07, 0.07])
@both_methods
@given(
    flags=st.tuples(*[st.booleans()] * 5),
    samples=st.lists(st.tuples(st.integers(1, 256), st.floats(0, 0.3)), min_size=1, max_size=3),
)
def test_sample_is_of_the_new_exposure_and_wholly_after_the_moment(
    chip, clock_error, abandons, flags, samples
):
    settings = SensorSettings(chip=chip)
    bench = bench_for(settings, Quirks(abandons, *flags), clock_error=clock_error)
    sensor = sensor_on(bench, settings)
    assert sensor.restarts == abandons
    for steps, wait in samples:
        sensor.expose(Exposure(sensor.gains[2], steps))
        for _ in range(2):
            moment = bench.clock.now() + wait
            sensor.start(moment)
            sample = sensor.finish()
            cycle = bench.sensor.latched
            assert min(cycle.start, sample.began) >= moment
            assert (cycle.gain, cycle.steps) == (sensor.gains[2], steps)
            assert sample.began == pytest.approx(cycle.start, abs=0.008 + steps * 1e-4)


@both_methods
def test_start_returns_as_soon_as_the_integration_is_under_way(every_sensor, abandons):
    bench = bench_for(every_sensor, Quirks(abandons))
    sensor = sensor_on(bench, every_sensor, steps=40)
    sensor.start(bench.clock.now() + 0.05)
    returned = bench.clock.now()
    assert len(sensor.finish().counts) == len(sensor.channels)
    assert returned == pytest.approx(bench.sensor.latched.start, abs=0.005)
    assert bench.clock.now() == pytest.approx(bench.sensor.latched.end, abs=0.007)


def test_a_late_caller_is_told_when_the_cycle_that_it_got_began(every_sensor):
    bench = bench_for(every_sensor, Quirks(set_up_step=False), clock_error=0)
    sensor = sensor_on(bench, every_sensor)
    sensor.start(0)
    bench.clock.sleep(0.5)
    assert sensor.finish().began == pytest.approx(bench.sensor.latched.start, abs=0.002)


def test_a_long_cycle_left_by_another_program_does_not_fool_the_restart_check(every_sensor):
    bench = bench_for(every_sensor, Quirks(abandons_cycle=False))
    bench.i2c.write_byte_data(every_sensor.address, 0x81, 0)
    bench.i2c.write_byte_data(every_sensor.address, 0x80, 0x03)
    assert not sensor_on(bench, every_sensor).restarts


def test_being_held_up_at_any_moment_does_not_fool_the_restart_check(every_sensor):
    for moment in range(100):
        bench = bench_for(every_sensor, Quirks(abandons_cycle=False))
        before_transfers(bench, lambda n, b=bench, m=moment: b.clock.sleep(0.055 * (n == m)))
        assert not TaosSensor(bench.i2c, bench.clock, every_sensor).restarts


@pytest.mark.parametrize("one_short", [False, True])
@pytest.mark.parametrize(("steps", "ceiling"), [(1, 1024), (20, 20480), (100, 65535)])
def test_saturation_is_seen_as_clipped(every_sensor, one_short, steps, ceiling):
    for lux, clipped in [(100, False), (1e6, True)]:
        bench = bench_for(every_sensor, Quirks(stops_one_short=one_short), lux=lux)
        sensor = sensor_on(bench, every_sensor, steps)
        assert sensor.full_scale(steps) == ceiling
        assert take(sensor, bench).clipped == clipped


@both_methods
@pytest.mark.parametrize("fault", ["brown-out", "failed transfer"])
def test_a_fault_at_any_point_of_a_sample_leaves_its_value_alone(every_sensor, abandons, fault):
    for moment in range(60):
        bench = bench_for(every_sensor, Quirks(abandons))
        sensor = sensor_on(bench, every_sensor)
        expected = take(sensor, bench).counts
        # A stale value would be half of the right one.
        light = bench.lamp.lux
        bench.lamp.lux = lambda times, light=light: 2 * light(times)
        strike = bench.sensor.power_up if fault == "brown-out" else fail
        before_transfers(bench, lambda n, m=moment, strike=strike: n == m and strike())
        assert take(sensor, bench).counts == pytest.approx(2 * np.array(expected), abs=1)


@both_methods
def test_samples_go_on_when_one_transfer_in_fifty_fails(every_sensor, abandons):
    bench = bench_for(every_sensor, Quirks(abandons))
    rng = np.random.default_rng(0)
    before_transfers(bench, lambda _: rng.random() < 0.02 and fail())
    sensor = sensor_on(bench, every_sensor)
    (counts,) = {take(sensor, bench).counts for _ in range(200)}
    assert min(counts) > 0


@both_methods
@pytest.mark.parametrize(
    ("fault", "message"),
    [
        (lambda bench: bench.i2c.devices.clear(), "does not answer.*wiring"),
        (lambda bench: bench.clock.sleep(1) or fail(errno.ETIMEDOUT), "does not answer"),
        (lambda bench: fail(errno.EBUSY), "kernel driver"),
        (lambda bench: bench.sensor.power_up(), "does not keep its settings.*supply"),
        (lambda bench: bench.sensor.write(b"\xe6"), "does not finish"),
    ],
)
def test_a_lasting_fault_is_reported_within_seconds(every_sensor, abandons, fault, message):
    bench = bench_for(every_sensor, Quirks(abandons))
    sensor = sensor_on(bench, every_sensor)
    sensor.start(0)
    before_transfers(bench, lambda _: fault(bench))
    began = bench.clock.now()
    with pytest.raises(HardwareError, match=message):
        take(sensor, bench)
    assert bench.clock.now() - began < 6


def test_a_strange_id_is_refused_until_the_settings_accept_it(every_sensor):
    strange = replace(every_sensor, id=0x34)
    bench = bench_for(strange)
    with pytest.raises(HardwareError, match=r"has ID 0x34.*sensor\.id = 0x34"):
        sensor_on(bench, every_sensor)
    assert take(sensor_on(bench, strange), bench).counts[0] > 0


def test_each_known_id_is_accepted(every_sensor):
    for known in CHIPS[every_sensor.chip].ids:
        bench = bench_for(replace(every_sensor, id=known))
        assert take(sensor_on(bench, every_sensor), bench).counts[0] > 0


@pytest.mark.parametrize("exposure", [Exposure(3, 10), Exposure(1, 0), Exposure(1, 257)])
def test_an_exposure_that_the_chip_lacks_is_refused(every_sensor, exposure):
    with pytest.raises(ValueError, match="cannot be set"):
        sensor_on(bench_for(every_sensor), every_sensor).expose(exposure)


@both_methods
def test_the_first_cycle_after_a_change_of_exposure_is_waited_out(every_sensor, abandons):
    bench = bench_for(every_sensor, Quirks(abandons))
    sensor = sensor_on(bench, every_sensor, steps=256)
    changed = bench.clock.now()
    sensor.expose(Exposure(sensor.gains[0], 10))
    assert bench.sensor.latched.end > changed
