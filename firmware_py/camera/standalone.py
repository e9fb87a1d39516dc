"""What a command or a script does for its camera when no daemon serves it."""

import dataclasses
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from msgspec.structs import replace

from firmware_py.base.errors import InputError
from firmware_py.base.size import SMALLEST_SIZE
from firmware_py.camera.captures import POLL_SECONDS
from firmware_py.camera.config import load_config
from firmware_py.camera.setup import CameraSetup
from firmware_py.files.writing import make_folder
from firmware_py.hardware.panels.settings import PanelSettings
from firmware_py.store.folder import CaptureFolder
from firmware_py.store.settings import CaptureSettings
from firmware_py.store.status import Status, capture_status


class Standalone:
    """Chooses each capture's rig from a command's arguments, and tries it first.

    `sim` is None for real hardware, empty for the drawn landscape, or a photograph's path.
    With `detach`, each capture is left to a process of its own.
    """

    def __init__(
        self,
        config: Path | None,
        captures: Path | None,
        sim: str | None,
        warn: Callable[[str], None],
        detach: bool = False,
    ) -> None:
        self.config, self._warn, self.detach = load_config(config), warn, detach
        flags = {"config": config, "sim": sim}
        self._flags = [f"--{flag}={value}" for flag, value in flags.items() if value is not None]
        self.setup = CameraSetup.of(self.config, captures, sim)

    def setup_for_new(self, settings: CaptureSettings, is_idle: bool) -> CameraSetup:
        setup = self.setup
        if setup.hardware.simulation and self.config.panel == PanelSettings():
            setup = self._large_enough(settings)
        if is_idle:
            # A trial, so that missing hardware leaves no empty capture behind.
            fitted = setup.fitted(settings)
            with fitted.claim(), fitted.open(SMALLEST_SIZE):
                make_folder(setup.store.root)
        return setup

    def setup_for_stored(self, folder: CaptureFolder, is_idle: bool) -> CameraSetup:
        """A simulated capture goes on in its own rig, but for what --config and --sim say."""
        then, now = folder.read_manifest().hardware, self.setup.hardware.simulation
        if not then.simulation:
            if is_idle:
                with self.setup.claim():  # Refuse now, and leave the capture as it is.
                    pass
            return self.setup
        if self._flags:
            then = replace(
                then, simulation=now or replace(then.simulation, settings=self.config.sim)
            )
        return dataclasses.replace(self.setup, hardware=then)

    def run_detached(self, path: Path) -> Status:
        """Start a process for the capture, and wait until that has begun it."""
        command = [sys.executable, "-P", "-m", "firmware_py", "resume", str(path), *self._flags]
        nowhere = subprocess.DEVNULL
        child = subprocess.Popen(
            command, stdin=nowhere, stdout=nowhere, stderr=nowhere, start_new_session=True
        )
        while capture_status(path)["stage"] is None and child.poll() is None:
            time.sleep(POLL_SECONDS)
        if child.poll():
            self._warn(f"the capture did not go on by itself. Try `slopecam resume {path}`.")
        return capture_status(path)

    def _large_enough(self, settings: CaptureSettings) -> CameraSetup:
        """The simulator, with its HD monitor if the size does not fit its usual panel."""
        with suppress(InputError):
            self.setup.fitted(settings)
            return self.setup
        larger = self.setup.with_hardware(panel=(monitor := PanelSettings(driver="drm")))
        larger.fitted(settings)
        self._warn(
            f"{settings.size} does not fit the simulated {self.config.panel.pixels} panel, so the "
            f'simulator uses its {monitor.pixels} monitor, as with panel.driver = "drm".'
        )
        return larger
