"""What only the DRM and fbdev drivers have to do."""

import weakref
from contextlib import ExitStack

import numpy as np
import pytest
from msgspec.structs import replace

from firmware_py.base.errors import HardwareError, InputError
from firmware_py.base.size import Size
from firmware_py.hardware.panels.console import recover_console
from firmware_py.hardware.panels.factory import measure_panel, open_panel
from firmware_py.hardware.panels.settings import PanelSettings
from firmware_py.hardware.sensors.settings import SensorSettings
from firmware_py.sim.panels.drm import SimulatedSpiCard
from firmware_py.sim.rig import SimulatedRig
from firmware_py.sim.settings import SimSettings

SIZE = Size(50, 30)
CELLS = np.random.default_rng(0).random(SIZE.shape) < 0.5


class Desk:
    """A monitor of 100x60 pixels, and a config that names only the driver."""

    def __init__(self, driver, **module):
        self.settings = PanelSettings(driver=driver)
        module = replace(self.settings, width=100, height=60, **module)
        self.bench = SimulatedRig(np.ones((8, 8)), SIZE, SimSettings(), SensorSettings(), module)
        self.monitor, self.devices = self.bench.panel, self.bench.devices
        self.display = list(self.devices.values())[-1]
        self.console = self.devices.get("/dev/tty0")

    def open(self, **settings):
        return open_panel(replace(self.settings, **settings), SIZE, self.bench)

    def check_pattern(self, **settings):
        with self.open(**settings) as panel:
            panel.show(panel.encode(CELLS))
            seen = self.monitor.openness(self.monitor.glass)
        np.testing.assert_array_equal(seen, np.kron(CELLS, np.ones((2, 2))))

    def check_refusal(self, words, kind=HardwareError, **settings):
        with pytest.raises(kind, match=words):
            self.check_pattern(**settings)
        assert self.is_given_back()

    def is_given_back(self):
        shown = self.console.draws if self.console else self.display.shows_console
        return shown and not any(device.users for device in self.devices.values())


@pytest.fixture(params=["drm", "fbdev"])
def desk(request):
    return Desk(request.param)


def test_the_size_comes_from_the_display(desk):
    assert measure_panel(desk.settings, desk.bench).pixels == (100, 60)
    assert desk.is_given_back()
    desk.check_pattern()


def test_a_size_that_the_display_lacks_is_refused(desk):
    desk.check_refusal("panel.height is 320, but .* has 100x60", InputError, height=320)
    desk.check_refusal("offsets leave 1x60", InputError, column_offset=200)
    desk.check_refusal("rotation = 90", InputError, width=60, height=100)


def test_the_console_comes_back_after_ctrl_c_and_no_memory_stays_mapped(desk):
    real_map, mapped = desk.display.map, []

    def watched_map(length, offset):
        memory = real_map(length, offset).copy()
        mapped.append(weakref.ref(memory))
        return memory

    desk.display.map = watched_map
    opened = ExitStack()
    panel = opened.enter_context(desk.open())
    assert not (desk.console.draws if desk.console else desk.display.shows_console)
    with pytest.raises(KeyboardInterrupt), opened:
        raise KeyboardInterrupt
    assert desk.is_given_back()
    assert panel
    assert {memory() is None for memory in mapped} == {True}


def test_a_desktop_is_named_and_left_alone(desk):
    desk.monitor.has_desktop = True
    desk.check_refusal("a desktop .* do_boot_behaviour B1")


def test_a_display_that_cannot_be_opened_is_explained(desk):
    desk.check_refusal("cannot open .*/dev/none .*panel.device", device="/dev/none")
    desk.display.is_forbidden = True
    desk.check_refusal("usermod -aG video")
    desk.devices.clear()
    desk.check_refusal("there is no display")


def test_a_stated_device_is_used(desk):
    Desk(desk.settings.driver, device="/dev/by-path/lcd").check_pattern(device="/dev/by-path/lcd")


def test_a_card_without_a_monitor_is_explained():
    desk = Desk("drm")
    desk.display.is_connected = False
    desk.check_refusal("no monitor is connected")


def test_a_flip_that_never_ends_is_a_failure():
    desk = Desk("drm")
    desk.display.sends_events = False
    desk.check_refusal("flip never completed")


def test_an_output_that_goes_off_is_not_blamed_on_a_desktop():
    desk = Desk("drm")
    with desk.open() as panel:
        desk.display.shown = 0
        with pytest.raises(HardwareError, match=r"switched off.*cable"):
            panel.show(panel.encode(CELLS))


def test_a_television_that_prefers_interlace_gets_whole_frames():
    desk = Desk("drm")
    desk.display.prefers_interlace = True
    desk.check_pattern()


def test_an_idle_connector_gets_a_crtc_that_can_feed_it():
    desk = Desk("drm")
    desk.display.shown = 0
    desk.check_pattern()


@pytest.mark.parametrize("has_property", [True, False])
def test_black_is_black_and_the_range_is_put_back(has_property):
    desk = Desk("drm")
    desk.display.has_range_property, desk.display.range = has_property, 2
    desk.check_pattern()
    assert desk.display.range == 2


@pytest.mark.parametrize("hz", [24, 60, 144])
def test_the_rows_change_when_they_are_said_to_at_any_rate(desk, hz):
    desk.monitor.set_refresh(hz)
    with desk.open() as panel:
        top, bottom, spread = panel.show(panel.encode(CELLS))
        times = desk.bench.optics.row_times
    assert spread == pytest.approx(1 / hz if desk.console else 0, rel=0.04)
    assert times == pytest.approx(np.linspace(top, bottom, len(times)), abs=spread / 2 + 5e-5)


@pytest.mark.parametrize("roi", ["0,0,1,1", "0,0.5,1,0.5"])
def test_a_kernel_driver_for_an_spi_panel_is_timed_by_its_flips_and_not_by_its_mode(roi):
    desk = Desk("drm", roi=roi)
    desk.devices["/dev/dri/card1"] = card = SimulatedSpiCard(desk.monitor)
    card.spi_hz = 2e6
    with desk.open(roi=roi) as panel:
        assert panel.timing.period == 0
        assert panel.timing.busy == pytest.approx(100 * 60 * 16 / 2e6, rel=0.05)
        for cells in [CELLS, ~CELLS] * 5:
            top, bottom, spread = panel.show(panel.encode(cells))
            times = desk.bench.optics.row_times
            assert spread < 0.025
            assert times == pytest.approx(np.linspace(top, bottom, 30), abs=spread / 2 + 1e-3)


def test_a_monitor_may_add_a_delay_that_the_driver_cannot_know():
    module, sim = PanelSettings(driver="drm", width=100, height=60), SimSettings(monitor_delay_ms=9)
    bench = SimulatedRig(np.ones((8, 8)), SIZE, sim, SensorSettings(), module)
    with open_panel(module, SIZE, bench) as panel:
        top = panel.show(panel.encode(CELLS)).top
        assert bench.optics.row_times[0] == pytest.approx(top + 0.009, abs=1e-5)


@pytest.mark.parametrize(("vsync_waits", "seconds"), [(True, 1 / 60), (False, 0.05)])
def test_a_vsync_is_believed_only_if_it_waits(vsync_waits, seconds):
    desk = Desk("fbdev")
    desk.display.vsync_waits, desk.display.pan_waits = vsync_waits, False
    with desk.open() as panel:
        assert panel.show(panel.encode(CELLS)).spread == pytest.approx(seconds, rel=0.04)


@pytest.mark.parametrize("bits", [16, 32])
@pytest.mark.parametrize("first_row", [0, 60])
def test_both_depths_work_wherever_the_display_is_panned(bits, first_row):
    desk = Desk("fbdev")
    desk.display.bits, desk.display.first_row = bits, first_row
    desk.check_pattern()


def test_another_depth_is_refused():
    desk = Desk("fbdev")
    desk.display.bits = 24
    desk.check_refusal("24 bits.*cmdline.txt")


def test_the_largest_framebuffer_is_chosen():
    desk = Desk("fbdev", device="/dev/fb1")
    desk.devices["/dev/fb0"] = Desk("fbdev").display
    desk.devices["/dev/fb0"]._monitor.frame = Size(32, 24)
    desk.check_pattern()


def test_a_console_that_cannot_be_silenced_stops_the_capture():
    desk = Desk("fbdev")
    desk.console.is_forbidden = True
    desk.check_refusal("console from drawing.*drm")


def test_after_a_crash_only_a_console_that_we_silenced_is_given_back(tmp_path, monkeypatch):
    monkeypatch.setenv("RUNTIME_DIRECTORY", str(tmp_path))
    desk = Desk("fbdev")
    with desk.open():
        recover_console(desk.bench)
        assert desk.console.draws
    desk.console.draws = False  # A desktop's doing.
    recover_console(desk.bench)
    assert not desk.console.draws


@pytest.mark.parametrize("speck", [np.s_[1, 0], np.s_[:2, 1], np.s_[59, 99]], ids=str)
def test_the_optics_see_a_part_of_a_cell(speck):
    desk = Desk("drm")
    frame = np.zeros((60, 100), np.uint32)
    frame[speck] = 0xFFFFFF
    desk.monitor.scan_out(frame, 1.0)
    dark, lit = desk.bench.optics.passed(np.array([0.5, 2.0]))[0]
    assert 0 < (lit - dark) * frame.size / np.count_nonzero(frame) < 1.1
