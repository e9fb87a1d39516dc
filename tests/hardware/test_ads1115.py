"""What a photodiode on an ADS1115 must do besides what every sensor does."""

import numpy as np
import pytest

from firmware_py.acquire.exposure import judge_exposure
from firmware_py.base.errors import HardwareError
from firmware_py.base.size import Size
from firmware_py.hardware.interfaces import Exposure, Sample
from firmware_py.hardware.panels.settings import PanelSettings
from firmware_py.hardware.rig import open_rig
from firmware_py.hardware.sensors.settings import SensorSettings
from firmware_py.sim.rig import SimulatedRig
from firmware_py.sim.settings import SimSettings
from tests.hardware.test_every_sensor import before_transfers, bench_for, sensor_on, take
from tests.hardware.test_every_stream import Stream

ADS = SensorSettings(chip="ads1115")
SIZE = Size(8, 8)


def lit_rig(settings=ADS, wired=ADS, **sim):
    bench = SimulatedRig(np.ones((8, 8)), SIZE, SimSettings(**sim), wired, PanelSettings())
    return open_rig(settings, PanelSettings(), SIZE, bench)


def test_a_conversion_is_started_with_the_bytes_that_linux_would_send():
    settings = SensorSettings(chip="ads1115", input=2)
    bench, sent = bench_for(settings), set()
    sensor, transfer = sensor_on(bench, settings), bench.i2c.transfer
    bench.i2c.transfer = lambda *arguments: sent.add(arguments) or transfer(*arguments)
    take(sensor, bench)
    # Start, input 2, 2.048 V, single shot; 860 a second, no comparator.
    assert sent == {(0x48, b"\x01\xe5\xe3"), (0x48, b"\x00", 2)}


@pytest.mark.parametrize("ads1015", [False, True])
@pytest.mark.parametrize("error", [-0.1, 0.1])
def test_every_conversion_is_read_once_whatever_the_chip_and_its_clock(ads1015, error):
    stream = Stream(ADS, clock_error=error, ads1015=ads1015, host_delays=False)
    samples = stream.run(0.3, beat=0.3)
    stream.check(samples, 12)
    assert set(np.diff([each.counts[0] for each in samples])) == {stream.summed}
    assert sum(np.ptp(stream.truth(each)[:2]) for each in samples) > 0.85 * 0.3


@pytest.mark.parametrize("away", [0.002, 0.015, 0.03])
def test_a_slow_conversion_covers_the_time_that_the_host_is_away(away):
    stream = Stream(ADS, clock_error=0.08, host_delays=False)
    stream.run(0.02, beat=0.02)
    list(stream.sensor.leave(away))
    left = stream.clock.now()
    stream.clock.sleep(away)
    slow = stream.run(0.02, beat=0.02)[0]
    assert slow.began < left < left + 0.75 * away < slow.began + slow.seconds
    assert stream.errors([slow]).max() < max(0.015 * slow.seconds, 1e-4)


@pytest.mark.parametrize(
    "sim",
    [
        {},
        {"amplifier_offset": 1.65},
        {"amplifier_offset": 3, "amplifier_falls": True},
        {"rise_ms": 400, "fall_ms": 300, "flicker": 0.5},
    ],
    ids=str,
)
def test_counts_rise_from_0_with_the_light_whatever_the_amplifier(sim):
    with lit_rig(lux=1000, **sim) as rig:
        rig.sensor.expose(Exposure(1, 50))
        closed = take(rig.sensor, rig)
        rig.panel.show(rig.panel.encode(np.ones(SIZE.shape, bool)))
        opened = take(rig.sensor, rig, wait=1.5)
    assert opened.counts[0] == pytest.approx(1000 * 1.6 * 50, rel=0.05)
    assert abs(closed.counts[0]) < 0.02 * opened.counts[0]
    assert (opened.clipped, closed.clipped) == (False, False)


def test_a_range_that_the_offset_overfills_has_no_room():
    with lit_rig(amplifier_offset=1.65) as rig:
        rooms = [rig.sensor.full_scale(Exposure(gain, 1)) for gain in (1, 2, 4)]
    assert rooms == pytest.approx([(3.2 - 1.65) * 8000, (2.047 - 1.65) * 16000, 0], rel=0.01)


def test_the_wrong_input_is_named():
    wrong = SensorSettings(chip="ads1115", input=1)
    with pytest.raises(HardwareError, match=r"reads the same.*A1 \(sensor.input\)"), lit_rig(wrong):
        pass


def test_another_chip_at_its_address_is_refused():
    bench = bench_for(SensorSettings(address=0x48))
    with pytest.raises(HardwareError, match="is another chip"):
        sensor_on(bench, ADS)


def test_a_chip_that_was_left_running_slowly_is_taken_over():
    bench = bench_for(ADS)
    bench.i2c.write_i2c_block_data(0x48, 1, [0x04, 0x03])
    assert take(sensor_on(bench, ADS), bench).counts[0] == pytest.approx(
        200 * 1.6 * 2 * 40, rel=0.01
    )


@pytest.mark.parametrize("ads1015", [False, True])
@pytest.mark.parametrize("idle_share", [0.5, 1])
def test_a_slow_bus_gets_longer_conversions_and_loses_little_light(ads1015, idle_share):
    stream = Stream(ADS, idle_bus_speed=0.4, idle_share=idle_share, ads1015=ads1015)
    samples = stream.run(5, beat=5)
    stream.check(samples, 12)
    assert sum(np.ptp(stream.truth(each)[:2]) for each in samples) > 0.8 * 5


def test_a_start_that_is_a_little_late_is_kept_with_its_time():
    stream = Stream(ADS, host_delays=False)
    before_transfers(stream.bench, lambda n: stream.clock.sleep(0.0005 * (n % 6 == 0)))
    samples = stream.run(0.2, beat=0.2)
    assert set(np.diff([each.counts[0] for each in samples])) == {stream.summed}
    assert stream.errors(samples).max() < 3e-4


@pytest.mark.parametrize("error", [-0.1, 0, 0.1])
def test_a_module_whose_ready_bit_is_always_set_is_read_as_an_ads1115(error):
    stream = Stream(ADS, always_ready=True, clock_error=error, host_delays=False)
    samples = stream.run(0.3, beat=0.3)
    stream.check(samples, 12)
    assert set(np.diff([each.counts[0] for each in samples])) == {stream.summed}
    assert len(samples) > 200
    assert stream.sensor.dark_noise(Exposure(1, 1)) == 1


def test_too_dark_gives_the_counts_that_it_was_judged_by():
    sensor = sensor_on(bench_for(ADS), ADS)
    (warning,) = judge_exposure(sensor, Exposure(16, 4), Sample((40,), False, 0), longest=400)
    assert "only 4000 of the 16667 counts" in warning


def test_flicker_stays_out_of_a_sample_that_a_stall_breaks():
    bench = bench_for(ADS, flicker=0.5)
    sensor = sensor_on(bench, ADS, steps=36)
    before_transfers(bench, lambda n: bench.clock.sleep(0.004 * (n % 150 == 40)))
    counts = [take(sensor, bench).counts[0] for _ in range(5)]
    assert np.ptp(counts) < 1e-3 * np.mean(counts)
