"""Bringing the capture.json of an earlier release up to date, as it is read."""

from typing import Any

# The simulator's sensors, before it had their true areas.
_EARLIER_WIDTHS_MM = {"tsl2591": 0.3, "tcs34725": 0.3, "as7341": 0.5}


def migrate(fields: dict[str, Any]) -> None:
    """State the optics of a simulated capture that was taken before there was diffraction."""
    match fields:
        case {"hardware": {"simulation": {"settings": dict(sim)}, "sensor": dict(sensor)}} if (
            "diffraction" not in sim
        ):
            sim["diffraction"] = False
            width = _EARLIER_WIDTHS_MM.get(str(sensor.get("chip")))
            if width and sensor.get("width_mm") == "auto":
                sensor["width_mm"] = width
