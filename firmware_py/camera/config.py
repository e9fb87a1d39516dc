"""Finding, reading and checking the config file."""

import difflib
import os
import re
import tomllib
import typing
from itertools import combinations
from pathlib import Path
from typing import Any, Literal, TypeVar

import msgspec
from msgspec import Struct

from firmware_py.base.errors import InputError
from firmware_py.files.text import quoted, read_text
from firmware_py.hardware.bus_pins import i2c_pins, spi_pins
from firmware_py.hardware.config_types import Pin
from firmware_py.hardware.panels.settings import PanelSettings
from firmware_py.hardware.sensors.settings import SensorSettings
from firmware_py.sim.settings import SimSettings
from firmware_py.store.settings import CaptureSettings, StorageSettings

SYSTEM_CONFIG = Path("/etc/slopecam/config.toml")
# Bytes. Far above any real config, and small enough that a wrong file is refused at once.
LARGEST_FILE = 100_000

Settings = TypeVar("Settings", bound=Struct)


class ServiceSettings(Struct, frozen=True, forbid_unknown_fields=True):
    """The [service] table of the config."""

    http: str | int = ""
    """Where the page is served. Empty for nowhere."""
    control: bool = False
    """Whether the page may work the camera, for those who have its secret."""
    button_pin: Pin | Literal["none"] = "none"

    def __post_init__(self) -> None:
        self.http_address()

    def http_address(self) -> tuple[str, int] | None:
        if self.http == "":
            return None
        match = re.fullmatch(r"(?:(?:\[([\w:.%]+)\]|([\w.-]*)):)?([0-9]{1,5})", str(self.http))
        if not match or int(match[3]) > 0xFFFF:
            raise InputError(
                f"http is {quoted(str(self.http))}, but must be PORT or HOST:PORT, "
                "such as 127.0.0.1:8080."
            )
        return match[1] or match[2] or "127.0.0.1", int(match[3])


class Config(Struct, frozen=True):
    sensor: SensorSettings = SensorSettings()
    panel: PanelSettings = PanelSettings()
    capture: CaptureSettings = CaptureSettings()
    storage: StorageSettings = StorageSettings()
    service: ServiceSettings = ServiceSettings()
    sim: SimSettings = SimSettings()

    def __post_init__(self) -> None:
        pins: dict[str, int | str] = {f"panel.{key}": pin for key, pin in self.panel.pins.items()}
        pins["sensor.int_pin"] = self.sensor.int_pin
        pins["service.button_pin"] = self.service.button_pin
        for (first, pin), (second, other) in combinations(pins.items(), 2):
            if pin == other != "none":
                raise InputError(f"{first} and {second} are both {pin}: each needs its own pin.")
        taken: dict[Any, str] = i2c_pins(self.sensor.bus)
        if not self.panel.is_monitor:
            taken |= spi_pins(*self.panel.spi_address)
        for key, pin in pins.items():
            if pin in taken:
                raise InputError(
                    f"{key} is {pin}, but GPIO {pin} is {taken[pin]}, which is in use. "
                    "Choose a free pin, and give its BCM number, not its place on the header."
                )


def find_config(given: Path | None) -> Path | None:
    if given:
        return given
    if named := os.environ.get("SLOPECAM_CONFIG"):
        return Path(named)
    return SYSTEM_CONFIG if SYSTEM_CONFIG.exists() else None


def load_config(given: Path | None = None) -> Config:
    path = find_config(given)
    if path is None:
        return Config()
    text = read_text(path, limit=LARGEST_FILE)
    try:
        return _from_tables(_parse(text))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def override(settings: Settings, changes: dict[str, Any]) -> Settings:
    """The settings with some keys changed, checked like those in a file."""
    for key in changes:
        if key not in settings.__struct_fields__:
            raise InputError(_unknown(key))
    hints = typing.get_type_hints(type(settings))
    values = msgspec.structs.asdict(settings)
    values |= {key: _as_numbers(value, hints[key]) for key, value in changes.items()}
    try:
        return msgspec.convert(values, type(settings), strict=False)
    except msgspec.ValidationError as error:
        reason, _, key = str(error).partition(" - at `$.")
        key, reason = key.strip("`").partition("[")[0], reason.replace("`", "")
        if choices := _choices(type(settings), key):
            reason = f"it must be one of {choices}"
        kinds = _kinds(hints.get(key))
        if reason.startswith("Invalid enum value") and {int, float} & {*kinds}:
            words = "".join(f', or "{each}"' for each in kinds if isinstance(each, str))
            reason = f"it must be a number, such as 16 or 0x10{words}"
        where = f"{key} = {values[key]!r:.80} will not do: " if key in values else ""
        raise InputError(f"{where}{reason[0].lower()}{reason[1:]}.") from None


def _choices(section: type, key: str) -> str:
    """The values that a key may have, if there are only a few."""
    hint = typing.get_type_hints(section).get(key)
    listed = typing.get_origin(hint) is typing.Literal
    return ", ".join(map(str, typing.get_args(hint))) if listed else ""


def _kinds(hint: object) -> list[object]:
    """The types and the single values that a hint allows, also inside a list."""
    parts = typing.get_args(hint)
    return [kind for part in parts for kind in _kinds(part)] if parts else [hint]


def _as_numbers(value: object, hint: object) -> object:
    """The value with numbers in place of their text, such as "0x39", if the key takes no text."""
    kinds = _kinds(hint)
    if isinstance(value, list):
        return [_as_numbers(each, hint) for each in value]
    if not isinstance(value, str) or str in kinds or value in kinds or not {int, float} & {*kinds}:
        return value
    if re.fullmatch(r"(?i)0x[0-9a-f]{1,16}|[+-]?[0-9]{1,18}", text := value.strip()):
        return int(text, 16 if "x" in text.lower() else 10)
    return float(text) if re.fullmatch(r"[+-]?[0-9]{0,18}\.[0-9]+", text) else value


def _parse(text: str) -> dict[str, Any]:
    try:
        return _lower_keys(tomllib.loads(_as_typed(text)))
    except RecursionError:
        raise InputError("it is nested far too deeply for a config.") from None
    except ValueError as error:
        place = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1].strip()[:80] if place else ""
        hint = "Numbers take a decimal point" if re.search(r"\d,\d", line) else "Text needs quotes"
        evidence = f" The line is {line!r}. {hint}, and a comment begins with #." if line else ""
        raise InputError(f"not valid TOML: {error}.{evidence}") from None


def _as_typed(text: str) -> str:
    """The text without what pasting from a web page adds."""
    return re.sub(r"(?m)^```\w*$", "", text).replace("\N{NO-BREAK SPACE}", " ")


def _lower_keys(table: dict[str, Any]) -> dict[str, Any]:
    lowered: dict[str, Any] = {}
    for key, value in table.items():
        if key.lower() in lowered:
            raise InputError(f"{key!r} is there twice, in different letter case.")
        lowered[key.lower()] = _lower_keys(value) if isinstance(value, dict) else value
    return lowered


def _from_tables(tables: dict[str, Any]) -> Config:
    sections = msgspec.structs.asdict(Config())
    for name, table in tables.items():
        if name not in sections or not isinstance(table, dict):
            raise InputError(_unknown(name))
        try:
            sections[name] = override(sections[name], {k: _tidy(v) for k, v in table.items()})
        except InputError as error:
            raise InputError(f"in [{name}], {error}") from None
    return Config(**sections)


def _tidy(value: object) -> object:
    """The value in lower case, if it is the name of a chip or a mode and not a path."""
    return value.strip().lower() if isinstance(value, str) and "/" not in value else value


def _unknown(key: str) -> str:
    places: dict[str, list[str]] = {}
    for name, section in msgspec.structs.asdict(Config()).items():
        places.setdefault(name, []).append(f"the table [{name}]")
        for field in section.__struct_fields__:
            places.setdefault(field, []).append(f"{field} under [{name}]")
    nearest = difflib.get_close_matches(key[:80], places, n=1, cutoff=0)[0]
    return f"unknown key {key[:80]!r}. Did you mean {' or '.join(places[nearest])}?"
