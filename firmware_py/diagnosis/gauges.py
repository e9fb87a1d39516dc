"""The table of figures: each one's healthy range, and the finding of a value outside it.

The ranges leave room around the healthy captures of tests/benchmarks/findings.py.
"""

from typing import NamedTuple

from firmware_py.acquire.contrast import LEAST_CONTRAST_RATIO
from firmware_py.base.finding import Finding
from firmware_py.diagnosis.records import Figure

# No finding is said to be free.
_LEAST_COST_DB = 1.0


class Gauge(NamedTuple):
    """`message` has a place for the value."""

    name: str
    unit: str
    healthy: tuple[float | None, float | None]
    code: str
    message: str
    remedy: str

    def figure(self, value: float) -> Figure:
        return Figure(self.name, float(f"{value:.4g}"), self.unit, self.healthy)

    def finding(self, value: float, cost_db: float) -> Finding:
        cost_db = round(max(float(cost_db), _LEAST_COST_DB), 1)
        return Finding(self.code, self.message.format(value), self.remedy, cost_db)


SHIFT = Gauge(
    *("evidence of a shift", " sigma", (None, 3.2), "motion"),
    "the scene moved: later patterns show it shifted, by {:.1f} times what chance gives.",
    "Fix the camera and the subject, or take less time. `reconstruct --first N` uses the start.",
)
DARK_NOISE = Gauge(
    *("noise from the sensor", " %", (None, 8), "dim"),
    "the light is too dim: the sensor's noise is {:.0f}% of the picture's mean.",
    "Add light, take more time, or lower --size.",
)
TABLE_NOISE = DARK_NOISE._replace(
    name="noise",
    message="the readings' noise is {:.0f}% of the picture's mean.",
    remedy="Add light, steady the lamp, or average each reading for longer.",
)
LAMP_NOISE = Gauge(
    *("noise from the lamp", " %", (None, 4), "flicker"),
    "the light flickers, which adds noise of {:.0f}% of the picture's mean.",
    "Use daylight or a lamp without flicker, and no dimmer.",
)
LAMP_RANGE = Gauge(
    *("change of the light", " %", (None, 25), "drift"),
    "the light changed by {:.0f}% during the readings, which can be corrected only in part.",
    "Let the lamp warm up, and keep changing daylight out.",
)
CLIPPED = Gauge(
    *("samples clipped", " %", (None, 2), "clipped"),
    "{:.0f}% of the samples clipped, and are left out.",
    "Keep the light from rising after the start, and leave sensor.gain automatic.",
)
CONTRAST = Gauge(
    *("contrast", ":1", (LEAST_CONTRAST_RATIO, None), "contrast"),
    "the contrast is only {:.1f}:1, so most of the light carries no picture.",
    "Seal the box against stray light, and check both polarisers.",
)
INFRARED = CONTRAST._replace(
    code="infrared",
    message="infrared passes the closed panel, and leaves a contrast of only {:.1f}:1.",
    remedy="Use LED light, or put an IR-cut filter on the sensor.",
)
HALF = Gauge(
    *("reading of half the light", " %", (None, 53), "nonlinear"),
    "the sensor is not linear: half of the light reads {:.0f}% of the whole.",
    "A pulsed lamp's peaks may clip it: use another lamp, or lower sensor.gain.",
)
SWITCHING = Gauge(
    *("the glass's switching time", " ms", (None, 120), "lag"),
    "the glass takes {:.0f} ms to switch, so few patterns fit in the time.",
    "Warm the panel to room temperature, or take more time.",
)
LATE = Gauge(
    *("frames late", " %", (None, 20), "late"),
    "{:.0f}% of the frames were late, which blurs one pattern into the next.",
    "Stop other programs, or capture with --no-stream.",
)
WIDTH = Gauge(
    *("blur, as a share of the stated", " %", (90, 110), "blur"),
    "the picture shows {:.0f}% of the stated blur.",
    "Check sensor.width_mm and panel.pitch_mm, or calibrate. `reconstruct --blur` tries another.",
)
