import pytest
from hypothesis import given
from hypothesis import strategies as st

from firmware_py.base.errors import InputError
from firmware_py.camera.config import Config, load_config

CLEAN = '[sensor]\nchip = "tsl2571"\ngain = 16\n\n[capture]\nsize = "32x48"\nratio = 0.5\n'


def load(tmp_path, content):
    path = tmp_path / "config.toml"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return load_config(path)


def test_every_key_has_a_default(tmp_path):
    assert load(tmp_path, "") == Config()


@pytest.mark.parametrize(("chip", "address"), [("tsl2571", 0x39), ("tcs34725", 0x29)])
def test_the_address_follows_the_chip(tmp_path, chip, address):
    assert load(tmp_path, f"sensor.chip = '{chip}'").sensor.i2c_address == address


def test_a_monitor_leaves_the_tfts_pins_free(tmp_path):
    assert load(tmp_path, "panel.driver = 'drm'\nsensor.int_pin = 25").sensor.int_pin == 25


def test_the_flag_comes_before_the_environment(tmp_path, monkeypatch):
    (tmp_path / "other.toml").write_text("capture.seed = 4")
    monkeypatch.setenv("SLOPECAM_CONFIG", str(tmp_path / "other.toml"))
    assert load_config().capture.seed == 4
    assert load(tmp_path, "capture.seed = 5").capture.seed == 5


@pytest.mark.parametrize(
    "saved",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.upper(),
        f"```toml\n{CLEAN}```\n".replace(" ", "\N{NO-BREAK SPACE}"),
        CLEAN.replace("16", '"16"').replace("0.5", '"0.5"'),
        f"# caméra\n{CLEAN}".encode("cp1252"),
    ],
)
def test_a_config_means_the_same_however_it_was_saved(tmp_path, saved):
    assert load(tmp_path, saved) == load(tmp_path, CLEAN)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (
            "[panel]\nsetle_ms = 3",
            r"unknown key 'setle_ms'. Did you mean settle_ms under \[panel\]",
        ),
        ("[sensr]\nbus = 3", r"Did you mean the table \[sensor\]"),
        ("ratio = 0.3", r"Did you mean ratio under \[capture\]"),
        ("[capture]\nratio = 0,3", "line 2.*decimal point"),
        ("[capture]\nratio = 3", "ratio = 3 will not do"),
        ("[capture]\nratio = nan", "ratio = nan will not do"),
        ("[capture]\nsize = '4x4'", "8 to 2048"),
        ("[capture]\nsolver = 'magic'", "must be one of"),
        ("[sensor]\ngain = 5", "1, 8, 16, 120"),
        ("[sensor]\nchip = 'bh1750'", "must be one of.*tsl2571"),
        ("[sensor]\nbus = 1\nBUS = 2", "twice"),
        ("panel.dc_pin = 27", "panel.dc_pin and panel.reset_pin are both 27"),
        ("sensor.int_pin = 25", "panel.dc_pin and sensor.int_pin are both 25"),
        ("service.button_pin = 27", "panel.reset_pin and service.button_pin"),
        ("sensor.int_pin = 4\nservice.button_pin = 4", "sensor.int_pin and service.button_pin"),
        ("capture.awbgains = [0, 1]", r"awbgains = \[0, 1\] will not do"),
        ("sensor.ports = [0, 8]", r"ports = \[0, 8\] will not do"),
        ("sensor.awbgains = [2, 1]", r"Did you mean awbgains under \[capture\]"),
        ("#" * 200_000, "config.toml"),
    ],
    ids=lambda text: text[:30],
)
def test_a_mistake_is_named(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        load(tmp_path, content)


PIN_KEYS = [
    f"{table}.{key}"
    for table in Config.__struct_fields__
    for key in getattr(Config(), table).__struct_fields__
    if key.endswith("_pin")
]


@pytest.mark.parametrize("key", PIN_KEYS)
@pytest.mark.parametrize(
    ("buses", "taken"),
    [
        ("", {2, 3, 8, 10, 11}),
        ("sensor.bus = 0\npanel.spi = '0.1'", {0, 1, 7, 10, 11}),
        ("sensor.bus = 3\npanel.spi = '1.2'", {16, 20, 21}),
    ],
)
def test_only_the_pins_of_the_buses_in_use_are_refused(tmp_path, key, buses, taken):
    for pin in range(25):
        text = f"{buses}\n{key} = {pin}"
        if pin in taken:
            with pytest.raises(InputError, match=rf"{key} is {pin}, .* of (I2C|SPI) bus"):
                load(tmp_path, text)
        else:
            load(tmp_path, text)


def test_a_monitor_leaves_the_pins_of_spi_free(tmp_path):
    assert load(tmp_path, "panel.driver = 'drm'\nsensor.int_pin = 11").sensor.int_pin == 11


@given(
    key=st.sampled_from(
        ["capture.size", "capture.ratio", "sensor.gain", "panel.spi", "sim", "x.y"]
    ),
    value=st.text("01.-x\"'[]{}=aenif, ", max_size=8),
)
def test_any_line_gives_a_config_or_a_message(tmp_path_factory, key, value):
    try:
        outcome = load(tmp_path_factory.mktemp("config"), f"{key} = {value}")
    except InputError as error:
        outcome = str(error)
    assert isinstance(outcome, Config) or "config.toml" in outcome


@pytest.mark.parametrize(
    ("quoted", "bare"),
    [
        ('sensor.address = "0x49"', "sensor.address = 0x49"),
        ('sensor.address = " 57 "', "sensor.address = 57"),
        ('sensor.id = "0X0D"', "sensor.id = 13"),
        ('sensor.mux_address = "0x71"', "sensor.mux_address = 0x71"),
        ('sensor.ports = ["0", "0x3"]', "sensor.ports = [0, 3]"),
        ('sensor.integration_ms = "50.5"', "sensor.integration_ms = 50.5"),
        ('panel.reset_pin = "22"', "panel.reset_pin = 22"),
    ],
)
def test_a_number_in_quotes_is_that_number(tmp_path, quoted, bare):
    assert load(tmp_path, quoted) == load(tmp_path, bare) != Config()


def test_text_that_looks_like_a_number_stays_text_where_text_is_wanted(tmp_path):
    config = load(tmp_path, 'panel.spi = "0.1"\nsensor.ports = [1]\nsensor.names = ["007"]')
    assert (config.panel.spi, config.sensor.names) == ("0.1", ("007",))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('sensor.address = "39h"', 'a number, such as 16 or 0x10, or "auto"'),
        ('sensor.address = "0x99"', "<= 119"),
        ("sensor.input = 1", "has no inputs"),
        ("sensor = {chip = 'ads1115', int_pin = 4}", "drop int_pin"),
        ("sensor = {chip = 'ads1115', id = 4}", "has no ID"),
    ],
)
def test_a_sensor_key_that_cannot_work_gets_a_hint(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        load(tmp_path, content)
