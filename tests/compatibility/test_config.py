"""Every config key of the release, and every word that a key may be set to, in a capture."""

from pathlib import Path

import pytest

SPI = """
[sensor]
chip = "tsl2571"
bus = 3
address = 0x49
gain = 16
integration_ms = 50
id = 0x34
int_pin = 4

[panel]
driver = "st7789"
width = 135
height = 240
column_offset = 52
row_offset = 40
spi = "1.0"
spi_hz = 16000000
spi_mode = 3
dc_pin = 22
reset_pin = 23
invert = true
settle_ms = 60
rotation = 90
hflip = true
vflip = true
roi = "0,0,0.5,0.5"

[capture]
size = "10x8"
ratio = 0.25
patterns = "permuted"
seed = 5
pairs = true
early = false
solver = "linear"
awbgains = [1.5, 2]
rotation = 180
hflip = false
vflip = false
roi = "0,0,1,1"

[service]
http = 8080
button_pin = 17

[sim]
lux = 300
contrast = 200
rise_ms = 10
fall_ms = 8
falloff = 0.1
infrared = 0.01
infrared_leak = 0.8
shot_noise = 0.002
dark_counts = 3
warm_up = 0.01
warm_up_seconds = 60
wander = 0.001
fade = 0.01
fade_seconds = 100
flicker = 0.01
flicker_hz = 120
clock_error = -0.01
seed = 3
real_time = false
stale_readings = true
i2c_errors = 0.001
brown_out_at = 9000
unplugged_at = 9000
step_at = 9000
step = 0.2
shadow_at = 9000
shadow_seconds = 2
shadow = 0.5
covered_at = 9000
frozen_at = 9000
wrong_polarity = false
"""
CAPTURE = 'capture = {size = "10x8", ratio = 0.25, solver = "linear", awbgains = "auto"}\n'
AUTOMATIC = """
service = {http = "127.0.0.1:8080", button_pin = "none"}
sensor = {address = "auto", gain = "auto", integration_ms = "auto", id = "auto", int_pin = "none"}

[PANEL]
Driver = "ILI9341"
width = "auto"
height = "auto"
device = "auto"
reset_pin = "none"
invert = "auto"
settle_ms = "auto"
"""
DRM = """
sensor = {chip = "tcs34725", ports = [1, 2], names = ["a", "b"], mux_address = 0x71}
panel = {driver = "drm", device = "/dev/dri/card2", width = 64, height = 48}
"""
FBDEV = (
    'panel = {driver = "fbdev", device = "/dev/fb1", width = 64, height = 48}\nservice.http = ""'
)


@pytest.mark.parametrize(
    "config",
    [SPI, CAPTURE + AUTOMATIC, CAPTURE + DRM, CAPTURE + FBDEV],
    ids=["st7789", "ili9341", "drm", "fbdev"],
)
@pytest.mark.slow
def test_a_config_of_the_release_takes_a_picture(slopecam, monkeypatch, config):
    Path("rig.toml").write_text(config)
    monkeypatch.setenv("SLOPECAM_CONFIG", "rig.toml")
    capture = slopecam("capture --sim --json").json
    assert (capture["state"], capture["size"], capture["patterns"]) == ("done", "10x8", 20)
