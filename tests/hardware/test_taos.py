"""What the TSL2571 and the TCS34725 must do besides what every sensor does."""

import errno

import numpy as np
import pytest

from firmware_py.base.errors import HardwareError
from firmware_py.hardware.interfaces import Exposure
from firmware_py.hardware.sensors.settings import SensorSettings
from firmware_py.hardware.sensors.taos import TaosSensor
from firmware_py.sim.sensors.chip import Quirks
from tests.hardware.test_every_sensor import (
    RIGS,
    before_transfers,
    bench_for,
    both_methods,
    fail,
    sensor_on,
    take,
)
from tests.hardware.test_every_stream import Stream

FAMILY = ("tsl2571", "tcs34725")


@pytest.fixture(params=FAMILY)
def alone(request):
    return SensorSettings(chip=request.param)


@pytest.fixture(params=[name for name, rig in RIGS.items() if rig.chip in FAMILY])
def settings(request):
    return RIGS[request.param]


@both_methods
def test_restart_is_used_only_where_it_works(alone, abandons):
    bench = bench_for(alone, Quirks(abandons))
    sensor = sensor_on(bench, alone)
    take(sensor, bench)
    assert sensor.restarts == abandons


@both_methods
def test_start_returns_as_soon_as_the_integration_is_under_way(alone, abandons):
    bench = bench_for(alone, Quirks(abandons))
    sensor = sensor_on(bench, alone, steps=40)
    sensor.start(bench.clock.now() + 0.05)
    returned = bench.clock.now()
    assert len(sensor.finish().counts) == len(sensor.channels)
    assert returned == pytest.approx(bench.sensor.latched.start, abs=0.005)
    assert bench.clock.now() == pytest.approx(bench.sensor.latched.end, abs=0.007)


def test_a_late_caller_is_told_when_the_cycle_that_it_got_began(alone):
    bench = bench_for(alone, Quirks(set_up_step=False), clock_error=0)
    sensor = sensor_on(bench, alone)
    sensor.start(0)
    bench.clock.sleep(0.5)
    assert sensor.finish().began == pytest.approx(bench.sensor.latched.start, abs=0.002)


@both_methods
def test_the_shortest_samples_are_all_timed_alike(alone, abandons):
    bench = bench_for(alone, Quirks(abandons_cycle=abandons))
    sensor = sensor_on(bench, alone)
    sensor.expose(Exposure(1, 1))
    errors = []
    for pause in np.linspace(0, 0.005, 40):
        sensor.start(bench.clock.now() + pause)
        errors.append(sensor.finish().began - bench.sensor.latched.start)
    assert np.ptp(errors) < sensor.step_seconds / 2


def test_a_long_cycle_left_by_another_program_does_not_fool_the_restart_check(alone):
    bench = bench_for(alone, Quirks(abandons_cycle=False))
    bench.i2c.write_byte_data(alone.i2c_address, 0x81, 0)
    bench.i2c.write_byte_data(alone.i2c_address, 0x80, 0x03)
    sensor = sensor_on(bench, alone)
    take(sensor, bench)
    assert not sensor.restarts


@both_methods
@pytest.mark.parametrize("seconds", [0.003, 0.02, 0.055])
def test_being_held_up_at_any_moment_fools_no_check_of_the_chip(alone, abandons, seconds):
    for moment in range(0, 140, 3):
        bench = bench_for(alone, Quirks(abandons))
        before_transfers(bench, lambda n, b=bench, m=moment: b.clock.sleep(seconds * (n == m)))
        sensor = TaosSensor(bench.i2c, bench.clock, alone)
        take(sensor, bench)
        step = 1.01 * sensor.step_seconds
        assert sensor.cycle_seconds(1) == pytest.approx((step, 2 * step), rel=0.015)
        assert sensor.restarts == abandons


@both_methods
@pytest.mark.parametrize("delay", [0.001, 0.005])
def test_a_bus_too_slow_for_the_shortest_cycles_still_gives_samples(alone, abandons, delay):
    bench = bench_for(alone, Quirks(abandons))
    before_transfers(bench, lambda _: bench.clock.sleep(delay))
    sensor = sensor_on(bench, alone, steps=40)
    moment = bench.clock.now()
    assert take(sensor, bench).counts[0] > 0
    assert bench.sensor.latched.start > moment
    assert len(list(sensor.stream(bench.clock.now() + 3))) > 15


@pytest.mark.parametrize("one_short", [False, True])
@pytest.mark.parametrize(("steps", "ceiling"), [(1, 1024), (20, 20480), (100, 65535)])
def test_saturation_is_seen_as_clipped(settings, one_short, steps, ceiling):
    if settings.chip == "tcs34725" and steps < 64:
        ceiling *= 0.75  # Ripple saturation.
    for lux, clipped in [(100, False), (1e6, True)]:
        bench = bench_for(settings, Quirks(stops_one_short=one_short), lux=lux)
        sensor = sensor_on(bench, settings, steps)
        assert sensor.full_scale(Exposure(1, steps)) == ceiling
        assert take(sensor, bench).clipped == clipped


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
def test_a_lasting_fault_is_reported_within_seconds(settings, abandons, fault, message):
    bench = bench_for(settings, Quirks(abandons))
    sensor = sensor_on(bench, settings)
    sensor.start(0)
    before_transfers(bench, lambda _: fault(bench))
    began = bench.clock.now()
    with pytest.raises(HardwareError, match=message):
        take(sensor, bench)
    assert bench.clock.now() - began < 6


@both_methods
def test_opening_and_changing_the_exposure_are_quick(alone, abandons):
    bench = bench_for(alone, Quirks(abandons))
    sensor = sensor_on(bench, alone, steps=256)
    assert bench.clock.now() < 0.08
    sensor.expose(Exposure(1, 1))
    list(sensor.stream(0.1))
    sensor.expose(Exposure(1, 256))
    assert bench.clock.now() < 0.125


def test_no_cycle_is_lost_while_the_host_is_away_for_less_than_one(settings):
    stream = Stream(settings, host_delays=False)
    samples = stream.run(6, away=0.025)
    stream.check(samples, 12)
    for place in range(len(stream.cycles)):
        own = [each for each in samples if each.sensor == place]
        gaps = np.diff([each.began for each in own])[20:]
        assert gaps == pytest.approx(13 / 12 * own[-1].seconds, abs=2e-4)
        assert len(own) >= 6 / gaps.mean() - 2


def test_times_hold_and_are_smooth_while_the_clock_drifts(settings):
    stream = Stream(settings, steps=40)
    samples = [each for each in stream.run(60, away=0.015)[30:] if each.sensor == 0]
    errors = [each.began - stream.truth(each).start for each in samples]
    assert np.abs(errors).max() < 3e-4
    assert np.diff(errors).std() < 5e-5


@pytest.mark.parametrize("set_up_step", [True, False])
def test_a_burst_at_one_step_follows_flicker_and_times_the_step(settings, set_up_step):
    stream = Stream(settings, Quirks(set_up_step=set_up_step), steps=1, clock_error=-0.03)
    samples = stream.run(0.3, beat=0.3)
    stream.check(samples, 1)
    assert sum(each.sensor == 0 for each in samples) >= (20 if settings.ports else 45)
    step = 0.97 * stream.sensor.step_seconds
    expected = 30 * step, (30 + set_up_step) * step
    assert stream.sensor.cycle_seconds(30) == pytest.approx(expected, rel=1e-3)
    stream.sensor.expose(Exposure(stream.sensor.gains[1], 12))
    firsts = [each for each in stream.run(0.3, away=0.015) if each.sensor == 0]
    assert stream.errors(firsts).max() < 2e-4


@pytest.mark.parametrize("level", [lambda: True, lambda: False, fail], ids=["high", "low", "error"])
def test_a_faulty_int_wire_costs_no_cycle(level, caplog):
    stream = Stream(RIGS["tsl2571-int"], host_delays=False)
    samples = stream.run(0.3)
    stream.sensor._converter.line._pin.wired_to = level
    samples += stream.run(0.3)
    stream.check(samples, 12)
    assert set(np.diff([each.counts[0] for each in samples])) == {1}
    assert caplog.text.count("sensor.int_pin") == 1


def test_a_host_that_is_slow_to_return_from_the_last_look_does_not_let_the_fit_run_away():
    stream = Stream(RIGS["tsl2571-alone"], clock_drift=2e-3)
    chip, latch = stream.bench.sensor, stream.bench.sensor._latch
    chip._latch = lambda cycle: latch(cycle) or stream.clock.true.sleep(0.001)
    assert stream.errors(stream.run(30, away=0.005)).max() < 1.5e-3
