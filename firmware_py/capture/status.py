"""How a capture stands, as `--json` prints it."""

from pathlib import Path
from typing import Literal

from msgspec import Struct

from firmware_py.capture.manifest import Manifest, Result, State


class Status(Struct, kw_only=True):
    id: str
    state: State
    folder: str
    size: str
    planned: int
    patterns: int
    frames: int
    warnings: list[str]
    error: str | None
    result: Result | None
    stage: Literal["metering", "patterns", "solving"] | None = None
    seconds_left: float | None = None
    pictures: int = 0


def describe(folder: Path, manifest: Manifest) -> Status:
    return Status(
        id=folder.name,
        state=manifest.state,
        folder=str(folder),
        size=manifest.settings.size,
        planned=manifest.planned,
        patterns=manifest.patterns,
        frames=manifest.frames,
        warnings=manifest.warnings,
        error=manifest.error,
        result=manifest.result,
    )
