"""The installer holds the core clock, and the doctor checks it."""

import os

import pytest

from firmware_py.service.doctor import core_clock
from tests.deploy.scratch import PI3, PI4, PI5, ZERO2, ScratchPi

CONFIG = "boot/firmware/config.txt"
# It ends inside a filter, and with no newline.
OWN = "#core_freq_min=100\ndtparam=audio=on\n[cm4]\notg_mode=1"


def config(pi):
    return (pi.root / CONFIG).read_bytes().decode()


@pytest.mark.parametrize(
    ("board", "firmware", "lines"),
    [
        (PI4, {"core_freq": 500, "core_freq_min": 200}, "[pi4]\ncore_freq_min=500"),
        (PI4, {"core_freq": 550, "core_freq_min": 200}, "[pi4]\ncore_freq_min=550"),
        (PI3, {"core_freq": 400}, "[pi3]\ncore_freq_min=400"),
        (ZERO2, {"core_freq": 400, "core_freq_min": 250}, "[pi02]\ncore_freq_min=400"),
    ],
    ids=["4", "4-at-4k", "3", "zero-2"],
)
def test_the_clock_is_held_once_and_let_go_on_removal(tmp_path, board, firmware, lines):
    pi = ScratchPi(tmp_path, board)
    pi.write(CONFIG, OWN)
    pi.boot(**firmware)
    before = pi.snapshot("boot")
    for _ in range(2):
        assert "reboot, so that the core clock" in pi.install().stderr
        assert config(pi).partition("\n")[2] == f"{lines}\n[all]\n{OWN}"
    pi.install("--remove")
    assert pi.snapshot("boot") == before


@pytest.mark.parametrize(
    ("board", "firmware"),
    [
        (PI5, {"core_freq": 910, "core_freq_min": 500}),
        (PI4, {"core_freq": 500, "core_freq_min": 500}),
        (PI4, {"core_freq": 500, "core_freq_min": 200, "force_turbo": 1}),
        (PI3, {"core_freq": 250}),
    ],
    ids=["5", "held", "turbo", "lowered"],
)
def test_steady_buses_need_no_reboot_and_all_but_a_pi_5_are_kept_so(tmp_path, board, firmware):
    pi = ScratchPi(tmp_path, board)
    pi.boot(**firmware)
    assert "core clock" not in pi.install().stderr
    assert (f"core_freq_min={firmware['core_freq']}" in config(pi)) == (board != PI5)


def test_the_users_own_lowest_clock_is_kept_with_advice(pi):
    pi.write(CONFIG, "core_freq_min=200\n")
    assert "set core_freq_min=500" in pi.install().stderr
    pi.install("--remove")
    assert config(pi) == "core_freq_min=200\n"


def test_an_upgrade_follows_a_new_top_clock(used_pi):
    held = config(used_pi)
    used_pi.boot(core_freq=550, core_freq_min=500)
    used_pi.install()
    assert config(used_pi) == held.replace("=500", "=550")


def test_removal_takes_only_the_installers_own_lines(used_pi):
    held = config(used_pi)
    used_pi.write(CONFIG, edited := held.replace("[all]", "arm_boost=1\n[all]"))
    used_pi.install("--remove")
    assert config(used_pi) == edited
    used_pi.write(CONFIG, held.replace("\n", "\r\n"))
    used_pi.install("--remove")
    assert config(used_pi) == "dtoverlay=vc4-kms-v3d\r\n"


@pytest.mark.parametrize("missing", ["usr/bin/vcgencmd", CONFIG])
def test_a_clock_that_cannot_be_held_does_not_stop_the_install(pi, missing):
    (pi.root / missing).unlink()
    before = pi.snapshot("boot")
    assert "the core clock is not held" in pi.install().stderr
    pi.install("--remove")
    assert pi.snapshot("boot") == before


@pytest.fixture
def check(pi, monkeypatch):
    monkeypatch.setenv("PATH", f"{pi.root}/usr/bin:{os.defpath}")
    monkeypatch.setattr(core_clock, "_BOARD", pi.root / "proc/device-tree/compatible")
    monkeypatch.setattr(core_clock, "_GOVERNOR", pi.root / "governor")
    return core_clock.check_core_clock


@pytest.mark.parametrize(
    ("board", "firmware", "governor", "state", "words"),
    [
        (PI4, {"core_freq": 500, "core_freq_min": 200}, "ondemand", "warning", "core_freq_min=500"),
        (PI3, {"core_freq": 400}, "ondemand", "warning", "1.6 times"),
        (PI4, {"core_freq": 500, "core_freq_min": 500}, "ondemand", "ok", "500 MHz"),
        (PI4, {"core_freq": 500, "core_freq_min": 200}, "performance", "ok", "500 MHz"),
        (ZERO2, {"core_freq": 400, "force_turbo": 1}, "ondemand", "ok", "400 MHz"),
        (PI5, {"core_freq": 910, "core_freq_min": 500}, "ondemand", "skipped", "only a Pi 3"),
        (PI4, {"core_freq": "unknown"}, "ondemand", "skipped", "vcgencmd"),
    ],
    ids=["4", "3", "held", "governor", "turbo", "5", "no-number"],
)
def test_the_doctor_warns_of_a_clock_that_slows(pi, check, board, firmware, governor, state, words):
    pi.write("proc/device-tree/compatible", board)
    pi.write("governor", f"{governor}\n")
    pi.boot(**firmware)
    found = check()
    assert found.state == state
    assert words in found.message


def test_the_doctor_skips_the_clock_if_the_firmware_refuses(pi, check):
    pi.fail_once("vcgencmd")
    assert check().state == "skipped"
