"""The [sim] table of the config. The defaults are a TFT facing a desk under an LED lamp."""

from typing import Annotated, Literal

from msgspec import Meta, Struct

from firmware_py.hardware.config_types import Auto
from firmware_py.hardware.panels.settings import ColourOrder, Gamma

Share = Annotated[float, Meta(ge=0, le=1)]
Seconds = Annotated[float, Meta(ge=0.001, le=1e6)]
ResponseMs = Annotated[float, Meta(ge=0, le=5000)]
Moment = Annotated[float, Meta(ge=0, le=1e9)]
Millimetres = Annotated[float, Meta(ge=0, le=50)]

NEVER = 1e9
_USUAL_LUX = 200


class SimSettings(Struct, frozen=True, forbid_unknown_fields=True):
    """The simulated lamp, optics and sensor, and the faults to inject. See docs/config.md."""

    lux: Annotated[float, Meta(ge=0, le=1e6)] = _USUAL_LUX
    """At the sensor, from a white scene through the open aperture."""
    subject_lux: Auto | Annotated[float, Meta(ge=0, le=1e6)] = "auto"
    """In place of `lux`: on the subject, as a light meter there reads it."""
    lamp: Literal["led", "daylight"] = "led"
    """Its visible spectrum."""
    contrast: Annotated[float, Meta(ge=1, le=1e9)] = 300
    rise_ms: ResponseMs = 20
    fall_ms: ResponseMs = 15
    """The times that a cell of cold glass takes to go 90 % of the way to open, and to closed."""
    crystal: Literal["s", "exponential", "lopsided", "tail"] = "s"
    """The shape of that movement."""
    glass_warm_up: Annotated[float, Meta(ge=0, le=10)] = 0.03
    """The share by which the glass gets quicker as it warms."""
    glass_warm_up_seconds: Seconds = 120
    gamma: Auto | Gamma = "auto"
    subpixels: Auto | ColourOrder = "auto"
    """The module's true ones, where those of [panel] are to be wrong."""
    stripes: ColourOrder = "rgb"
    """The order of a pixel's filters, from left to right."""
    refresh_error: Annotated[float, Meta(ge=0, le=0.1)] = 0.03
    """The largest share by which an SPI panel's refresh is off. The seed picks how much."""
    monitor_delay_ms: Annotated[float, Meta(ge=0, le=1000)] = 0
    """From a row's scan-out to its change on a monitor's glass."""
    infrared: Share = 0.02
    """The share of CH0's count that is infrared, with the aperture open."""
    infrared_leak: Share = 0.9
    """The share of infrared that a closed cell passes."""
    shot_noise: Share = 0.001
    """The standard deviation of the light that makes one count at gain 1, in such counts."""
    dark_counts: Annotated[float, Meta(ge=0, le=10_000)] = 2
    """In 100 ms at the highest gain."""
    amplifier_offset: Annotated[float, Meta(ge=0, le=3.3)] = 0.03
    """The volts that a photodiode's amplifier gives in the dark."""
    amplifier_falls: bool = False
    """Light lowers its output."""
    converter_noise: Annotated[float, Meta(ge=0, le=1000)] = 1
    """Of an ADS1115's quickest conversion, in counts. The amplifier's noise is in proportion."""
    ads1015: bool = False
    """The board that was sold as an ADS1115 holds the 12-bit chip."""
    always_ready: bool = False
    """An ADS1115's ready bit is set even while it converts, as on some modules."""
    warm_up: Share = 0.03
    """The share of its light that the lamp loses as it warms."""
    warm_up_seconds: Seconds = 120
    wander: Annotated[float, Meta(ge=0, le=0.25)] = 0.003
    """The root mean square of the lamp's slow swings."""
    fade: Share = 0
    """The share of the light lost evenly over `fade_seconds`."""
    fade_seconds: Seconds = 200
    flicker: Share = 0.03
    """The amplitude of the ripple's fundamental, as a share of the mean."""
    flicker_hz: Annotated[float, Meta(ge=1, le=1000)] = 100
    mains_wander_hz: Annotated[float, Meta(ge=0, le=1)] = 0.02
    """How far the mains swings about its frequency. The ripple swings twice as far."""
    pulse_duty: Annotated[float, Meta(ge=0.01, le=1)] = 1
    """The share of the time that the lamp is on. Its mean stays the same."""
    pulse_hz: Annotated[float, Meta(ge=50, le=100_000)] = 1000
    clock_error: Annotated[float, Meta(ge=-0.1, le=0.1)] = 0.01
    """The share by which the sensor's steps are too long."""
    clock_scatter: Annotated[float, Meta(ge=0, le=0.05)] = 0.02
    """The most by which each further sensor's `clock_error` differs from the first's."""
    clock_drift: Annotated[float, Meta(ge=0, le=0.01)] = 0.0002
    """The share by which the clocks of the sensors and of an SPI panel slowly swing."""
    host_delays: bool = True
    """On the virtual clock the drivers wake late, and now and then stall."""
    host_factor: Annotated[float, Meta(ge=0, le=100)] = 0
    """On the virtual clock, Python's work takes so many times as long as on a desktop."""
    idle_bus_speed: Annotated[float, Meta(ge=0.1, le=1)] = 1
    """The share of their speed that I2C and SPI keep while the core idles."""
    idle_share: Share = 0.4
    """The share of all seconds in which it idles."""
    spi_limit_hz: Annotated[float, Meta(ge=1e5, le=1e9)] = 1e9
    """The quickest clock that the wires and the panel follow. Above it, bits are garbled."""
    seed: Annotated[int, Meta(ge=0)] = 0
    real_time: bool = False
    falloff: Auto | Share = "auto"
    """The share of the light that a corner of the glass loses. Auto follows the distance."""
    sensor_width_mm: Auto | Millimetres = "auto"
    """The true width, where `sensor.width_mm` is to be wrong."""
    diffraction: bool = True
    """At the subpixels' openings. It needs a pitch and a distance."""
    spacing_mm: Millimetres = 2.5
    """From one sensor of a row to the next."""
    scene_degrees: Auto | Annotated[float, Meta(ge=1, le=170)] = "auto"
    """The angle that the scene's width fills. Auto fills the picture that has no region."""
    pan: Annotated[float, Meta(ge=-10, le=10)] = 0
    """The share of the picture's width by which the scene moves right each second, in a loop."""

    # Faults. A time is in seconds from the start of the simulation.
    stale_readings: bool = False
    """A cycle that is under way runs on through a change of pattern or setting."""
    i2c_errors: Share = 0
    """The share of transfers that fail."""
    brown_out_at: Moment = NEVER
    unplugged_at: Moment = NEVER
    step_at: Moment = NEVER
    step: Annotated[float, Meta(ge=-1, le=10)] = 0.1
    """The share by which the light then rises for good."""
    shadow_at: Moment = NEVER
    shadow_seconds: Seconds = 1
    shadow: Share = 0.3
    """The share of the light that the shadow takes."""
    knock_at: Moment = NEVER
    knock: Annotated[float, Meta(ge=-1, le=1)] = 0.05
    """The share of the picture's width by which the scene then moves right for good."""
    covered_at: Moment = NEVER
    frozen_at: Moment = NEVER
    """From then on the glass ignores its controller. At 0 it stays black."""
    speed_change_at: Moment = NEVER
    speed_change: Annotated[float, Meta(ge=0.01, le=100)] = 0.33
    """The factor by which the glass's speed then changes for good."""
    edge_loss: Annotated[float, Meta(ge=0, le=0.25)] = 0
    """The share of its light that an open cell loses to each closed one beside it."""
    wrong_polarity: bool = False
    """The glass is open where it should be closed."""

    def __post_init__(self) -> None:
        if self.subject_lux != "auto" and self.lux != _USUAL_LUX:
            raise ValueError("lux and subject_lux both state the light: drop one of them")
