"""The real buses over fake smbus2, spidev and RPi.GPIO modules, and the bytes that reach them."""

import errno
import sys
from types import SimpleNamespace

import numpy as np
import pytest
from msgspec.structs import replace

from firmware_py.base.errors import HardwareError
from firmware_py.base.size import Size
from firmware_py.hardware.buses import SystemBuses
from firmware_py.hardware.interfaces import Exposure
from firmware_py.hardware.panels.settings import PanelSettings
from firmware_py.hardware.rig import open_rig
from firmware_py.hardware.sensors.settings import SensorSettings
from firmware_py.sim.rig import SimulatedRig
from firmware_py.sim.settings import SimSettings

SIZE = Size(8, 8)
SENSOR = SensorSettings(bus=3)
PANEL = PanelSettings(width=16, height=20, row_offset=256, spi="1.2", spi_hz=8_000_000, spi_mode=3)


class FakePi:
    def __init__(self, monkeypatch):
        bench = SimulatedRig(np.ones((8, 8)), SIZE, SimSettings(), SENSOR, PANEL)
        self.buses = SystemBuses()
        self.buses.clock = bench.clock
        self.held, self.levels, self.failures = set(), {}, {}
        self.i2c_log, self.spi_log = [], []
        self._transfer, bench.i2c.transfer = bench.i2c.transfer, self._i2c_transfer
        bench.i2c.close = lambda: self.held.remove("i2c")
        self.spi = SimpleNamespace(
            open=lambda bus, device: self._open("spi", (bus, device) == (1, 2)),
            writebytes2=self._spi_write,
            close=lambda: self.held.remove("spi"),
        )
        gpio = SimpleNamespace(BCM=11, OUT=0, LOW=0, HIGH=1, setwarnings=lambda on: None)
        gpio.setmode = lambda mode: self.levels.update(mode=mode)
        gpio.setup = lambda pin, way, initial: self._open(pin, self.levels["mode"] == gpio.BCM)
        gpio.output = self._output
        gpio.cleanup = self.held.remove
        smbus2 = SimpleNamespace(SMBus=lambda bus: self._open("i2c", bus == 3) or bench.i2c)
        monkeypatch.setitem(sys.modules, "smbus2", smbus2)
        monkeypatch.setitem(sys.modules, "spidev", SimpleNamespace(SpiDev=lambda: self.spi))
        monkeypatch.setitem(sys.modules, "RPi.GPIO", gpio)

    def rig(self):
        return open_rig(SENSOR, PANEL, SIZE, self.buses)

    def _maybe_fail(self, name):
        if name in self.failures:
            raise self.failures[name]

    def _open(self, name, as_configured):
        self._maybe_fail(name)
        assert as_configured
        self.held.add(name)

    def _output(self, pin, level):
        self._maybe_fail("output")
        self.levels[pin] = level
        if pin == PANEL.reset_pin:
            self.spi_log.append(f"reset={level}")

    def _i2c_transfer(self, address, data, length=0):
        entry = data.hex().upper() + (f"<{length}" if length else "")
        if self.i2c_log[-1:] != [entry]:  # Polls repeat.
            self.i2c_log.append(entry)
        return self._transfer(address, data, length)

    def _spi_write(self, data):
        self._maybe_fail("write")
        text = data.hex().upper()
        self.spi_log.append(f"[{text}]" if self.levels[PANEL.dc_pin] else text)


@pytest.fixture
def pi(monkeypatch):
    return FakePi(monkeypatch)


def test_bytes_to_a_tsl2571(pi):
    with pi.rig() as rig:
        assert pi.i2c_log[0] == "B2<1"
        assert rig.sensor.channels == ("ch0", "ch1")
        pi.i2c_log.clear()
        rig.sensor.expose(Exposure(gain=16, steps=19))
        assert " ".join(pi.i2c_log) == "8000 8C00 8D00 8F02 8001 81ED E6"
        pi.i2c_log.clear()
        list(rig.sensor.stream(rig.clock.now() + 0.08))
        assert " ".join(pi.i2c_log) == "8013 A0<2 AF<1 B3<1 B3<5 E6"
        rig.sensor.start(0)
        rig.sensor.finish()
        pi.i2c_log.clear()
        rig.sensor.start(0)
        rig.sensor.finish()
    assert " ".join(pi.i2c_log) == "8001 E6 8013 B3<1 B3<5 A0<2 AF<1 8000"


@pytest.mark.parametrize(
    ("keys", "rate", "mode", "black", "white"),
    [
        ({}, "00", "53", "000", "FFF"),
        ({"refresh_hz": 60, "pixel_bits": 16}, "0F", "55", "0000", "FFFF"),
    ],
)
def test_bytes_to_an_st7789(pi, keys, rate, mode, black, white):
    with open_rig(SENSOR, replace(PANEL, **keys), SIZE, pi.buses) as rig:
        assert (pi.spi.max_speed_hz, pi.spi.mode) == (8_000_000, 3)
        closed = f"2C [{black * 16 * 16}]"
        assert " ".join(pi.spi_log) == (
            f"00 reset=0 reset=1 01 C6 [{rate}] 11 3A [{mode}] 36 [00] 21 13 "
            f"2A [0000000F] 2B [01000113] 2C [{black * 16 * 20}] "
            f"2A [0000000F] 2B [01020111] {closed} {closed} 29"
        )
        pi.spi_log.clear()
        cells = np.zeros((8, 8), bool)
        cells[0, 1] = True
        rig.panel.show(rig.panel.encode(cells))
    pixels = (black * 2 + white * 2 + black * 12) * 2 + black * 16 * 14
    assert " ".join(pi.spi_log) == f"2C [{pixels}] 28 10"


def test_bytes_that_start_an_ili9341(pi):
    with open_rig(SENSOR, replace(PANEL, driver="ili9341"), SIZE, pi.buses):
        assert " ".join(pi.spi_log).startswith(
            "00 reset=0 reset=1 01 C0 [26] C1 [11] C5 [353E] C7 [BE] B1 [0010] "
            "11 3A [55] 36 [48] 20 13 2A [00E000EF] "
        )


def test_bytes_that_start_an_st7735r(pi):
    with open_rig(
        SENSOR, replace(PANEL, driver="st7735r", column_offset=2, row_offset=1), SIZE, pi.buses
    ):
        assert " ".join(pi.spi_log).startswith(
            "00 reset=0 reset=1 01 11 B4 [07] C0 [A20284] C1 [C5] C2 [0A00] C5 [0E] "
            "E0 [021C07123732292D29252B3900010310] E1 [031D07062E2C292D2E2E373F00000210] "
            "B1 [000603] 3A [05] 36 [00] 20 13 2A [00020011] "
        )


def test_everything_is_let_go_after_ctrl_c(pi):
    def interrupted():
        with pi.rig():
            assert pi.held == {"i2c", "spi", 25, 27}
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        interrupted()
    assert not pi.held


@pytest.mark.parametrize(
    ("step", "error", "message"),
    [
        ("i2c", OSError(errno.ENOENT, ""), "no I2C bus at /dev/i2c-3.*do_i2c 0.*--sim"),
        ("i2c", OSError(errno.EACCES, ""), "usermod -aG i2c"),
        ("i2c", OSError(errno.ENOTTY, "Not an adapter"), "Not an adapter.*sensor.bus"),
        ("spi", OSError(errno.ENOENT, ""), "no SPI bus at /dev/spidev1.2.*do_spi 0"),
        ("spi", OSError(errno.EACCES, ""), "usermod -aG spi"),
        (25, RuntimeError("No SOC base address"), "GPIO 25.*No SOC base address.*rpi-lgpio"),
        (27, Exception("GPIO busy"), "GPIO 27.*GPIO busy.*pins"),
        ("write", OSError(errno.EIO, "I/O error"), "panel on SPI 1.2.*I/O error"),
        ("output", RuntimeError("not set up"), "panel.*GPIO 25: not set up"),
    ],
)
def test_a_failure_to_open_is_one_message_and_leaves_nothing_held(pi, step, error, message):
    pi.failures[step] = error
    with pytest.raises(HardwareError, match=message), pi.rig():
        pass
    assert not pi.held


def test_a_panel_that_dies_in_use_is_one_message(pi):
    with pi.rig() as rig:
        pi.failures["write"] = OSError(errno.ETIMEDOUT, "Timed out")
        with pytest.raises(HardwareError, match="Timed out"):
            rig.panel.show(rig.panel.encode(np.ones((8, 8), bool)))
    assert not pi.held


@pytest.mark.parametrize("library", ["smbus2", "spidev", "RPi.GPIO"])
def test_a_missing_library_is_named_with_its_remedy(pi, monkeypatch, library):
    monkeypatch.setitem(sys.modules, library, None)
    with pytest.raises(HardwareError, match=f"pip install {library}"), pi.rig():
        pass
    assert not pi.held


def test_a_library_that_refuses_this_machine_is_quoted(pi, monkeypatch, tmp_path):
    (tmp_path / "spidev.py").write_text("raise RuntimeError('Only on a Raspberry Pi!')")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "spidev")
    with pytest.raises(HardwareError, match=r"\(Only on a Raspberry Pi\)"), pi.rig():
        pass


def test_with_nothing_installed_the_missing_i2c_bus_is_what_is_said(pi, monkeypatch):
    pi.failures["i2c"] = OSError(errno.ENOENT, "")
    monkeypatch.setitem(sys.modules, "spidev", None)
    with pytest.raises(HardwareError, match="no I2C bus"), pi.rig():
        pass
