"""One suite for each chip: alone, with its INT pin, and several behind a multiplexer."""

import errno
from contextlib import ExitStack
from itertools import count

import hypothesis
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from msgspec.structs import replace

from firmware_py.base.errors import HardwareError
from firmware_py.base.size import Size
from firmware_py.hardware.interfaces import Exposure
from firmware_py.hardware.panels.settings import PanelSettings
from firmware_py.hardware.sensors.chips import CHIPS
from firmware_py.hardware.sensors.factory import open_sensor
from firmware_py.hardware.sensors.settings import SensorSettings
from firmware_py.sim.rig import SimulatedRig
from firmware_py.sim.sensors.chip import Quirks
from firmware_py.sim.settings import SimSettings

STEADY = SimSettings(
    warm_up=0,
    wander=0,
    flicker=0,
    shot_noise=0,
    dark_counts=0,
    amplifier_offset=0,
    converter_noise=0,
    contrast=1,
    clock_drift=0,
    host_delays=False,
)
both_methods = pytest.mark.parametrize("abandons", [True, False], ids=["restart", "discard"])
WIRINGS = {"alone": {}, "int": {"int_pin": 4}, "mux": {"ports": (5, 0, 2)}}
RIGS = {
    f"{chip}-{name}": SensorSettings(chip=chip, **wiring)
    for chip in CHIPS
    for name, wiring in WIRINGS.items()
    if name != "int" or chip not in ("as7341", "ads1115")  # They do not use the pin.
}
WITH_ID = {name: rig for name, rig in RIGS.items() if CHIPS[rig.chip].ids}


@pytest.fixture(params=RIGS.values(), ids=RIGS)
def every_rig(request):
    return request.param


def bench_for(settings, quirks=None, **sim):
    sim = replace(STEADY, **sim)
    return SimulatedRig(np.ones((8, 8)), Size(8, 8), sim, settings, PanelSettings(), quirks=quirks)


def offered(settings, steps):
    """The chip's integration that is nearest to so many steps of a TSL2571."""
    chip = CHIPS[settings.chip]
    nearest = round(steps * CHIPS["tsl2571"].step_seconds / chip.step_seconds)
    return min(steps if 0.8 < nearest / steps < 1.2 else max(nearest, 1), chip.most_steps)


def sensor_on(bench, settings, steps=20):
    bench.held = ExitStack()
    sensor = bench.held.enter_context(open_sensor(settings, bench))
    sensor.expose(Exposure(sensor.gains[1], offered(settings, steps)))
    return sensor


def summed(settings, steps):
    """How many of the chip's cycles make one sample of about so many steps of a TSL2571."""
    return 1 if CHIPS[settings.chip].integrates else offered(settings, steps)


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


@pytest.mark.parametrize("settings", RIGS.values(), ids=RIGS)
@pytest.mark.parametrize("clock_error", [-0.07, 0.07])
@both_methods
@hypothesis.settings(max_examples=8)
@given(
    flags=st.tuples(*[st.booleans()] * 6),
    samples=st.lists(st.tuples(st.integers(1, 256), st.floats(0, 0.3)), min_size=1, max_size=3),
)
@pytest.mark.slow
def test_sample_is_of_the_new_exposure_and_wholly_after_the_moment(
    settings, clock_error, abandons, flags, samples
):
    bench = bench_for(settings, Quirks(abandons, *flags), clock_error=clock_error)
    sensor = sensor_on(bench, settings)
    cycles, latch = [], bench.sensor._latch
    bench.sensor._latch = lambda cycle: cycles.append(cycle) or latch(cycle)
    for length, wait in samples:
        length = length if sensor.integrates else length // 16 + 1  # Each step costs a transfer.
        steps = offered(settings, length)
        sensor.expose(Exposure(sensor.gains[2], steps))
        for _ in range(2):
            moment = bench.clock.now() + wait
            sensor.start(moment)
            sample = sensor.finish()
            for cycle in (chip.latched for chip in bench.sensors.chips):
                assert min(cycle.start, sample.began) >= moment
                assert (cycle.gain, cycle.steps) == (
                    sensor.gains[2],
                    steps / summed(settings, length),
                )
            if abandons or not settings.ports:
                start = bench.sensor.latched.start
                if settings.chip in ("as7341", "ads1115"):  # That is the last of a sample's parts.
                    start = next(each.start for each in cycles if each.start >= moment)
                assert sample.began == pytest.approx(
                    start, abs=0.008 + steps * sensor.step_seconds / 27
                )


@pytest.mark.parametrize(
    "fault",
    [
        {"stale_readings": True},
        {"clock_error": 0.07},
        {"clock_error": -0.07},
        {"i2c_errors": 0.01},
        {"brown_out_at": 4},
    ],
    ids=str,
)
@pytest.mark.slow
def test_each_sensor_reads_its_own_present_light_through_a_fault(every_rig, fault):
    bench = bench_for(every_rig, **fault)
    bench.optics.passed = lambda times: np.outer(light, np.ones_like(times))
    light = np.ones(len(every_rig.channels))
    sensor = sensor_on(bench, every_rig)
    white = np.array(take(sensor, bench).counts)
    rng = np.random.default_rng(0)
    while bench.clock.now() < 7:
        light = rng.uniform(0.2, 1, len(light))
        assert take(sensor, bench).counts == pytest.approx(
            white * light, abs=1.1 * summed(every_rig, 20)
        )


def test_unplugging_is_reported_within_seconds(every_rig):
    bench = bench_for(every_rig, unplugged_at=10)
    sensor = sensor_on(bench, every_rig)
    bench.clock.sleep(10 - bench.clock.now())
    with pytest.raises(HardwareError, match="port 5 of" if every_rig.ports else "does not answer"):
        take(sensor, bench)
    assert bench.clock.now() < 15


def test_a_covered_sensor_reads_dark_and_not_as_missing(every_rig):
    bench = bench_for(every_rig, covered_at=10, lux=600)
    sensor = sensor_on(bench, every_rig)
    assert min(take(sensor, bench).counts) > 0
    bench.clock.sleep(10)
    assert set(take(sensor, bench).counts) == {0}


def test_each_chip_is_asleep_after_closing(every_rig):
    bench = bench_for(every_rig)
    take(sensor_on(bench, every_rig), bench)
    bench.held.close()
    assert bench.sensors.multiplexer.control == 0
    assert all(chip.is_asleep for chip in bench.sensors.chips)


@both_methods
@pytest.mark.parametrize("fault", ["brown-out", "failed transfer"])
@pytest.mark.slow
def test_a_fault_at_any_point_of_a_sample_leaves_its_value_alone(every_rig, abandons, fault):
    bench = bench_for(every_rig, Quirks(abandons))
    sensor = sensor_on(bench, every_rig)
    light, transfer = bench.lamp.lux, bench.i2c.transfer
    for moment in range(0, 80, 1 if sensor.integrates else 7):
        bench.lamp.lux, bench.i2c.transfer = light, transfer
        expected = take(sensor, bench).counts
        # A stale value would be half of the right one.
        bench.lamp.lux = lambda times: 2 * light(times)
        strike = bench.sensors.chips[-1].power_up if fault == "brown-out" else fail
        before_transfers(bench, lambda n, m=moment, strike=strike: n == m and strike())
        assert take(sensor, bench).counts == pytest.approx(
            2 * np.array(expected), abs=summed(every_rig, 20)
        )


@both_methods
@pytest.mark.slow
def test_samples_go_on_when_one_transfer_in_fifty_fails(every_rig, abandons):
    bench = bench_for(every_rig, Quirks(abandons), lux=600)
    rng = np.random.default_rng(0)
    before_transfers(bench, lambda _: rng.random() < 0.02 and fail())
    sensor = sensor_on(bench, every_rig)
    (counts,) = {take(sensor, bench).counts for _ in range(200 // summed(every_rig, 5))}
    assert min(counts) > 0


@pytest.mark.parametrize("every_rig", WITH_ID.values(), ids=WITH_ID)
def test_a_strange_id_is_refused_until_the_settings_accept_it(every_rig):
    strange = replace(every_rig, id=0x34)
    bench = bench_for(strange)
    with pytest.raises(HardwareError, match=r"has ID 0x34.*sensor\.id = 0x34"):
        sensor_on(bench, every_rig)
    assert take(sensor_on(bench, strange), bench).counts[0] > 0


@pytest.mark.parametrize("every_rig", WITH_ID.values(), ids=WITH_ID)
def test_each_known_id_is_accepted(every_rig):
    for known in CHIPS[every_rig.chip].ids:
        bench = bench_for(replace(every_rig, id=known))
        assert take(sensor_on(bench, every_rig), bench).counts[0] > 0


def test_an_exposure_that_the_chip_lacks_is_refused(every_rig):
    sensor = sensor_on(bench_for(every_rig), every_rig)
    for exposure in Exposure(3, 1), Exposure(1, 0), Exposure(1, sensor.most_steps + 1):
        with pytest.raises(ValueError, match="cannot be set"):
            sensor.expose(exposure)


@pytest.mark.parametrize(("lux", "clipped"), [(100, False), (1e6, True)])
def test_only_too_much_light_is_marked_as_clipped(every_rig, lux, clipped):
    bench = bench_for(every_rig, lux=lux)
    assert take(sensor_on(bench, every_rig), bench).clipped == clipped
