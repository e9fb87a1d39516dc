"""The steps of `make test-system`. Their files are named so that `make test` passes them over.

They boot x86-64 Debian Trixie under QEMU, with one core and 1 GB. The board's name, the
architecture, raspi-config and the buses' groups are stand-ins. SPI is not tried, since Linux has no
virtual controller, and i2c-stub gives transfers and errors but no readings.

`upgrade` and `selftest` have not yet run to their end. The others have passed, on Linux 6.12.
"""

import os
from contextlib import closing
from pathlib import Path

import pytest

from tests.system.machine import Machine


@pytest.fixture(scope="session")
def folder():
    """Where build_image.sh has put the disks."""
    return Path(os.environ["SYSTEM_FOLDER"]).resolve()


@pytest.fixture(scope="session")
def pi(folder):
    """The machine as the step `install` left it. Changes last until the next run."""
    assert (folder / "installed.qcow2").exists(), "run the step `install` first"
    with closing(Machine(folder, "installed.qcow2", "scratch.qcow2")) as machine:
        machine.wait_for_boot()
        yield machine
