"""A camera's hardware and captures folder: opening the one, and preparing captures in the other."""

import dataclasses
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from msgspec.structs import replace

from firmware_py.base.errors import InputError
from firmware_py.base.size import SMALLEST_SIZE, Size
from firmware_py.camera.config import Config
from firmware_py.files.writing import holding
from firmware_py.hardware.buses import Buses, SystemBuses
from firmware_py.hardware.claim import claim_camera
from firmware_py.hardware.panels.aperture import Aperture
from firmware_py.hardware.panels.factory import measure_panel
from firmware_py.hardware.panels.framing import FRAMING_KEYS, WHOLE_PANEL, Region
from firmware_py.hardware.panels.settings import PanelSettings
from firmware_py.hardware.rig import Rig, open_rig
from firmware_py.imaging.memory import PictureDemand, check_capture, check_masks, check_resume
from firmware_py.patterns.plan import extend_plan
from firmware_py.patterns.registry import MASKS, PATTERN_SETS
from firmware_py.patterns.shown_masks import Masks, ShownMasks
from firmware_py.sim.geometry import with_dimensions
from firmware_py.sim.projection import Rectangle
from firmware_py.sim.rig import SimulatedRig
from firmware_py.sim.scene import Scene
from firmware_py.sim.views import earlier_placement, whole_picture
from firmware_py.store.auto_size import auto_size
from firmware_py.store.calibration import RigCalibration, tuned_panel
from firmware_py.store.calibration_file import load_calibration
from firmware_py.store.captures import CaptureStore
from firmware_py.store.disk_space import check_space
from firmware_py.store.folder import CaptureFolder
from firmware_py.store.index import default_captures
from firmware_py.store.manifest import Hardware, Simulation
from firmware_py.store.optics import blur_cells
from firmware_py.store.settings import CaptureSettings
from firmware_py.store.summary import JournalSummary

_DEFAULT_SIZE = Size.parse(CaptureSettings().size)


def simulated_buses(hardware: Hardware, backdrop: Scene, size: Size) -> Buses:
    assert hardware.simulation
    simulation, parts = hardware.simulation, (hardware.sensor, hardware.panel)
    scene = Path(simulation.scene) if simulation.scene else backdrop
    return SimulatedRig(scene, size, simulation.settings, *parts, filled=simulation.filled)


@dataclass(frozen=True)
class CameraSetup:
    """The settings of a rig, and where its captures go. It holds nothing open."""

    hardware: Hardware
    store: CaptureStore
    open_buses: Callable[[Size], Buses] | None = None
    """Stands in for the buses that `hardware` implies."""
    backdrop: Scene = None
    """What a simulator faces if it was given no photograph."""
    usual_size: Size = _DEFAULT_SIZE
    """A simulated scene fills a picture of this size, and a region is a part of that scene."""

    @classmethod
    def of(cls, config: Config, captures: Path | None, sim: str | None) -> "CameraSetup":
        """`sim` is None for real hardware, empty for the drawn landscape, or a photograph."""
        scene = str(Path(sim).resolve()) if sim else None
        simulation = None if sim is None else Simulation(config.sim, scene)
        store = CaptureStore(captures or default_captures())
        hardware = Hardware(config.sensor, config.panel, simulation)
        # Like any size that is left to us, the smallest fills the panel's width.
        usual = SMALLEST_SIZE if config.capture.size == "auto" else Size.parse(config.capture.size)
        return cls(hardware, store, usual_size=usual)

    def with_hardware(self, **changes: Any) -> "CameraSetup":
        return dataclasses.replace(self, hardware=replace(self.hardware, **changes))

    def buses(self, size: Size) -> Buses:
        """The real or simulated buses. A simulator's optics are laid out for one `size`."""
        if self.open_buses:
            return self.open_buses(size)
        if self.hardware.simulation:
            return simulated_buses(self.hardware, self.backdrop, size)
        return SystemBuses()

    def claim(self) -> AbstractContextManager[None]:
        """Keep other processes off real hardware."""
        return nullcontext() if self.hardware.simulation else claim_camera(self.hardware.sensor.bus)

    def open(self, size: Size) -> AbstractContextManager[Rig]:
        hardware, _ = self.calibrated()
        panel = tuned_panel(hardware.calibration, hardware.panel)
        return open_rig(hardware.sensor, panel, size, self.buses(size))

    def measured(self) -> "CameraSetup":
        """This setup with its panel's size, and a monitor's or a simulator's dimensions."""
        sensor, panel = self.hardware.sensor, self.hardware.panel
        if panel.is_monitor and not self.hardware.simulation:
            panel = measure_panel(panel, self.buses(SMALLEST_SIZE))
        elif self.hardware.simulation and not self.open_buses:
            sensor, panel = with_dimensions(sensor, panel, self.hardware.simulation.settings)
        return self.with_hardware(sensor=sensor, panel=replace(panel, **panel.pixels._asdict()))

    def framed(self, like: CaptureSettings | PanelSettings) -> "CameraSetup":
        """This setup, with whichever of a rotation, flips and a region are given."""
        given = {key: value for key in FRAMING_KEYS if (value := getattr(like, key)) is not None}
        return self.with_hardware(panel=replace(self.hardware.panel, **given))

    def keeping(self, folder: CaptureFolder) -> "CameraSetup":
        """This setup with the framing, dimensions and calibration that a capture began with."""
        manifest = folder.read_manifest()
        then, size = manifest.hardware, Size.parse(manifest.settings.size)
        panel = replace(self._panel_for(then.panel), pitch_mm=then.panel.pitch_mm)
        if manifest.settings.patterns == MASKS:  # Its greys must not change.
            panel = replace(panel, gamma=then.panel.gamma, pixel_bits=then.panel.pixel_bits)
        width, distance = then.sensor.width_mm, then.sensor.distance_mm
        sensor = replace(self.hardware.sensor, width_mm=width, distance_mm=distance)
        setup = self.with_hardware(sensor=sensor, panel=panel).framed(then.panel)
        if then.simulation and (now := self.hardware.simulation):
            scene = Path(now.scene) if now.scene else self.backdrop
            filled = then.simulation.filled or earlier_placement(scene, size, then.panel)
            setup = setup._filling(filled)
        return setup.with_hardware(calibration=then.calibration or RigCalibration())

    def sized(self, settings: CaptureSettings, seconds: float | None = None) -> CaptureSettings:
        """The settings, with a size of "auto" suited to this rig and the time limit."""
        if settings.size != "auto":
            return settings
        hardware, _ = self.measured().framed(settings).calibrated()
        size = auto_size(hardware, seconds)
        if settings.patterns not in PATTERN_SETS:  # Other labs' orders need powers of two.
            size = Size(*(1 << side.bit_length() - 1 for side in size))
        return replace(settings, size=str(size))

    def fitted(self, settings: CaptureSettings) -> "CameraSetup":
        """This setup, measured and framed for a capture. A size that does not fit is refused."""
        setup, size = self.measured().framed(settings), Size.parse(self.sized(settings).size)
        panel = setup.hardware.panel
        Aperture.of(size, panel)
        if settings.patterns == MASKS and panel.pixel_bits == "auto" and not panel.is_monitor:
            # Masks wait for the glass anyway, and 12 bits have fewer greys, less evenly spaced.
            setup = setup.with_hardware(panel=replace(panel, pixel_bits=16))
        if Region.parse(panel.roi) != Region.parse(WHOLE_PANEL):
            with suppress(InputError):
                return setup._filling(whole_picture(self.usual_size, panel))
        return setup._filling(whole_picture(size, panel))

    def _filling(self, filled: Rectangle) -> "CameraSetup":
        """This setup with a simulator's scene fixed to the glass there, unless it is already."""
        simulation = self.hardware.simulation
        if not simulation or simulation.filled:
            return self
        return self.with_hardware(simulation=replace(simulation, filled=filled))

    def _panel_for(self, then: PanelSettings) -> PanelSettings:
        """Our panel, where a monitor of no stated size has a capture's. Opening it checks that."""
        panel = self.hardware.panel
        if not (panel.is_monitor and then.is_monitor):
            return panel
        sides = then.pixels._asdict()
        return replace(
            panel, **{key: n for key, n in sides.items() if getattr(panel, key) == "auto"}
        )

    def calibrated(self) -> tuple[Hardware, list[str]]:
        """The hardware with its stored calibration, read anew each time, and any warnings."""
        if self.hardware.calibration:
            return self.hardware, []
        calibration, warnings = load_calibration(self.store.calibration, self.hardware)
        return replace(self.hardware, calibration=calibration), warnings

    def add(
        self, settings: CaptureSettings, seconds: float | None, masks: Masks | None = None
    ) -> CaptureFolder:
        """Make the folder of a new capture, if there is the memory and the disk for it."""
        settings = self.sized(settings, seconds)
        setup = self.fitted(settings)
        hardware, warnings = setup.calibrated()
        check_capture(PictureDemand.of(settings, hardware, seconds))
        if masks is not None:
            check_masks(ShownMasks.of(masks).count_at(settings.ratio), Size.parse(settings.size))
        return self.store.add(settings, hardware, seconds, warnings, masks)

    def reopen(self, folder: CaptureFolder, ratio: float | None, more: float | None = None) -> None:
        """Queue a capture again: to finish it, to bring it up to `ratio`, or for `more` seconds."""
        with holding(folder.path, f"the capture {folder.id} is running already."):
            manifest = folder.read_manifest()
            self.check_match(folder)
            history = JournalSummary(folder, manifest)
            plan = history.plan
            blur = blur_cells(manifest.hardware, plan.size)
            if more or manifest.state == "done":  # Making the whole set is slow at large sizes.
                name, every = manifest.settings.patterns, plan.count_at(1)
                most = len(plan.first_rows(name, every, 0, blur))
                if (more or most < every or name == MASKS) and history.patterns >= most:
                    limit = "that its sensor can see" if most < every else "of its size"
                    limit = "of its masks" if name == MASKS else limit
                    raise InputError(f"the capture {folder.id} has every pattern {limit} already.")
            ratio, seconds = (1, history.seconds + more) if more else (ratio, None)
            if ratio is not None:
                settings = replace(manifest.settings, ratio=ratio)
                planned = plan.count_at(ratio)
                if planned < history.patterns:
                    raise InputError(
                        f"the capture {folder.id} has {history.patterns} patterns already, a ratio "
                        f"of {history.patterns / plan.size.cells:.3g}. For a picture from fewer, "
                        "use `slopecam reconstruct --first`."
                    )
                plan = extend_plan(plan, settings.patterns, planned, settings.seed, blur)
                planned = len(plan.rows)
                manifest = replace(manifest, settings=settings, planned=planned, seconds=seconds)
            elif manifest.state == "done" and not len(history.remaining):
                raise InputError(
                    f"the capture {folder.id} is finished. To add patterns, give a --ratio above "
                    f"{history.patterns / plan.size.cells:.3g}."
                )
            # Its result stands until it runs, so cancelling it in the queue loses no picture.
            manifest = replace(manifest, state="queued", patterns=history.patterns, error=None)
            check_space(folder.path, manifest)
            # The settings of format 1 do not say that it waited.
            settings = replace(manifest.settings, stream=manifest.streamed)
            check_resume(PictureDemand.of(settings, manifest.hardware, manifest.seconds))
            folder.cancel_mark.unlink(missing_ok=True)
            folder.write_plan(plan)
            folder.write_manifest(manifest)

    def check_match(self, folder: CaptureFolder) -> None:
        """Refuse a capture that another camera began, whose readings ours would spoil."""
        then, now = folder.read_manifest().hardware, self.hardware
        panel = self._panel_for(then.panel)
        for kind, differs in (
            ("the simulator", then.simulation and not now.simulation),
            ("a real camera", now.simulation and not then.simulation),
            (f"a {then.sensor.chip}", then.sensor.chip != now.sensor.chip),
            ("other sensors", then.channels != now.sensor.channels),
            ("another panel size or position", then.panel.geometry != panel.geometry),
        ):
            if differs:
                raise InputError(
                    f"the capture {folder.id} was begun with {kind}, so this camera cannot add to "
                    "it. Its capture.json has the settings that it needs."
                )
