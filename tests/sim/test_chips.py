"""The simulated chips, spoken to without a driver."""

import numpy as np
import pytest

from firmware_py.base.size import Size
from firmware_py.hardware.buses import SystemClock
from firmware_py.hardware.panels.settings import PanelSettings
from firmware_py.hardware.sensors.settings import SensorSettings
from firmware_py.sim.rig import SimulatedRig
from firmware_py.sim.sensors.chip import Quirks
from firmware_py.sim.settings import SimSettings

STEP = 2.72e-3
AWAKE = "11 3A:55 21 29"
BLACK = f"2C:{'0000' * 240 * 320}"
CORNER = "2A:00000001 2B:00000000"


class Probe:
    def __init__(self, quirks=None, mode=0, **module):
        sim = SimSettings(clock_error=0, contrast=1e9, infrared=0, host_delays=False)
        parts = SensorSettings(), PanelSettings(**module)
        self.bench = SimulatedRig(np.ones((8, 8)), Size(8, 8), sim, *parts, quirks=quirks)
        self.spi = self.bench.open_spi(0, 0, hz=8_000_000, mode=mode)
        self.sleep = self.bench.clock.sleep

    def write(self, text):
        for transfer in text.split():
            self.bench.i2c.transfer(0x39, bytes.fromhex(transfer))

    def read(self, command, length=1):
        return self.bench.i2c.transfer(0x39, bytes([command]), length).hex()

    def send(self, text, pause=0.01):
        """Commands with their data, as in `3A:55`. Each colon begins another transfer."""
        for command, *chunks in (word.split(":") for word in text.split()):
            for index, chunk in enumerate([command, *chunks]):
                self.bench.panel.set_dc(index > 0)
                self.spi.writebytes2(bytes.fromhex(chunk))
            self.sleep(pause)

    def open_pixels(self):
        return np.argwhere(self.bench.panel.openness(self.bench.panel.glass) == 1).tolist()

    def light(self):
        return self.bench.optics.passed(np.array([self.bench.clock.now() + 1]))[0, 0]


def test_the_command_byte_chooses_between_repeating_and_stepping():
    probe = Probe()
    assert (probe.read(0xA0, 2), probe.read(0x92, 2)) == ("00ff", "0404")


def test_aint_marks_each_cycle_and_avalid_only_the_first():
    probe = Probe()
    probe.write("81F6 8013")
    assert probe.read(0x93) == "00"
    probe.sleep(12 * STEP)
    assert probe.read(0x93) == probe.read(0x93) == "11"
    probe.write("E6")
    assert probe.read(0x93) == "01"


@pytest.mark.parametrize("way", [True, False])
@pytest.mark.parametrize(
    ("quirk", "before", "steps", "after", "status_if_true", "status_if_false"),
    [
        ("abandons_cycle", "81F6 8013 8011", 20, "", "00", "11"),
        ("set_up_step", "81F6 8013", 10.5, "", "00", "11"),
        ("avalid_drops", "81F6 8013", 12, "8011", "10", "11"),
        ("aint_needs_aien", "81F6 8003", 12, "", "01", "11"),
    ],
)
def test_each_doubt_goes_both_ways(
    way, quirk, before, steps, after, status_if_true, status_if_false
):
    probe = Probe(Quirks(**{quirk: way}))
    probe.write(before)
    probe.sleep(steps * STEP)
    probe.write(after)
    assert probe.read(0x93) == (status_if_true if way else status_if_false)


@pytest.mark.parametrize(("set_up", "steps"), [("8C03 8013", 33), ("83EC 801B", 31)])
def test_persistence_and_the_wait_timer_put_aint_off(set_up, steps):
    probe = Probe(invert=False)
    probe.write(f"81F6 {set_up}")
    probe.sleep((steps - 1) * STEP)
    assert not int(probe.read(0x93), 16) & 0x10
    probe.sleep(2 * STEP)
    assert probe.read(0x93) == "11"


def test_a_running_cycle_keeps_its_settings_and_a_brown_out_forgets_them():
    probe = Probe()
    probe.write("81F6 8013 8F03")
    probe.sleep(12 * STEP)
    assert (probe.read(0x8F), probe.bench.sensor.latched.gain) == ("03", 1)
    probe.bench.sensor.power_up()
    assert probe.read(0xA0, 2) + probe.read(0x8F) == "00ff00"


def test_transfers_take_their_time_on_the_wire():
    probe = Probe()
    probe.read(0xB4, 4)
    assert probe.bench.clock.now() == pytest.approx(7 * 9 / 100e3)
    probe.spi.writebytes2(bytes(100_000))
    assert probe.bench.clock.now() == pytest.approx(0.1 + 7 * 9 / 100e3)


def test_real_time_runs_on_the_system_clock():
    sim = SimSettings(real_time=True)
    bench = SimulatedRig(np.ones((8, 8)), Size(8, 8), sim, SensorSettings(), PanelSettings())
    assert isinstance(bench.clock.true, SystemClock)


@pytest.mark.parametrize(
    ("commands", "pixels"),
    [
        (f"{CORNER} 2C:0000FFFF", [[0, 1]]),
        (f"{CORNER} 2C:00:00FF:FF", [[0, 1]]),
        (f"{CORNER} 2C:FFFFFFFF0000", [[0, 1]]),
        (f"36:40 {CORNER} 2C:0000FFFF", [[0, 238]]),
        (f"36:80 {CORNER} 2C:0000FFFF", [[319, 1]]),
        (f"36:20 {CORNER} 2C:0000FFFF", [[1, 0]]),
        (f"3A:66 {CORNER} 2C:000000FCFCFC", [[0, 1]]),
        (f"3A:53 {CORNER} 2C:000FFF", [[0, 1]]),
    ],
)
def test_pixels_land_by_window_direction_and_format(commands, pixels):
    probe = Probe()
    probe.send(f"{AWAKE} {BLACK} {commands}")
    assert probe.open_pixels() == pixels


@pytest.mark.parametrize(
    ("driver", "madctl", "column", "colour"),
    [
        ("st7789", "00", 0, 0xF800),
        ("st7789", "08", 0, 0x001F),
        ("ili9341", "00", 239, 0x001F),
        ("ili9341", "40", 0, 0x001F),
        ("ili9341", "48", 0, 0xF800),  # What Linux sends for an upright picture.
    ],
)
def test_a_red_pixel_lands_by_the_module_s_wiring(driver, madctl, column, colour):
    probe = Probe(driver=driver)
    probe.send(f"{AWAKE} {BLACK} 36:{madctl} {CORNER} 2C:F800")
    glass = probe.bench.panel.glass
    assert (np.argwhere(glass).tolist(), glass.max()) == ([[0, column]], colour)


@pytest.mark.parametrize(
    ("driver", "commands", "hz", "porch_share"),
    [
        ("st7789", "", 59.3, 24 / 344),
        ("st7789", "C6:00", 116.3, 24 / 344),
        ("ili9341", "", 70.3, 4 / 324),
        ("ili9341", "B1:0010", 118.6, 4 / 324),
        ("st7735r", "B1:012C2D", 59.3, 89 / 251),  # What Linux sends, for 60 Hz.
        ("st7735r", "B1:000603", 91.4, 9 / 171),
    ],
)
def test_te_pulses_in_the_porches_at_about_the_commanded_rate(driver, commands, hz, porch_share):
    probe = Probe(driver=driver, te_pin=24)
    te = probe.bench.open_input(24)
    probe.send(f"{AWAKE} {commands}")
    assert not any(te.is_high() for _ in range(2000))
    probe.send("35:00")
    times, levels = np.transpose([(probe.bench.clock.now(), te.is_high()) for _ in range(10_000)])
    rises = np.flatnonzero(np.diff(levels) > 0)
    assert 0.001 < abs(1 / np.diff(times[rises]).mean() / hz - 1) < 0.03
    assert levels[rises[0] : rises[-1]].mean() == pytest.approx(porch_share, rel=0.1)


def test_a_slow_write_reaches_the_glass_over_several_refreshes():
    probe = Probe()
    probe.send(f"{AWAKE} {BLACK}")
    began, period = probe.bench.clock.now(), probe.bench.panel.refresh.period
    probe.send(f"2C:{'FFFF' * 240 * 320}")
    middles = 40 + 15 + 30 * np.arange(8)
    written, changed = began + (middles + 1) * 480 * 8 / 8e6, probe.bench.optics.row_times
    assert (changed - written >= 0).all()
    assert (changed - written < period).all()
    turns = changed / period - middles / 344
    assert turns - turns[0] == pytest.approx((turns - turns[0]).round(), abs=1e-3)


@pytest.mark.parametrize("command", ["10", "28", "20", "01"])
def test_sleep_display_off_inversion_and_reset_each_darken_a_white_ips_panel(command):
    probe = Probe()
    probe.send(f"{AWAKE} 2C:{'FFFF' * 240 * 320}")
    assert probe.light() == pytest.approx(1)
    probe.send(command)
    assert probe.light() == pytest.approx(0, abs=1e-6)


def test_part_of_a_cell_passes_part_of_its_light():
    probe = Probe()
    probe.send(f"{AWAKE} {BLACK} 2A:00010001 2B:00290029 2C:FFFF")
    assert probe.light() == pytest.approx(1 / 240**2, rel=1e-3)


@pytest.mark.parametrize(
    ("options", "commands", "pause", "heard"),
    [
        ({}, AWAKE, 0.001, False),
        ({}, f"01 {AWAKE}", 0.01, False),
        ({}, f"01 {AWAKE}", 0.15, True),
        ({"spi_mode": 3, "mode": 0}, AWAKE, 0.01, False),
        ({"spi_mode": 3, "mode": 3, "reset_pin": "none"}, AWAKE, 0.01, True),
        ({"spi_mode": 3, "mode": 3}, AWAKE, 0.01, False),  # No chip select, so one bit out.
    ],
)
def test_a_hasty_driver_or_the_wrong_spi_mode_is_not_heard(options, commands, pause, heard):
    probe = Probe(**options)
    probe.send(commands, pause)
    assert (probe.light() > 0.1) == heard  # The RAM starts full of noise.
