"""Each simulated effect, alone, as the real drivers see it."""

from contextlib import ExitStack

import numpy as np
import pytest
from msgspec.structs import replace

from firmware_py.base.size import Size
from firmware_py.hardware.interfaces import Exposure
from firmware_py.hardware.panels.settings import PanelSettings
from firmware_py.hardware.rig import open_rig
from firmware_py.hardware.sensors.settings import SensorSettings
from firmware_py.sim.crystal import SHAPES
from firmware_py.sim.rig import SimulatedRig
from firmware_py.sim.sensors.chip import Quirks
from firmware_py.sim.sensors.models import MODELS
from firmware_py.sim.settings import SimSettings

SIZE = Size(8, 8)
WHITE = np.ones(SIZE.shape)
OPEN, CLOSED = WHITE > 0, WHITE < 0
PERFECT = SimSettings(
    contrast=1e9,
    rise_ms=0,
    fall_ms=0,
    infrared=0,
    shot_noise=0,
    dark_counts=0,
    warm_up=0,
    wander=0,
    flicker=0,
    clock_error=0,
    clock_drift=0,
    mains_wander_hz=0,
    glass_warm_up=0,
    host_delays=False,
    lux=100,
)


class Camera:
    def __init__(self, chip, opened, scene=WHITE, steps=37, base=PERFECT, quirks=None, **sim):
        parts = SensorSettings(chip=chip), PanelSettings()
        self.bench = SimulatedRig(scene, SIZE, replace(base, **sim), *parts, quirks=quirks)
        self.rig = opened.enter_context(open_rig(*parts, SIZE, self.bench))
        self.gain = self.rig.sensor.gains[-1]
        self.rig.sensor.expose(Exposure(self.gain, steps))
        self.seconds = steps * self.rig.sensor.step_seconds
        self.white = 100 * MODELS[chip].counts_per_lux_second * self.gain * self.seconds

    def sample(self, cells=OPEN):
        self.rig.sensor.start(self.rig.panel.show(self.rig.panel.encode(cells)).done)
        return self.rig.sensor.finish()

    def step_response(self, is_open, seconds=1):
        """The share of the way that one row has come, each 0.1 ms after it was sent off."""
        cells = CLOSED.copy()
        cells[0] = is_open
        self.rig.panel.show(self.rig.panel.encode(cells))
        times = self.bench.optics.row_times[0] + np.arange(0, seconds, 1e-4)
        light = 8 * self.bench.optics.passed(times)[0]
        self.rig.clock.sleep(10)
        return light if is_open else 1 - light

    def response_seconds(self, is_open):
        return np.count_nonzero(self.step_response(is_open) < 0.9) * 1e-4

    def share(self, cells=OPEN):
        """Of the count that a perfect rig gives for white."""
        return self.sample(cells).counts[0] / self.white

    def share_at(self, moment):
        self.rig.clock.sleep(moment - self.rig.clock.now())
        return self.share()


@pytest.fixture(params=["tsl2571", "tcs34725"])
def camera(request):
    with ExitStack() as opened:
        yield lambda **options: Camera(request.param, opened, **options)


def test_a_count_is_the_rounded_sum_of_the_open_cells(camera):
    rng = np.random.default_rng(0)
    rig = camera(scene=rng.random((8, 8, 3)))
    for cells in rng.random((10, 8, 8)) < 0.5:
        expected = rig.white * (rig.bench.truth() * cells).mean()
        assert rig.sample(cells).counts[0] == pytest.approx(expected, abs=0.51)


def test_closed_cells_leak_by_the_contrast(camera):
    rig = camera(contrast=10)
    assert (rig.share(OPEN), rig.share(CLOSED)) == pytest.approx((1, 0.1), abs=1e-4)


def test_infrared_passes_closed_cells(camera):
    rig = camera(infrared=0.4, infrared_leak=0.5)
    assert (rig.share(OPEN), rig.share(CLOSED)) == pytest.approx((1, 0.2), abs=1e-4)


@pytest.mark.parametrize("crystal", SHAPES)
def test_cells_take_the_rise_and_fall_times_to_go_nine_tenths_of_the_way(camera, crystal):
    rig = camera(rise_ms=200, fall_ms=50, crystal=crystal)
    rig.rig.clock.sleep(10)
    assert rig.response_seconds(True) == pytest.approx(0.2, rel=0.005)
    assert rig.response_seconds(False) == pytest.approx(0.05, rel=0.005)


def test_the_shapes_differ_at_their_start_or_in_their_tail(camera):
    rises = {}
    for crystal in SHAPES:
        rig = camera(rise_ms=100, crystal=crystal)
        rig.rig.clock.sleep(10)
        rises[crystal] = rig.step_response(True)
    assert rises["exponential"] == pytest.approx(1 - 0.1 ** np.arange(0, 10, 1e-3), abs=1e-4)
    assert rises["exponential"][20] > 5 * rises["s"][20] > 25 * rises["lopsided"][20] > 0
    assert 1 - rises["tail"][3000] > 0.01 > 20 * (1 - rises["s"][3000])


def test_the_glass_gets_quicker_as_it_warms_and_slower_at_a_fault(camera):
    warming = {"glass_warm_up": 0.25, "glass_warm_up_seconds": 1}
    rig = camera(rise_ms=100, fall_ms=50, speed_change_at=25, speed_change=0.25, **warming)
    rig.rig.clock.sleep(20)
    assert rig.response_seconds(True) == pytest.approx(0.1 / 1.25, rel=0.005)
    assert rig.response_seconds(False) == pytest.approx(0.05 / 1.25 * 4, rel=0.005)


def test_overlapping_frames_give_the_light_of_cells_that_are_followed_one_by_one(camera):
    rng = np.random.default_rng(0)
    rig = camera(scene=rng.random((8, 8)), rise_ms=60, fall_ms=40)
    rig.rig.clock.sleep(10)
    optics, panel, began = rig.bench.optics, rig.rig.panel, rig.rig.clock.now()
    changes = []
    for cells in rng.random((8, 8, 8)) < 0.5:
        panel.show(panel.encode(cells))
        changes.append((optics.row_times[:, None], cells))
    times, director, expected = began + np.arange(0, 0.3, 2e-5), np.zeros((8, 8)), []
    truth = rig.bench.truth()
    for time in times:
        goal = CLOSED
        for moments, cells in changes:
            goal = np.where(moments <= time, cells, goal)
        expected.append((truth * director**2 * (3 - 2 * director)).mean())
        # 3 u^2 - 2 u^3 is 0.1 at u = 0.1958.
        director = goal + (director - goal) * 0.1958 ** (2e-5 / np.where(goal, 0.06, 0.04))
    assert optics.passed(times)[0] == pytest.approx(expected, abs=3e-4)


def test_the_mains_wanders_by_hundredths_of_a_hertz(camera):
    lamp = camera(flicker=0.5, mains_wander_hz=0.02).bench.lamp
    moments = np.arange(0, 0.01, 1e-3)
    ripple = [lamp.lux(second + moments) @ np.exp(-200j * np.pi * moments) for second in range(400)]
    mains_hz = np.diff(np.unwrap(np.angle(ripple))) / (2 * np.pi) / 2
    assert (mains_hz.min(), mains_hz.max()) == pytest.approx((-0.02, 0.02), rel=0.02)


def test_shot_noise_grows_as_the_root_of_the_light(camera):
    for level in (1, 1 / 16):
        rig = camera(scene=WHITE * level, shot_noise=0.05)
        counts = [rig.sample().counts[0] for _ in range(200)]
        expected = 0.05 * np.sqrt(level * rig.white * rig.gain)
        assert np.std(counts) == pytest.approx(expected, rel=0.15)


def test_dark_counts_come_without_light(camera):
    rig = camera(lux=0, dark_counts=50, steps=74)
    assert set(rig.sample().counts) == {round(50 * rig.seconds / 0.1)}


def test_the_lamp_warms_up(camera):
    rig = camera(warm_up=0.1, warm_up_seconds=100)
    assert (rig.share_at(100), rig.share_at(2000)) == pytest.approx((0.9368, 0.9), abs=3e-4)


def test_the_light_fades_evenly_and_then_stays(camera):
    rig = camera(fade=0.2, fade_seconds=400)
    shares = [rig.share_at(moment) for moment in (100, 200, 400, 900)]
    assert shares == pytest.approx([0.95, 0.9, 0.8, 0.8], abs=2e-4)


def test_the_light_wanders_slowly(camera):
    lux = camera(wander=0.01).bench.lamp.lux(np.arange(50_000.0))
    assert lux.std() / lux.mean() == pytest.approx(0.01, rel=0.1)
    assert np.diff(lux).std() < lux.std() / 4


@pytest.mark.parametrize(("steps", "hz"), [(1, 100), (11, 120), (19, 100), (37, 120)])
def test_integration_leaves_a_sinc_of_the_flicker(camera, steps, hz):
    rig = camera(steps=steps, flicker=0.3, flicker_hz=hz)
    shares = [rig.share_at(2 + turn * (40 + 1 / 32) / hz) for turn in range(32)]
    left = np.sinc(np.arange(1, 4) * hz * rig.seconds) * [1, 0.26, 0.08]
    assert np.std(shares) * 2**0.5 == pytest.approx(0.3 * np.linalg.norm(left), rel=0.05)


def test_flicker_peaks_clip_before_the_sum_does(camera):
    lux = 100 * 0.95 * 1024 * 37 / camera().white
    steady, flickering = (camera(lux=lux, flicker=depth).sample() for depth in (0, 0.3))
    assert flickering.counts[0] < 0.95 * steady.counts[0]


def test_the_ripple_has_harmonics(camera):
    lux = camera(flicker=0.3).bench.lamp.lux(np.arange(64) / 6400)
    amplitudes = 2 * abs(np.fft.rfft(lux))[1:5] / lux.sum()
    assert amplitudes == pytest.approx([0.3, 0.08, 0.025, 0], abs=0.003)


@pytest.mark.parametrize(("share", "counted"), [(0.19, 0.19), (0.5, 0.2)])
def test_pulses_keep_the_mean_until_their_peaks_clip(camera, share, counted):
    full = 1024 * 37
    rig = camera(lux=100 * share * full / camera().white, pulse_duty=0.2)
    assert rig.sample().counts[0] == pytest.approx(counted * full, rel=0.01)


def test_errors_of_clock_and_gain_scale_the_count(camera):
    assert camera(clock_error=0.07).share() == pytest.approx(1.07, abs=1e-4)
    assert camera(quirks=Quirks(gain_error=-0.1)).share() == pytest.approx(0.9, abs=1e-4)


def test_the_same_seed_gives_the_same_counts(camera):
    rigs = [camera(base=SimSettings(), lux=100, seed=seed) for seed in (1, 1, 2)]
    first, again, other = ([rig.sample() for _ in range(10)] for rig in rigs)
    assert first == again != other
