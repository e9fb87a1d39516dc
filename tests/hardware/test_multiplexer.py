import errno

import msgspec
import pytest

from firmware_py.base.errors import HardwareError
from firmware_py.hardware.sensors.factory import open_sensor
from firmware_py.hardware.sensors.multiplexer import Multiplexer, Port
from firmware_py.hardware.sensors.settings import SensorSettings
from firmware_py.sim.sensors.chip import Quirks
from tests.hardware.test_every_sensor import (
    before_transfers,
    bench_for,
    both_methods,
    sensor_on,
    take,
)

THREE = SensorSettings(ports=(1, 4, 6))


@both_methods
def test_eight_sensors_integrate_together(abandons):
    settings = SensorSettings(ports=tuple(range(8)))
    bench = bench_for(settings, Quirks(abandons))
    sensor = sensor_on(bench, settings, steps=100)
    take(sensor, bench)
    for _ in range(5):
        began = bench.clock.now()
        take(sensor, bench)
        cycles = (bench.clock.now() - began) / (100 * sensor.step_seconds)
        assert cycles < (1.2 if abandons else 2.3)


def test_a_sensor_that_drops_out_is_marked_and_comes_back(caplog):
    bench = bench_for(THREE)
    sensor, ports = sensor_on(bench, THREE), bench.sensors.multiplexer.ports
    whole = take(sensor, bench).counts
    chip = ports.pop(4)
    assert take(sensor, bench).counts == (*whole[:2], *whole[4:])
    assert "port 4" in caplog.text
    began = bench.clock.now()
    take(sensor, bench)
    assert bench.clock.now() - began < 0.1
    ports[4] = chip
    chip.power_up()
    bench.clock.sleep(30)
    assert take(sensor, bench).counts == whole


def test_a_sensor_that_is_missing_from_the_start_is_an_error_only_if_strict(caplog):
    bench = bench_for(THREE)
    del bench.sensors.multiplexer.ports[6]
    assert take(sensor_on(bench, THREE), bench).parts[2] is None
    assert "port 6" in caplog.text
    with pytest.raises(HardwareError, match="port 6"), open_sensor(THREE, bench, strict=True):
        pass


def test_a_missing_multiplexer_is_named():
    with pytest.raises(HardwareError, match=r"TCA9548A at 0x70.*sensor\.mux_address"):
        sensor_on(bench_for(SensorSettings()), THREE)


def test_a_multiplexer_that_the_kernel_holds_is_not_blamed_on_its_wires():
    def refuse(_):
        raise OSError(errno.EBUSY, "Device or resource busy")

    before_transfers(bench := bench_for(THREE), refuse)
    with pytest.raises(HardwareError, match=r"TCA9548A at 0x70.*kernel driver"):
        sensor_on(bench, THREE)


def test_it_gets_the_bytes_that_linux_would_send():
    bench, sent = bench_for(THREE), []
    transfer = bench.i2c.transfer
    bench.i2c.transfer = lambda *each: sent.append(each) or transfer(*each)
    multiplexer = Multiplexer(bench.i2c, THREE)
    for port in (4, 4, 1):
        Port(multiplexer, port).select()
    multiplexer.close()
    assert sent == [(0x70, bytes([byte])) for byte in (0x00, 0x10, 0x02, 0x00)]


def test_a_port_is_selected_again_after_an_interrupted_switch():
    bench = bench_for(THREE)
    multiplexer, transfer = Multiplexer(bench.i2c, THREE), bench.i2c.transfer
    Port(multiplexer, 1).select()

    def interrupted(*each):
        transfer(*each)
        raise KeyboardInterrupt

    bench.i2c.transfer = interrupted
    with pytest.raises(KeyboardInterrupt):
        Port(multiplexer, 4).select()
    bench.i2c.transfer = transfer
    Port(multiplexer, 1).select()
    assert bench.sensors.multiplexer.control == 0x02


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("ports = [8]", "ports"),
        ("ports = [1, 1]", "twice"),
        ("ports = [1]\nint_pin = 4", "INT lines"),
        ("ports = [1]\naddress = 0x70", "must differ"),
        ("names = ['a']", "1 names for 0 ports"),
        ("ports = [1]\nnames = ['../a']", "file names"),
        ("ports = [1]\nnames = ['red.ch0']", "file names"),
        ("ports = [1]\nnames = ['Infrared']", "already means"),
        ("ports = [1, 2]\nnames = ['a', 'A']", "already means"),
        ("ports = [1, 2]\nnames = ['2', 'b']", "already means"),
        ("chip = 'tcs34725'\ngain = 8", "1, 4, 16, 60"),
    ],
)
def test_settings_that_cannot_work_are_refused(lines, message):
    with pytest.raises(msgspec.ValidationError, match=message):
        msgspec.toml.decode(lines, type=SensorSettings)
