"""capture.json: what a capture was asked to be, what it was taken with, and how it stands."""

from typing import Literal

from msgspec import Struct

from firmware_py.base.finding import Finding
from firmware_py.forward.crystal import Response
from firmware_py.hardware.panels.settings import PanelSettings
from firmware_py.hardware.sensors.settings import SensorSettings
from firmware_py.sim.settings import SimSettings
from firmware_py.store.calibration import RigCalibration
from firmware_py.store.index import FORMAT
from firmware_py.store.settings import CaptureSettings

State = Literal["queued", "running", "done", "failed", "cancelled", "interrupted"]


class Simulation(Struct, frozen=True):
    """The simulator's settings, and the path of the photograph that it faces, if any."""

    settings: SimSettings
    scene: str | None = None
    filled: tuple[float, float, float, float] | None = None
    """The left, top, width and height of the glass's pixels that the scene fills."""


class Hardware(Struct, frozen=True):
    """The rig that a capture is taken with."""

    sensor: SensorSettings
    panel: PanelSettings
    simulation: Simulation | None = None
    channels: tuple[str, ...] = ()
    """The name of each count in a journal record."""
    exposure: tuple[int | float, int] | None = None
    """Gain and integration steps, once chosen."""
    calibration: RigCalibration | None = None
    response: Response | None = None
    """The panel's, as this capture or the one before it on the same rig last measured it."""


class Final(Struct, frozen=True):
    """One finished picture in the capture's folder."""

    sensor: str
    """Empty for the main picture."""
    png: str
    tif: str
    awbgains: tuple[float, float] | None = None
    """What the PNG was balanced with, if it is in colour."""


class Result(Struct, frozen=True):
    """What the solver says of a finished picture."""

    solver: str
    iterations: int
    used: int
    left_out: dict[str, int]
    residual: float
    noise: float
    warnings: list[str]
    finals: list[Final] = []
    blur: float = 0.0
    """The sensor's width in cells, as it was undone."""
    findings: list[Finding] = []
    """Why the picture is poor, worst first."""


class Manifest(Struct, frozen=True, kw_only=True):
    format: int = FORMAT
    version: str | None = None
    """That of the slopecam which began it. The first two releases left none."""
    created: str
    state: State = "queued"
    settings: CaptureSettings
    hardware: Hardware
    planned: int
    seconds: float | None = None
    """The time allowed, if there is a limit. `planned` is then an estimate until the end."""
    streamed: bool = False
    """Whether the samples mix patterns, as against each having waited for its frame to settle."""
    expected_seconds: float | None = None
    rig_seconds: float | None = None
    """How long the frames of all runs should take, and how long they did, by the rig's clock."""
    patterns: int = 0
    frames: int = 0
    pictures: int = 0
    stalls: int = 0
    """How many runs in a row have died without taking a pattern."""
    warnings: list[str] = []
    """Those of taking the readings. The result holds those of making the picture."""
    error: str | None = None
    result: Result | None = None
    checksums: dict[str, int] = {}
    """The CRC-32 of each file that never changes."""
