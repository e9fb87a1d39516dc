"""The names by which a picture is chosen from a capture's raw channels."""

from typing import NamedTuple

from firmware_py.base.errors import InputError
from firmware_py.files.text import quoted
from firmware_py.hardware.sensors.chips import CHANNEL_ALIASES, CHIPS
from firmware_py.hardware.sensors.settings import SensorSettings


class SensorView(NamedTuple):
    """What one picture is made from."""

    name: str
    """Its sensor's. Empty if there is no multiplexer."""
    port: int | None
    columns: list[int]
    """The places of its counts among all sensors' channels: one for grey, else three or more."""
    sensor_columns: list[int]
    """Those of all of its sensor's channels."""

    @property
    def sensor(self) -> int:
        """Its sensor's place among the ports."""
        return self.sensor_columns[0] // len(self.sensor_columns)

    @property
    def channels(self) -> list[int]:
        """The places of its counts in a sample of that sensor."""
        return [column - self.sensor_columns[0] for column in self.columns]

    @property
    def label(self) -> str:
        """Its sensor, as a message names it."""
        if self.port is None:
            return "the sensor"
        name = "" if self.name == f"port{self.port}" else f" {self.name}"
        return f"the sensor{name} on port {self.port}"


def sensor_views(settings: SensorSettings) -> list[SensorView]:
    """Each sensor's usual picture."""
    chip, views = CHIPS[settings.chip], []
    sensors = list(zip(settings.sensor_names, settings.ports, strict=True))
    for place, (name, port) in enumerate(sensors or [("", None)]):
        own = list(range(place * len(chip.channels), (place + 1) * len(chip.channels)))
        columns = [own[chip.channels.index(channel)] for channel in chip.pictured]
        views.append(SensorView(name, port, columns, own))
    return views


def choose_view(settings: SensorSettings, choice: str) -> SensorView:
    """The view that --channel names: a sensor, a channel of the first, or SENSOR.CHANNEL."""
    chip, views = CHIPS[settings.chip], sensor_views(settings)
    channels, bands = chip.channels, dict(zip(chip.wavelengths, chip.pictured, strict=False))
    aliases = {alias: name for alias, name in CHANNEL_ALIASES.items() if name in channels}
    choices = ", ".join([*channels, *aliases])
    if bands:
        choices += f"; a wavelength in nanometres ({', '.join(map(str, bands))})"
        aliases |= {f"{nm}{unit}": name for nm, name in bands.items() for unit in ("", "nm", " nm")}
        aliases["infrared"] = chip.pictured[-1]
    places = {name: channels.index(aliases.get(name, name)) for name in (*channels, *aliases)}

    def single_channels(view: SensorView, prefix: str) -> dict[str, SensorView]:
        own = view.sensor_columns
        return {prefix + name: view._replace(columns=[own[k]]) for name, k in places.items()}

    known = single_channels(views[0], "")
    for view in views if settings.ports else ():
        for name in (view.name.casefold(), f"port{view.port}", str(view.port)):
            known |= {name: view} | single_channels(view, f"{name}.")
    if found := known.get(choice.strip().casefold()):
        return found
    if settings.ports:
        choices += (
            f"; a sensor by name ({', '.join(settings.sensor_names)}) or by port "
            f"({', '.join(map(str, settings.ports))}); or both, as in {settings.channels[-1]}"
        )
    raise InputError(f"this capture has no channel {quoted(choice)}. Choose from {choices}.")
