"""Wires that garble bits, and a bus that slows while the core idles."""

import numpy as np
import pytest

from firmware_py.acquire.spi_clock import check_spi_clock
from firmware_py.sim.buses import SpiWrite
from firmware_py.sim.panels.wires import as_received
from tests.rigs import set_up, shoot

SMALL = {"size": "16x16", "ratio": 0.25}


@pytest.mark.parametrize(("hz", "least", "most"), [(19, 0, 0), (21, 0.002, 0.02), (40, 0.48, 0.52)])
def test_the_share_of_wrong_bits_rises_from_the_limit(hz, least, most):
    write = SpiWrite(bytes(4000), 0, [0, 4000], [0, 8 * 4000 / (hz * 1e6)])
    received = as_received(write, 20e6, np.random.default_rng(0)).data
    assert least <= np.unpackbits(np.frombuffer(received, np.uint8)).mean() <= most


def checked(root, **options):
    """The clock that is left, the warnings, and the seconds that the check took."""
    with set_up(root, **options).rig() as rig:
        began, warnings = rig.clock.now(), check_spi_clock(rig)
        return rig.panel.spi_hz, warnings, rig.clock.now() - began


@pytest.mark.parametrize(
    ("limit", "hz", "sim", "sensor", "panel"),
    [
        (29e6, 16e6, {}, {"chip": "tsl2591"}, {}),
        (20e6, 16e6, {"flicker": 0.3, "contrast": 10}, {}, {}),
        (20e6, 16e6, {"idle_bus_speed": 0.4, "idle_share": 1}, {}, {}),
        (20e6, 16e6, {}, {"chip": "ads1115"}, {}),
        (20e6, 16e6, {}, {}, {"te_pin": 24}),
        (10e6, 8e6, {}, {"chip": "tcs34725"}, {"driver": "ili9341"}),
    ],
)
def test_a_garbled_panel_is_slowed_as_far_as_needed(tmp_path, limit, hz, sim, sensor, panel):
    found, (warning,), _ = checked(
        tmp_path, sim=sim | {"spi_limit_hz": limit}, sensor=sensor, panel=panel
    )
    assert found == hz
    assert f"panel.spi_hz = {hz:.0f}." in warning


@pytest.mark.parametrize("chip", ["tsl2571", "tsl2591"])
def test_a_sound_panel_is_checked_quickly(tmp_path, chip):
    hz, warnings, seconds = checked(tmp_path, sim={"lux": 3}, sensor={"chip": chip})
    assert (hz, warnings) == (32e6, [])
    assert seconds < 0.45


@pytest.mark.parametrize("driver", ["st7789", "ili9341"])
@pytest.mark.parametrize(
    "sim",
    [
        {"rise_ms": 350, "fall_ms": 350},
        {"pulse_duty": 0.2, "contrast": 10},
        {"step_at": 0.5, "step": -0.5},
        {"wrong_polarity": True},
    ],
    ids=str,
)
def test_nothing_else_passes_for_garbling(tmp_path, driver, sim):
    assert checked(tmp_path, sim=sim, panel={"driver": driver})[:2] == (32e6, [])


def test_a_capture_on_poor_wires_says_so_once_and_resumes(tmp_path):
    sound = shoot(tmp_path, **SMALL, panel={"spi_hz": 16_000_000})
    shot = set_up(tmp_path, **SMALL, sim={"spi_limit_hz": 20e6})
    shot.record(stopped=lambda: shot.bench.clock.now() > 7)
    assert 0 < shot.summary().patterns < 64
    (warning,) = shot.record().warnings()
    assert "slowed to 16 MHz" in warning
    assert shot.psnr() > sound.psnr() - 1


@pytest.mark.slow
@pytest.mark.parametrize("te_pin", [24, "none"])
def test_a_stream_outlives_a_core_that_begins_to_idle_after_its_start(tmp_path, te_pin, caplog):
    sim, panel = {"seed": 1, "idle_bus_speed": 0.4}, {"te_pin": te_pin}
    steady = shoot(tmp_path, seconds=15, sim={"seed": 1}, panel=panel)
    shot = shoot(tmp_path, seconds=15, sim=sim, panel=panel)
    assert all(each.startswith("the sensor missed samples") for each in shot.warnings())
    assert not caplog.text
    # The slow bus leaves little over half the patterns, each with one sample at a chance phase.
    assert shot.psnr() > steady.psnr() - 3.5
