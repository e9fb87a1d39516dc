"""The recommended rig's tables and drawings, beside its config and each other."""

import math
import re
from xml.etree import ElementTree

import numpy as np
import pytest

from firmware_py.base.size import Size
from firmware_py.camera.config import Config, load_config
from firmware_py.hardware.bus_pins import i2c_pins, spi_pins
from firmware_py.hardware.panels.aperture import Aperture
from firmware_py.store.auto_size import auto_size
from firmware_py.store.manifest import Hardware
from tests.docs.manual import REPOSITORY, rig_config, section, tables
from tests.score.rows import MANUAL, as_toml
from tests.sim.test_diffraction import OPENING, simulated_contrast

# The Pi's header from pin 1 on. A number is a GPIO.
HEADER = (
    *("3.3 V", "5 V", 2, "5 V", 3, "Ground", 4, 14, "Ground", 15, 17, 18, 27),
    *("Ground", 22, 23, "3.3 V", 24, 10, "Ground", 9, 25, 11, 8, "Ground", 7),
)
(WIRES,) = tables(section("build.md", "Wiring"))
VIEWS, SIZES = tables(section("build.md", "What to expect"))


@pytest.fixture
def rig(tmp_path):
    (tmp_path / "config.toml").write_text(rig_config())
    return load_config(tmp_path / "config.toml")


def drawing(name):
    return ElementTree.parse(REPOSITORY / "docs/images" / name)


def number(text):
    return float(re.match(r"[\d.]+", text)[0])


def cell_mm(rig, cells):
    return Aperture.of(Size(cells, cells), rig.panel).pitch * rig.panel.pitch_mm


def test_the_wiring_table_has_the_pins_that_the_drivers_use(rig):
    for config in rig, Config():
        buses = i2c_pins(config.sensor.bus) | spi_pins(*config.panel.spi_address)
        gpio = {use.split()[0]: pin for pin, use in buses.items()}
        assert {(module, pin): HEADER[int(place) - 1] for module, pin, place, _ in WIRES} == {
            ("Sensor", "VIN"): "3.3 V",
            ("Sensor", "GND"): "Ground",
            ("Sensor", "SDA"): gpio["SDA"],
            ("Sensor", "SCL"): gpio["SCL"],
            ("Panel", "VCC"): "3.3 V",
            ("Panel", "GND"): "Ground",
            ("Panel", "MOSI"): gpio["MOSI"],
            ("Panel", "SCK"): gpio["SCLK"],
            ("Panel", "TFT_CS"): gpio["CE0"],
            ("Panel", "D/C"): config.panel.dc_pin,
            ("Panel", "RESET"): config.panel.reset_pin,
        }
    for *_, place, name in WIRES:
        assert name.removeprefix("GPIO ") == str(HEADER[int(place) - 1])


def test_each_wire_of_the_diagram_ends_on_the_tables_pin():
    svg = drawing("wiring.svg")
    pins = {
        (circle.get("cx"), circle.get("cy")): label.text
        for circle, label in svg.findall("{*}g[@id='header']/{*}g")
    }
    drawn = [
        [module, pin.text, pins[tuple(re.findall(r"\d+", wire.get("d"))[-2:])], name.text]
        for module in ("Sensor", "Panel")
        for pin, name, wire in svg.findall(f"{{*}}g[@id='{module}']/{{*}}g")
    ]
    assert drawn == WIRES


def test_the_boxs_distances_and_the_fields_of_view_follow_from_the_config(rig):
    width = 64 * cell_mm(rig, 64)

    def degrees(distance):
        return round(2 * math.degrees(math.atan(width / 2 / distance)))

    labels = {each.get("id"): each.text for each in drawing("box.svg").findall(".//{*}text")}
    assert number(labels["distance"]) == rig.sensor.distance_mm
    assert number(labels["aperture"]) == round(width, 1)
    assert number(labels["angle"]) == degrees(rig.sensor.distance_mm)
    for distance, angle, centimetres, _ in (map(number, row) for row in VIEWS):
        assert (angle, centimetres) == (degrees(distance), round(100 * width / distance))


def test_the_cells_and_their_contrast_follow_from_the_config(rig):
    for cells, cell, aperture, *contrasts in (map(number, row) for row in SIZES):
        true = cell_mm(rig, int(cells))
        assert (cell, aperture) == pytest.approx((true, cells * true), rel=0.025)
        simulated = [
            simulated_contrast(axis, int(cells), rig.sensor.distance_mm, panel=rig.panel)
            for axis in OPENING
        ]
        assert contrasts == pytest.approx(np.abs(simulated), abs=0.006)


def test_the_demo_and_the_scoreboard_have_the_manuals_rig_in_the_same_room(rig, tmp_path):
    demo = load_config(REPOSITORY / "examples/rig.toml")
    (tmp_path / "room.toml").write_text(as_toml(MANUAL))
    row = load_config(tmp_path / "room.toml")
    assert (demo.sensor, demo.panel, demo.sim) == (row.sensor, row.panel, row.sim)
    assert str(auto_size(Hardware(rig.sensor, rig.panel), 60)) == row.capture.size
    assert (demo.sensor, demo.panel, demo.capture) == (rig.sensor, rig.panel, rig.capture)
