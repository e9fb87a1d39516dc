import numpy as np
import pytest
from msgspec.structs import replace

from firmware_py.base.errors import InputError
from firmware_py.base.size import Size
from firmware_py.camera.config import Config
from firmware_py.hardware.panels.factory import open_panel
from firmware_py.hardware.panels.settings import PanelSettings
from firmware_py.sim.rig import SimulatedRig
from firmware_py.sim.settings import SimSettings
from tests.hardware.test_every_panel import SENSOR, Shown, at_a_beat
from tests.hardware.test_every_sensor import fail

WIRED, SIZE = PanelSettings(te_pin=24), Size(64, 64)


def bench_for(module=WIRED):
    return SimulatedRig(np.ones((8, 8)), SIZE, SimSettings(host_delays=False), SENSOR, module)


def show(panel, bench):
    update = panel.show(panel.encode(np.ones(SIZE.shape, bool)))
    return Shown(0, update, bench.optics.row_times, 0)


def test_the_refresh_is_the_highest_at_which_a_write_does_not_tear():
    bench = bench_for()
    with open_panel(WIRED, SIZE, bench) as panel:
        period = panel.timing.period
    assert period == pytest.approx(bench.panel.refresh.period, rel=1e-3)
    # 55,296 bytes at 32 MHz must fit into one refresh and the scan of 192 of its 344 lines.
    least = 0.01382 / (1 + 192 / 344)
    assert least < period < least + 0.0012


@pytest.mark.parametrize("transfer", [0, 1, 8, 14])
@pytest.mark.parametrize("seconds", [0.0002, 0.003, 0.05])
def test_a_stall_during_the_write_gives_an_honest_spread(transfer, seconds):
    bench = bench_for()
    with open_panel(WIRED, SIZE, bench) as panel:
        stalls = iter(seconds * (np.arange(100) == transfer))
        bench.clock.after_transfer = lambda: bench.clock.sleep(next(stalls))
        spoiled, whole = show(panel, bench), show(panel, bench)
    assert spoiled.is_honest
    assert whole.is_honest
    assert whole.update.spread == 0
    assert spoiled.update.spread <= (seconds + 0.011 if seconds > 0.0005 else 0)


@pytest.mark.parametrize("pause", [0.0123, 3, 600])
def test_the_scan_is_found_again_after_a_pause(pause, caplog):
    shown = list(at_a_beat(WIRED, SIZE, pause, 10, host_delays=False))
    assert all(each.is_honest and each.update.spread == 0 for each in shown)
    assert not caplog.text


@pytest.mark.parametrize(
    ("module", "settings", "words"),
    [
        (PanelSettings(), WIRED, "does not pulse"),
        (WIRED, replace(WIRED, spi_hz=4_000_000), "Raise panel.spi_hz"),
        (WIRED, replace(WIRED, refresh_hz=119), "Set panel.refresh_hz"),
    ],
)
def test_a_pin_of_no_use_is_warned_of_once(module, settings, words, caplog):
    bench = bench_for(module)
    with open_panel(settings, SIZE, bench) as panel:
        assert all(show(panel, bench).is_honest for _ in range(5))
        assert panel.timing.period == 0
    assert bench.panel.refresh.period < 1 / 110
    assert caplog.text.count("panel.te_pin") == caplog.text.count(words) == 1


@pytest.mark.parametrize("level", [lambda: True, lambda: False, fail], ids=["high", "low", "error"])
def test_a_wire_that_breaks_costs_no_frame(level, caplog):
    bench = bench_for()
    pin = bench.open_input(24)
    bench.open_input = lambda _: pin
    with open_panel(WIRED, SIZE, bench) as panel:
        pin.wired_to = level
        assert all(show(panel, bench).is_honest for _ in range(30))
        assert panel.timing.period == 0
    assert caplog.text.count("panel.te_pin") == 1


def test_the_pin_may_not_be_another_and_is_never_driven():
    with pytest.raises(InputError, match=r"panel\.dc_pin and panel\.te_pin are both 25"):
        Config(panel=PanelSettings(te_pin=25))
    assert WIRED.output_pins == [25, 27]


@pytest.mark.parametrize("settings", [WIRED, replace(WIRED, refresh_hz=90), PanelSettings()])
@pytest.mark.parametrize("seed", [0, 1], ids=["idle at first", "busy at first"])
def test_a_bus_that_changes_speed_is_followed(settings, seed, caplog):
    shown = list(at_a_beat(settings, SIZE, 0.06, 80, seed=seed, idle_bus_speed=0.4))
    assert all(each.is_honest for each in shown)
    limit = 0 if settings == WIRED else 0.0125
    assert np.mean([each.update.spread <= limit for each in shown]) > 0.8
    assert not caplog.text
