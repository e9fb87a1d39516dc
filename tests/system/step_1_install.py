"""A first install, whose disk the later steps start from."""

from contextlib import closing

from tests.system.machine import Machine


def test_install(folder):
    (folder / "installed.qcow2").unlink(missing_ok=True)
    with closing(Machine(folder, "fresh.img", "installing.qcow2")) as pi:
        pi.wait_for_boot()
        pi.install()
        assert pi.run("systemctl is-active slopecam && systemctl is-enabled slopecam")
        assert pi.run("cat /var/log/raspi-config") == "nonint do_i2c 0\nnonint do_spi 0"
        assert {"slopecam", "i2c", "spi", "gpio", "video"} <= set(pi.run("groups").split())
        assert pi.run("stat -c '%G %a' /dev/tty0") == "tty 620"
        assert "[pi4]\ncore_freq_min=500\n" in pi.run("cat /boot/firmware/config.txt")
        assert '"daemon": "idle"' in pi.run("slopecam status --json")
        pi.run("sync")
    (folder / "installing.qcow2").rename(folder / "installed.qcow2")
