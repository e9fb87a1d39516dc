"""An upgrade from each earlier release, and then removal."""

from contextlib import closing
from pathlib import Path

import pytest

from tests.system.machine import Machine
from tests.system.service import CAPTURES, SIMULATED, SOURCE, finished, restart_with

RELEASES = Path(__file__).with_name("releases.txt").read_text().split()


@pytest.mark.parametrize("release", RELEASES)
def test_upgrade_and_removal(folder, release):
    with closing(Machine(folder, f"{release}.img", "scratch.qcow2")) as pi:
        pi.wait_for_boot()
        pi.write("/etc/slopecam/config.toml", '[capture]\nsize = "16x16"\nsolver = "linear"\n')
        restart_with(pi, SIMULATED)
        name = pi.run("slopecam capture --detach --ratio 0.25")
        first = finished(pi, name)
        checksums = f"sha256sum /etc/slopecam/config.toml {CAPTURES}/{name}/*.*"
        kept, old = pi.run(checksums), pi.run("readlink /opt/slopecam/current")
        boot_config = pi.run(boot := "cat /boot/firmware/config.txt")

        pi.install()
        assert pi.run(checksums) == kept
        assert "core_freq_min=500" in pi.run(boot)
        pi.run(f"test ! -e {old} && test -e {SOURCE}/tests/system")
        pi.run(f"slopecam resume {name} --ratio 0.5")
        assert finished(pi, name)["patterns"] == 2 * first["patterns"]

        kept = pi.run(checksums)
        pi.run(f"{SOURCE}/deploy/install.sh --remove")
        assert pi.run(checksums) == kept
        assert pi.run(boot) == boot_config
        assert pi.ssh("pgrep -u slopecam").returncode == 1
        places = "/opt /usr/local/bin /var/cache /run /etc/udev /etc/systemd/system"
        left = pi.run(f"sudo find {places} -maxdepth 2 -name '*slopecam*'")
        assert left == "/etc/systemd/system/slopecam.service.d"  # The step's own.
