"""Streaming from each chip, alone, with its INT pin and behind a multiplexer, on a late host."""

from dataclasses import replace
from itertools import chain

import hypothesis
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from firmware_py.base.errors import HardwareError
from firmware_py.hardware.interfaces import Exposure
from firmware_py.hardware.sensors.chips import CHIPS
from firmware_py.hardware.sensors.settings import SensorSettings
from firmware_py.sim.sensors.chip import Quirks
from tests.hardware.test_every_sensor import (
    RIGS,
    before_transfers,
    bench_for,
    both_methods,
    fail,
    offered,
    sensor_on,
    summed,
    take,
)

STREAMING = {name: rig for name, rig in RIGS.items() if CHIPS[rig.chip].can_stream}
every_rig = pytest.mark.parametrize("settings", STREAMING.values(), ids=STREAMING)


class Stream:
    """A sensor whose samples are matched with the cycles that its chips truly had."""

    def __init__(self, settings, quirks=None, steps=12, **sim):
        sim = {"host_delays": True, "clock_drift": 2e-4} | sim
        if settings.chip == "tsl2591":  # Nothing on the bus shows its pause between cycles.
            quirks = replace(quirks or Quirks(), set_up_step=False)
        self.bench = bench_for(settings, quirks, **sim)
        self.clock, self.cycles = self.bench.clock, [[] for _ in self.bench.sensors.chips]
        for chip, log in zip(self.bench.sensors.chips, self.cycles, strict=True):
            self._number_cycles(chip, log)
        self.settings, self.summed = settings, summed(settings, steps)
        self.sensor = sensor_on(self.bench, settings, steps)

    @staticmethod
    def _number_cycles(chip, log):
        """Log each cycle, and make its counts say which it is."""
        latch = chip._latch
        chip._latch = lambda cycle: log.append(cycle) or latch(cycle)
        chip._convert = lambda _: [len(log) - 1] * len(chip._chip.channels)

    def run(self, seconds, away=0.0, beat=0.0513):
        samples, end = [], self.clock.now() + max(seconds, 9 * self.sensor.step_seconds)
        while self.clock.now() < end:
            samples += self.sensor.stream(self.clock.now() + beat - away)
            self.clock.sleep(away)
        return samples

    def truth(self, sample):
        return self.cycles[sample.sensor][sample.counts[0] // self.summed]

    def errors(self, samples):
        """Of each window's start and end."""
        windows = [(each.began, each.began + each.seconds) for each in samples]
        return abs(np.subtract(windows, [self.truth(each)[:2] for each in samples]))

    def check(self, samples, steps):
        assert len({(each.sensor, each.counts) for each in samples}) == len(samples) > 0
        exposures = {(self.truth(each).gain, self.truth(each).steps) for each in samples}
        assert exposures == {(self.sensor.gains[1], offered(self.settings, steps) / self.summed)}
        # A chip with long steps has few ends to be timed by, and its samples need less exact times.
        errors = self.errors(samples) / max(self.sensor.step_seconds / 0.02, 1)
        assert np.quantile(errors, 0.8) < 2e-4
        assert errors.max() < 1.5e-3


@every_rig
@hypothesis.settings(max_examples=6, phases=[hypothesis.Phase.generate])
@given(
    flags=st.tuples(*[st.booleans()] * 7),
    error=st.floats(-0.07, 0.07),
    steps=st.integers(2, 60),
    seed=st.integers(0, 1000),
)
def test_samples_have_their_true_windows_from_the_first_on(settings, flags, error, steps, seed):
    stream = Stream(settings, Quirks(*flags), steps, clock_error=error, seed=seed)
    stream.check(stream.run(1.5), steps)


@every_rig
def test_a_stream_returns_punctually_and_reads_what_is_ready_even_when_late(settings):
    stream = Stream(settings, host_delays=False)
    stream.run(0.1)
    for wait in np.linspace(0.003, 0.04, 60):
        until = stream.clock.now() + wait
        list(stream.sensor.stream(until))
        assert 0 <= stream.clock.now() - until + 1e-9 < 1e-4
    stream.clock.sleep(max(0.05, 1.5 * stream.sensor.step_seconds))
    assert len(list(stream.sensor.stream(0))) == len(stream.cycles)


@every_rig
@pytest.mark.parametrize("steps", [1, 12])
def test_an_absence_of_any_length_mistimes_no_sample(settings, steps):
    stream = Stream(settings, steps=steps)
    samples = stream.run(0.3)
    for pause in [*np.linspace(0.03, 0.07, 25), 5, 600]:
        stream.clock.sleep(pause)
        samples += (last := stream.run(0.15))
    stream.check(samples, steps)
    assert last


@every_rig
@both_methods
@pytest.mark.parametrize("fault", ["brown-out", "failed transfer"])
@pytest.mark.slow
def test_a_fault_at_any_transfer_spoils_no_sample(settings, abandons, fault):
    stream = Stream(settings, Quirks(abandons), steps=4, host_delays=False)
    bench, transfer = stream.bench, stream.bench.i2c.transfer
    strike = bench.sensors.chips[-1].power_up if fault == "brown-out" else fail
    for moment in range(30):
        bench.i2c.transfer = transfer
        stream.sensor.expose(Exposure(stream.sensor.gains[1], offered(settings, 4)))
        before_transfers(bench, lambda n, m=moment: n == m and strike())
        samples = stream.run(0.15)
        stream.check(samples, 4)
        assert {each.sensor for each in samples[-6:]} == set(range(len(stream.cycles)))


@every_rig
def test_a_noisy_bus_costs_hardly_a_cycle(settings):
    stream = Stream(settings, i2c_errors=0.02, host_delays=False)
    stream.run(0.1, beat=1)
    before = sum(map(len, stream.cycles))
    samples = stream.run(5, away=0.015)
    stream.check(samples, 12)
    # Without a flag, either of two transfers loses a conversion, and a failed start two.
    least = 0.95 if stream.sensor.integrates else 0.88
    assert len(samples) > least * (sum(map(len, stream.cycles)) - before) - len(stream.cycles)
    assert stream.cycles[0][-1].end > stream.clock.now() - 0.05 - stream.sensor.step_seconds


@every_rig
def test_a_bus_whose_speed_changes_each_second_mistimes_no_sample(settings):
    stream = Stream(settings, idle_bus_speed=0.4, idle_share=0.5, host_delays=False)
    samples = stream.run(4)
    stream.check(samples, 12)
    assert len(samples) > 0.9 * sum(each.end > samples[0].began for each in chain(*stream.cycles))


@every_rig
def test_unplugging_is_reported_within_a_second(settings):
    stream = Stream(settings, unplugged_at=2)
    stream.clock.sleep(1.7 - stream.clock.now())
    with pytest.raises(HardwareError, match="does not answer"):
        stream.run(1.3)


@every_rig
@both_methods
def test_single_samples_and_streams_take_turns(settings, abandons):
    stream = Stream(settings, Quirks(abandons))
    for _ in range(3):
        stream.check(stream.run(0.6), 12)
        moment = stream.clock.now() + 0.01
        cycle = stream.cycles[0][take(stream.sensor, stream.bench).counts[0] // stream.summed]
        assert cycle.start >= moment
        assert cycle.steps * stream.summed == offered(settings, 12)


def test_a_dead_later_sensor_yields_nothing_delays_nobody_and_comes_back(caplog):
    stream = Stream(RIGS["tsl2571-mux"], host_delays=False)
    ports = stream.bench.sensors.multiplexer.ports
    stream.run(0.3)
    chip = ports.pop(0)
    samples = stream.run(2)
    assert {each.sensor for each in samples} == {0, 2}
    assert np.diff([each.began for each in samples if each.sensor == 0]).max() < 0.04
    assert caplog.text.count("port 0") == 1
    ports[0] = chip
    chip.power_up()
    stream.clock.sleep(30)
    assert {each.sensor for each in stream.run(0.3)} == {0, 1, 2}


def test_clipping_is_marked():
    bench = bench_for(settings := RIGS["tsl2571-alone"], step_at=1, step=10, lux=1000)
    samples = list(sensor_on(bench, settings).stream(2))
    assert (samples[0].clipped, samples[-1].clipped) == (False, True)


def test_a_fit_that_has_lost_the_period_begins_anew():
    stream = Stream(SensorSettings(), steps=6)
    stream.run(0.2)
    # As one misleading look can leave it: sure of the last end, and of no other.
    run = stream.sensor._run
    run._ends._period_variance, run._flag_is_next = run._ends.period**2, False
    stream.run(0.3)
    stream.check(stream.run(0.3), 6)
