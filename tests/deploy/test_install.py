import os
import re
import shutil
import subprocess

import pytest

from firmware_py.files.writing import holding
from tests.deploy.scratch import BOOKWORM, LGPIO, PI4, PI5, REPOSITORY, RPI_GPIO, TRIXIE, ScratchPi

KEPT = ("etc/slopecam", "var/lib/slopecam")


def linked_modules(pi):
    return {path.name for path in pi.current.glob("lib/*/site-packages/*")}


def test_fresh_install_compiles_and_then_starts_the_service_but_not_the_timer(pi):
    pi.install()
    assert pi.calls("systemctl") == [
        "systemctl daemon-reload",
        "systemctl enable slopecam.service",
        "systemctl restart slopecam.service",
    ]
    assert pi.calls().index("slopecam compile") < pi.calls().index("systemctl daemon-reload")
    # Only root can write the cache into the release.
    assert not any(call.endswith(" compile") for call in pi.calls("runuser"))
    assert (pi.root / "usr/local/bin/slopecam").readlink() == pi.current / "bin/slopecam"
    assert {path.name for path in pi.snapshot("etc/systemd/system")} == {
        path.name for path in (REPOSITORY / "systemd").iterdir()
    }


def test_the_installer_looks_for_sensors_before_the_service_claims_the_camera(pi):
    pi.install()
    *_, look, start = pi.calls(("python ", "systemctl restart"))
    assert "find_sensors.py" in look
    assert start.startswith("systemctl")


def test_installing_user_joins_the_group(pi):
    pi.install()
    assert pi.calls("usermod") == ["usermod --append --groups slopecam,i2c,spi,gpio,video pi"]


def test_a_group_of_the_service_may_write_to_the_console_from_its_first_start(pi):
    pi.install()
    (rule,) = pi.snapshot("etc/udev/rules.d").values()
    assert b'KERNEL=="tty0", GROUP="tty", MODE="0620"' in rule
    unit = (pi.root / "etc/systemd/system/slopecam.service").read_text()
    assert re.search(r"(?m)^SupplementaryGroups=.*\btty\b", unit)
    calls = [call.split()[1] for call in pi.calls(("udevadm", "systemctl restart"))]
    assert calls == ["control", "trigger", "restart"]


def test_all_can_read_the_install_and_only_its_owner_can_write(pi):
    pi.install()
    for path in [*pi.snapshot("opt"), *pi.snapshot("etc")]:
        assert path.is_symlink() or path.stat().st_mode & 0o066 == 0o044, path


def test_buses_are_turned_on_by_raspi_config(pi):
    pi.install()
    assert pi.calls("raspi") == ["raspi-config nonint do_i2c 0", "raspi-config nonint do_spi 0"]


@pytest.mark.parametrize(
    ("board", "python", "installed", "offered", "package"),
    [
        (PI4, BOOKWORM, "", LGPIO, LGPIO),
        (PI4, TRIXIE, "", LGPIO, LGPIO),
        (PI5, BOOKWORM, RPI_GPIO, LGPIO, LGPIO),
        (PI5, TRIXIE, "", LGPIO, LGPIO),
        (PI4, BOOKWORM, RPI_GPIO, LGPIO, None),
        (PI4, TRIXIE, "", "", RPI_GPIO),
    ],
    ids=["4-bookworm", "4-trixie", "5-bookworm", "5-trixie", "4-has-one", "4-no-archive"],
)
def test_gpio_library_suits_the_board(tmp_path, board, python, installed, offered, package):
    pi = ScratchPi(tmp_path, board, python, installed=installed, offered=offered)
    pi.install()
    expected = f"apt-get install --yes python3-venv python3-spidev {package or ''}"
    assert pi.calls("apt-get install") == [expected.strip()]
    assert pi.calls("pip")[0].endswith(f"--only-binary :all: {pi.current.resolve()}/source[test]")
    assert linked_modules(pi) == {"RPi", "lgpio.py", "spidev.cpython.so"}


def test_bookworm_takes_the_wheel_if_apt_has_no_gpio_library(tmp_path):
    pi = ScratchPi(tmp_path, PI5, BOOKWORM, offered="")
    pi.install()
    assert pi.calls("pip")[0].endswith(" rpi-lgpio")
    assert linked_modules(pi) == {"spidev.cpython.so"}


def test_pi5_on_trixie_says_so_if_apt_has_no_gpio_library(tmp_path):
    assert LGPIO in ScratchPi(tmp_path, PI5, TRIXIE, offered="").install(status=2).stderr


@pytest.mark.parametrize(
    ("system", "options", "reason"),
    [
        ({"architecture": "armhf"}, [], "Numba has no wheels for 32-bit"),
        ({"python": "3.9"}, [], "needs 3.11"),
        ({"board": "pine64,rock64"}, [], "not a Raspberry Pi"),
        ({}, ["--dryrun"], "unknown option"),
        ({}, ["--root", ""], "needs a folder"),
    ],
)
def test_refusal_gives_its_reason_and_changes_nothing(tmp_path, system, options, reason):
    pi = ScratchPi(tmp_path, **system)
    before = pi.snapshot()
    assert reason in pi.install(*options, status=2).stderr
    assert pi.snapshot() == before


@pytest.mark.parametrize(
    ("state", "options"), [("pi", []), ("used_pi", []), ("used_pi", ["--remove"])]
)
def test_dry_run_shows_the_steps_and_changes_nothing(request, state, options):
    pi = request.getfixturevalue(state)
    before = pi.snapshot()
    assert "+ systemctl daemon-reload\n" in pi.install("--dry-run", *options).stdout
    assert pi.snapshot() == before
    queries = ("dpkg", "apt-cache", "getent", "python3 -c", "vcgencmd get_config")
    assert all(call.startswith(queries) for call in pi.calls())


def test_upgrade_keeps_config_and_captures_and_clears_the_old_release(used_pi):
    used_pi.write("var/cache/slopecam/kernels_old/fwht.nbi", "")
    kept, old = [used_pi.snapshot(folder) for folder in KEPT], used_pi.current.resolve()
    used_pi.install()
    assert [used_pi.snapshot(folder) for folder in KEPT] == kept
    assert (used_pi.current / "bin/slopecam").exists()
    assert not old.exists()
    assert not used_pi.snapshot("var/cache/slopecam")
    assert not used_pi.calls(("useradd", "raspi-config", "apt-get", "systemctl enable"))


@pytest.mark.parametrize("step", ["-m venv", "pip install", "check_config", "slopecam compile"])
def test_upgrade_that_fails_early_never_touches_the_running_service(used_pi, step):
    before = used_pi.snapshot()
    used_pi.fail_once(step)
    assert "stays in place" in used_pi.install(status=1).stderr
    assert used_pi.snapshot() == before
    assert not used_pi.calls("systemctl")


def test_upgrade_that_will_not_start_is_rolled_back_with_its_units(used_pi, tmp_path):
    clone = shutil.copytree(used_pi.current / "source", tmp_path / "a newer clone")
    (clone / "systemd/slopecam.service").write_text("broken")
    before = used_pi.snapshot()
    used_pi.fail_once("systemctl restart")
    used_pi.install(status=1, source=clone)
    assert used_pi.snapshot() == before
    assert len(used_pi.calls("systemctl restart")) == 2


def test_first_install_that_will_not_start_points_to_the_log(pi):
    pi.fail_once("systemctl restart")
    assert "journalctl -u slopecam" in pi.install(status=1).stderr
    assert (pi.current / "bin/slopecam").exists()


def test_second_installer_is_refused(used_pi):
    with holding(used_pi.current.parent, "held"):
        assert "another install" in used_pi.install(status=2).stderr


def test_removal_needs_no_clone_and_keeps_config_and_captures(used_pi):
    kept = [used_pi.snapshot(folder) for folder in KEPT]
    used_pi.install("--remove", source=used_pi.current / "source")
    assert "systemctl disable --now slopecam-timelapse.timer slopecam.service" in used_pi.calls()
    assert [used_pi.snapshot(folder) for folder in KEPT] == kept
    for folder in ("opt", "etc/systemd/system", "etc/udev/rules.d", "usr/local/bin", "var/cache"):
        assert not used_pi.snapshot(folder)
    used_pi.install("--remove")


def test_selftest_hands_its_arguments_to_the_installed_pytest(used_pi):
    subprocess.run([used_pi.current / "source/deploy/selftest.sh", "-k", "sensor"], check=True)
    assert used_pi.calls("pytest")[0].endswith("-k sensor")


@pytest.mark.parametrize("status", [0, 1])
def test_laptop_command_installs_and_leaves_no_copy_behind(pi, tmp_path, status):
    # Like the real one, this ssh joins its words for a shell, in which a login script is chatty.
    pi.write("fake/ssh", '#!/bin/sh\n[ "$1" = -T ] && shift\nshift\necho hello\nexec sh -c "$*"\n')
    (pi.root / "fake/ssh").chmod(0o755)
    (remote_tmp := tmp_path / "remote tmp").mkdir()
    if status:
        pi.fail_once("pip install")
    done = subprocess.run(
        [REPOSITORY / "deploy/remote.sh", "pi", "--root", pi.root],
        env=os.environ | {"PATH": f"{pi.root}/fake:{os.defpath}", "TMPDIR": str(remote_tmp)},
        stdin=subprocess.DEVNULL,
    )
    assert done.returncode == status
    assert (pi.current / "source/kernels/hadamard.py").exists() == (status == 0)
    assert not list(remote_tmp.iterdir())
