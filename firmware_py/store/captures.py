"""The folder that holds captures: adding one to it."""

import dataclasses
import itertools
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime
from pathlib import Path

from msgspec.structs import replace

from firmware_py import __version__
from firmware_py.base.errors import InputError
from firmware_py.base.size import Size
from firmware_py.forward.crystal import Response
from firmware_py.hardware.sensors.chips import CHIPS
from firmware_py.patterns.plan import count_patterns, make_plan, plan_class
from firmware_py.patterns.shown_masks import Masks, ShownMasks
from firmware_py.store.deletion import erase_hidden
from firmware_py.store.disk_space import check_space
from firmware_py.store.folder import CaptureFolder
from firmware_py.store.index import CaptureIndex
from firmware_py.store.manifest import Hardware, Manifest
from firmware_py.store.optics import blur_cells, resolution_warnings
from firmware_py.store.settings import CaptureSettings


def new_manifest(settings: CaptureSettings, hardware: Hardware, created: datetime) -> Manifest:
    """The manifest of a capture that has not begun."""
    return Manifest(
        version=__version__,
        created=created.isoformat(timespec="seconds"),
        settings=replace(settings, early=False, colour=has_chroma(settings, hardware)),
        hardware=replace(hardware, channels=hardware.sensor.channels),
        planned=count_patterns(Size.parse(settings.size), settings.ratio),
        streamed=is_streamed(settings, hardware),
    )


def has_chroma(settings: CaptureSettings, hardware: Hardware) -> bool:
    """Whether a new capture has chroma patterns, which a sensor with filters does not need."""
    return settings.colour and CHIPS[hardware.sensor.chip].is_grey


def is_streamed(settings: CaptureSettings, hardware: Hardware) -> bool:
    """Whether a new capture streams, which not every pattern set or chip can."""
    plan = plan_class(settings.patterns)
    is_wanted = plan.streams_by_default if settings.stream == "auto" else settings.stream
    return is_wanted and plan.can_stream() and CHIPS[hardware.sensor.chip].can_stream


class CaptureStore:
    def __init__(self, root: Path) -> None:
        self._index = CaptureIndex(root)
        self.root = self._index.root
        self.calibration = self.root / "calibration.json"

    def add(
        self,
        settings: CaptureSettings,
        hardware: Hardware,
        seconds: float | None = None,
        warnings: Sequence[str] = (),
        masks: Masks | None = None,
    ) -> CaptureFolder:
        hardware = replace(hardware, response=self._last_response(hardware))
        size, now = Size.parse(settings.size), datetime.now().astimezone()
        manifest, blur = new_manifest(settings, hardware, now), blur_cells(hardware, size)
        colour = manifest.settings.colour
        if masks is None:
            plan = make_plan(settings.patterns, size, manifest.planned, settings.seed, blur, colour)
        else:
            plan = ShownMasks.of(masks).in_colour() if colour else ShownMasks.of(masks)
            manifest = replace(manifest, planned=plan.count_at(settings.ratio))
            plan = dataclasses.replace(plan, rows=plan.rows[: manifest.planned])
        warnings = [*warnings, *resolution_warnings(hardware, size)]
        if len(plan.rows) < manifest.planned and not seconds:
            warnings.append(
                f"only {len(plan.rows)} of the {manifest.planned} patterns are taken: the others "
                "are too fine for the sensor to see."
            )
        manifest = replace(manifest, planned=len(plan.rows), seconds=seconds, warnings=warnings)
        self.root.mkdir(parents=True, exist_ok=True)
        erase_hidden(self.root)
        check_space(self.root, manifest, more=0 if masks is None else masks.nbytes)
        folder = CaptureFolder(self._new_folder(f"{now:%Y%m%d-%H%M%S}"))
        self._index.number(folder.path)
        folder.lay_out(manifest, plan)
        self._index.relink(newest=folder.path)
        return folder

    def find(self, name: str | None) -> CaptureFolder:
        return CaptureFolder(self._index.find(name))

    def _last_response(self, hardware: Hardware) -> Response | None:
        """The panel's response as the newest capture has it, if that was on the same panel."""
        with suppress(InputError, OSError):
            last = self.find(None).read_manifest().hardware
            if last.panel == hardware.panel and bool(last.simulation) == bool(hardware.simulation):
                return last.response
        return None

    def _new_folder(self, stamp: str) -> Path:
        for name in itertools.chain([stamp], (f"{stamp}-{n:03}" for n in itertools.count(2))):
            with suppress(FileExistsError):
                (self.root / name).mkdir()
                break
        return self.root / name
