import subprocess
import sys
import threading
from contextlib import suppress

import numpy as np
import pytest

from firmware_py.base.size import Size
from firmware_py.hardware.panels.aperture import Aperture
from firmware_py.hardware.panels.pixels import SPI_RGB565, Encoder
from firmware_py.hardware.panels.settings import PanelSettings
from firmware_py.hardware.sensors.settings import SensorSettings
from firmware_py.sim.clocks import HostClock, VirtualClock
from firmware_py.sim.rig import SimulatedRig
from firmware_py.sim.settings import SimSettings
from tests.rigs import set_up, shoot


def lateness(host, count):
    times = [host.sleep(0.002) or host.now() for _ in range(count)]
    return np.diff(times) - 0.002


def test_the_host_wakes_late_stalls_often_and_stalls_long_rarely():
    host = HostClock(VirtualClock(), np.random.default_rng(0))
    late = lateness(host, 150_000)
    assert np.median(late) == pytest.approx(1e-4, rel=0.1)
    assert 1 < np.count_nonzero(late > 2e-4) / host.now() < 2
    assert 15 < host.now() / np.count_nonzero(late > 0.04) < 60


def test_a_host_without_delays_is_punctual():
    assert lateness(HostClock(VirtualClock(), None), 5000) == pytest.approx(0, abs=1e-12)


def charge_for(action, factor=1):
    host = HostClock(VirtualClock(), None, factor=factor)
    with host.running():
        action()
        return host.now()


def drawing(side):
    aperture = Aperture.of(Size(side, side), PanelSettings())
    cells = np.ones((side, side), bool)
    return lambda: Encoder(aperture, PanelSettings(), SPI_RGB565, False).lines(cells)


def test_work_is_charged_in_proportion_to_the_factor():
    once = charge_for(drawing(16))
    assert 1e-6 < once < 1e-3
    assert charge_for(drawing(16), 12) == pytest.approx(12 * once)
    assert charge_for(drawing(16), 0) == 0


def test_larger_arrays_take_longer():
    assert charge_for(drawing(200)) > 2 * charge_for(drawing(16))


def test_the_simulator_and_the_product_code_that_it_calls_take_no_time(tmp_path):
    bench = set_up(tmp_path, size="16x16").bench
    parts = SimSettings(), SensorSettings(), PanelSettings()
    assert charge_for(bench.truth) == 0
    size = Size(8, 8)
    assert charge_for(lambda: SimulatedRig(None, size, *parts)) == 0


def test_an_import_takes_no_time(tmp_path, monkeypatch):
    (tmp_path / "late.py").write_text("from firmware_py.base.size import Size\nSize.parse('8x8')")
    monkeypatch.syspath_prepend(tmp_path)
    assert charge_for(lambda: Size.parse("8x8")) > 0
    assert charge_for(lambda: __import__("late")) == 0
    del sys.modules["late"]


def test_another_thread_takes_no_time():
    thread = threading.Thread(target=drawing(16))
    assert charge_for(lambda: (thread.start(), thread.join())) == 0


@pytest.mark.parametrize("factor", [0, 4])
def test_work_is_traced_only_with_a_factor_and_while_the_rig_is_open(tmp_path, factor):
    before, shot = sys.gettrace(), set_up(tmp_path, size="8x8", sim={"host_factor": factor})
    with suppress(KeyboardInterrupt), shot.rig():
        assert (sys.gettrace() is not before) == bool(factor)
        raise KeyboardInterrupt
    assert sys.gettrace() is before


def test_a_slow_host_takes_longer_and_gives_the_same_journal_every_time(tmp_path):
    def take(name, factor):
        return shoot(tmp_path / name, size="8x8", sim={"host_factor": factor})

    first, idle, second = take("first", 4), take("idle", 0), take("second", 4)
    assert first.folder.journal.read_bytes() == second.folder.journal.read_bytes()
    assert first.bench.clock.now() > idle.bench.clock.now() + 0.5


@pytest.mark.slow
def test_the_command_gives_the_same_journal_every_time(tmp_path):
    def journal(name, factor):
        (config := tmp_path / "config.toml").write_text(f"[sim]\nhost_factor = {factor}")
        flags = "--sim", "--size", "16x16", "--config", config, "--captures", tmp_path / name
        subprocess.run([sys.executable, "-m", "firmware_py", "capture", *flags], check=True)
        return (tmp_path / name / "latest/journal.bin").read_bytes()

    assert journal("first", 4) == journal("second/deeper", 4) != journal("idle", 0)
