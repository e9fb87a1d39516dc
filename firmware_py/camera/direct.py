"""The camera of a command or a script that no daemon serves."""

import atexit
import dataclasses
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path

from msgspec.structs import replace

from firmware_py.base.errors import InputError, SlopecamError
from firmware_py.base.size import SMALLEST_SIZE, Size
from firmware_py.camera.config import load_config
from firmware_py.camera.local import LocalCamera
from firmware_py.camera.protocol import Message
from firmware_py.camera.setup import CameraSetup
from firmware_py.files.writing import make_folder
from firmware_py.hardware.claim import borrow_camera
from firmware_py.hardware.panels.settings import PanelSettings
from firmware_py.hardware.rig import Rig
from firmware_py.store.folder import CaptureFolder
from firmware_py.store.settings import CaptureSettings
from firmware_py.store.status import Status, capture_status, end_capture


class DirectCamera(LocalCamera):
    """A local camera that claims the hardware only while it uses it, and ends with the program.

    `sim` is None for real hardware, empty for the drawn landscape, or a photograph's path.
    With `detach`, each capture is left to a process of its own.
    """

    # Metering in dim light cannot be stopped, and takes several seconds.
    _STOP_SECONDS = 30.0

    def __init__(
        self,
        config: Path | None,
        captures: Path | None,
        sim: str | None,
        warn: Callable[[str], None],
        detach: bool = False,
    ) -> None:
        self._config, self._warn, self._detach = load_config(config), warn, detach
        flags = {"config": config, "sim": sim}
        self._flags = [f"--{flag}={value}" for flag, value in flags.items() if value is not None]
        setup = CameraSetup.of(self._config, captures, sim)
        super().__init__(setup, self._config.capture, self._config.storage)
        self.worker.start()
        atexit.register(self.close)

    def calibrate(self) -> Message:
        with self.setup.claim():
            make_folder(self.index.root)
            return super().calibrate()

    def interrupt(self, name: str) -> None:
        if job := self._queue.job_at(self.index.root / name):
            job.stop("interrupted")
        else:
            super().interrupt(name)

    def close(self) -> None:
        atexit.unregister(self.close)
        super().close()
        with self._admitting, self._queue.changed:
            while self._queue.waiting:  # No daemon will come for these.
                with suppress(SlopecamError, OSError):
                    end_capture(capture_status(self._queue.waiting.popitem()[0]), "interrupted")

    def _setup_for_new(self, settings: CaptureSettings) -> CameraSetup:
        setup = self.setup
        if setup.hardware.simulation and self._config.panel == PanelSettings():
            setup = self._large_enough(settings)
        if not self.queue():
            # A trial, so that missing hardware leaves no empty capture behind.
            with self._open(setup.fitted(settings), SMALLEST_SIZE):
                make_folder(self.index.root)
        return setup

    def _large_enough(self, settings: CaptureSettings) -> CameraSetup:
        """The simulator, with its HD monitor if the size does not fit its usual panel."""
        with suppress(InputError):
            self.setup.fitted(settings)
            return self.setup
        larger = self.setup.with_hardware(panel=(monitor := PanelSettings(driver="drm")))
        larger.fitted(settings)
        self._warn(
            f"{settings.size} does not fit the simulated {self._config.panel.pixels} panel, so the "
            f'simulator uses its {monitor.pixels} monitor, as with panel.driver = "drm".'
        )
        return larger

    def _setup_for_stored(self, folder: CaptureFolder) -> CameraSetup:
        """A simulated capture goes on in its own rig, but for what --config and --sim say."""
        then, now = folder.read_manifest().hardware, self.setup.hardware.simulation
        if not then.simulation:
            if not self.queue():
                with self.setup.claim():  # Refuse now, and leave the capture as it is.
                    pass
            return self.setup
        if self._flags:
            then = replace(
                then, simulation=now or replace(then.simulation, settings=self._config.sim)
            )
        return dataclasses.replace(self.setup, hardware=then)

    def _borrow(self) -> AbstractContextManager[Callable[[], bool]]:
        hardware = self.setup.hardware
        return super()._borrow() if hardware.simulation else borrow_camera(hardware.sensor.bus)

    @contextmanager
    def _open(self, setup: CameraSetup, size: Size) -> Iterator[Rig]:
        with setup.claim(), setup.open(size) as rig:
            yield rig

    def _admit(self, path: Path, setup: CameraSetup) -> Status:
        if not self._detach:
            return super()._admit(path, setup)
        command = [sys.executable, "-P", "-m", "firmware_py", "resume", str(path), *self._flags]
        nowhere = subprocess.DEVNULL
        child = subprocess.Popen(
            command, stdin=nowhere, stdout=nowhere, stderr=nowhere, start_new_session=True
        )
        while capture_status(path)["stage"] is None and child.poll() is None:
            self._pause()
        if child.poll():
            self._warn(f"the capture did not go on by itself. Try `slopecam resume {path}`.")
        return capture_status(path)
