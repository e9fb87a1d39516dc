"""The scoreboard's rigs. A config names the parts, and [sim] says only what the world is like."""

import json

# The geometry on which gains on earlier commits are measured.
TWO_INCH = {
    "sensor.chip": "tsl2591",
    "sensor.distance_mm": 40,
    "panel.pitch_mm": 0.1275,
}
# Eight of thirteen recorded lamps ripple by 5 % or more.
ROOM = TWO_INCH | {"sim.subject_lux": 500, "sim.flicker": 0.1}
LAMP = ROOM | {"sim.subject_lux": 2500}
MANUAL = ROOM | {"sensor.distance_mm": 25, "panel.driver": "st7735r", "panel.pitch_mm": 0.219}

ROWS = {
    "manual": ("**The manual's rig, in a room**", MANUAL),
    "colour": ("The manual's, in colour", MANUAL | {"capture.colour": True}),
    "manual-lamp": ("The manual's, under a lamp", MANUAL | {"sim.subject_lux": 2500}),
    "room": ("An ST7789 at 40 mm, in a room", ROOM),
    "lamp": ("Under a lamp", LAMP),
    "tn": ("TN glass, 22 and 3 ms", ROOM | {"sim.rise_ms": 22, "sim.fall_ms": 3}),
    "pulsed": ("Under a pulsed lamp", LAMP | {"sim.pulse_duty": 0.2}),
    "host": ("A host 12 times as slow", ROOM | {"sim.host_factor": 12}),
    "tsl2571": ("TSL2571", ROOM | {"sensor.chip": "tsl2571"}),
    "tcs34725": ("TCS34725, in colour", ROOM | {"sensor.chip": "tcs34725"}),
    "ads1115": ("ADS1115 and a pinhole", ROOM | {"sensor.chip": "ads1115", "sensor.width_mm": 0.8}),
    "as7341": ("AS7341, in nine bands", ROOM | {"sensor.chip": "as7341"}),
    # A 15.6-inch monitor, at the distance that gives the same field of view.
    "drm": (
        "A monitor on DRM",
        ROOM | {"panel.driver": "drm", "panel.pitch_mm": 0.18, "sensor.distance_mm": 300},
    ),
}


def as_toml(settings):
    return "".join(f"{key} = {json.dumps(value)}\n" for key, value in settings.items())
