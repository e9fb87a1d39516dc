"""Run in the virtual machine in the daemon's place, and so in its sandbox: `probe.py JOB WORD...`.

It prints its findings as JSON, and then holds its devices until it is stopped.
"""

import errno
import json
import os
import signal
import socket
import sys
from contextlib import ExitStack, closing
from pathlib import Path

import numpy as np

from firmware_py.base.errors import HardwareError
from firmware_py.base.size import Size
from firmware_py.hardware.buses import SystemBuses
from firmware_py.hardware.panels.factory import open_panel
from firmware_py.hardware.panels.settings import PanelSettings
from firmware_py.hardware.sensors.factory import open_sensor
from firmware_py.hardware.sensors.settings import SensorSettings
from firmware_py.service.notify import notify

SIZE = Size(32, 24)
CELLS = np.random.default_rng(0).random(SIZE.shape) < 0.5
BUSES = SystemBuses()


def sandbox(held):
    """The error of each thing that the service's user may do outside the unit."""
    tries = {
        "write": lambda: Path("/srv/open/file").write_text(""),
        "home": lambda: list(Path("/home").iterdir()),
        "device": lambda: os.close(os.open("/dev/fuse", os.O_RDWR)),
        "socket": lambda: socket.socket(socket.AF_NETLINK, socket.SOCK_RAW).close(),
        "processes": lambda: Path("/proc/1/status").read_text(),
        "system call": lambda: os.setuid(os.getuid()),
    }
    errors = {}
    for name, attempt in tries.items():
        try:
            attempt()
        except OSError as error:
            errors[name] = errno.errorcode[error.errno]
    return errors


def panel(held, driver, device):
    """Show some frames, the last of them `CELLS`."""
    opened = held.enter_context(
        open_panel(PanelSettings(driver=driver, device=device), SIZE, BUSES)
    )
    shown = []
    for cells in [~CELLS, CELLS] * 5:
        frame, called = opened.encode(cells), BUSES.clock.now()
        shown.append({"called": called, **opened.show(frame)._asdict()})
    return {"period": opened.timing.period, "shown": shown}


def i2c(held, bus):
    """Pass bytes to and from i2c-stub, and then see what the driver makes of each address."""
    found = {}
    with closing(BUSES.open_i2c(int(bus))) as stub:
        for register, value in ((0xB2, 0x04), (0xB3, 0x11)):  # A TSL2571's ID and status.
            stub.write_byte_data(0x39, register, value)
        stub.write_byte_data(0x38, 0xB2, 0x77)
        found["block"] = list(stub.read_i2c_block_data(0x39, 0xB2, 2))
    for address in range(0x36, 0x3A):
        try:
            held.enter_context(open_sensor(SensorSettings(bus=int(bus), address=address), BUSES))
        except HardwareError as error:
            found[hex(address)] = str(error)
    return found


def gpio(held):
    """Leave pin 25 low and pin 27 high."""
    BUSES.open_output(25).close()  # Each capture opens its pins anew.
    held.enter_context(closing(BUSES.open_output(25))).set(False)
    held.enter_context(closing(BUSES.open_output(27)))
    return held.enter_context(closing(BUSES.open_input(24))).is_high()


if __name__ == "__main__":
    signal.signal(signal.SIGTERM, lambda *_: sys.exit())
    with ExitStack() as devices:
        job = {each.__name__: each for each in (sandbox, panel, i2c, gpio)}[sys.argv[1]]
        try:
            findings = job(devices, *sys.argv[2:])
        except HardwareError as failure:
            findings = {"error": str(failure)}
        print(json.dumps(findings), flush=True)
        if "NOTIFY_SOCKET" in os.environ:
            notify("READY=1")
            signal.pause()
