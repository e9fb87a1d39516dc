"""`open_camera`: a camera that takes keywords and gives arrays. See docs/python.md."""

import os
import shutil
import threading
import warnings
import weakref
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from firmware_py.base.arrays import Doubles
from firmware_py.base.errors import BusyError, InputError, SlopecamError
from firmware_py.camera.connect import open_handle
from firmware_py.camera.handle import CameraHandle, SessionHandle
from firmware_py.camera.keywords import parse_keywords, parse_session_keywords
from firmware_py.camera.masks import checked_masks
from firmware_py.files.photos import Picture
from firmware_py.imaging.destination import Destination
from firmware_py.imaging.formats import read_picture
from firmware_py.inputs.masks.shown import masks_to_show
from firmware_py.store.folder import CaptureFolder
from firmware_py.store.status import UNDER_WAY, Status, worst_finding

_Path = str | os.PathLike[str]


class Job:
    """A capture that has been started. Iterating gives each anytime image, the final one last."""

    def __init__(self, handle: CameraHandle, status: Status, output: Destination | None) -> None:
        self.id: str = status["id"]
        self._handle, self._status, self._output = handle, status, output
        self._folder = CaptureFolder(Path(status["folder"]))
        self._warned: set[str] = set()

    def status(self) -> Status:
        """The capture's present status, as `slopecam status --json` has it."""
        return self._handle.captures.status(self.id) or self._status

    def cancel(self) -> None:
        """Stop the capture, and wait until its picture so far is made. No reading is lost."""
        with suppress(InputError):  # It has ended already.
            self._handle.captures.cancel(self.id)
        list(self._follow())

    def wait(self) -> Picture:
        """Wait for the end, and return the final picture, or a stopped capture's so far."""
        list(self._follow())
        status = self._status
        ending = f"the capture {self.id} is {status['state']} after {status['patterns']} patterns"
        if status["error"] or not status["result"]:
            raise SlopecamError(status["error"] or f"{ending}, and has no picture.")
        if status["state"] != "done":
            _warn(f"{ending} of {status['planned']}.")
        if worst := worst_finding(status):
            _warn(worst)
        if self._output:
            self._output.copy_finals(status)
        return read_picture(self._folder.final_tif)

    def __iter__(self) -> Iterator[Picture]:
        given, picture = 0, np.empty(0)
        for pictures in self._follow():
            while given < pictures:
                given += 1
                if (path := self._folder.array_path(given)).exists():  # Not on a full disk.
                    picture = np.load(path)
                    yield picture.copy()
        # As a rule, the last iteration was the final picture.
        if not np.array_equal(final := self.wait(), picture):
            yield final

    def _follow(self) -> Iterator[int]:
        """Yield the count of pictures until the capture ends, and pass its warnings on."""
        try:
            for status in self._handle.captures.follow(self._status):
                self._status = status
                for warning in status["warnings"]:
                    if warning not in self._warned:
                        self._warned.add(warning)
                        _warn(warning)
                yield status["pictures"]
        except KeyboardInterrupt:
            if self._status["state"] in UNDER_WAY:
                with suppress(SlopecamError):
                    self._handle.interrupt(self.id)
                    *_, self._status = self._handle.captures.follow(self._status)
            raise


class Session:
    """The hardware and one exposure, held for a program that chooses each mask from the last."""

    def __init__(self, handle: SessionHandle) -> None:
        self.shape = handle.size.shape
        """A mask's height and width."""
        self._handle, self._warned = handle, set[str]()
        self._thread: threading.Thread | None = threading.current_thread()
        """The one that opened it, until it is closed."""

    def measure(self, mask: ArrayLike) -> Doubles:
        """The counts through a mask, less the closed panel's. NaN if they clipped."""
        answer = self._handle.measure(checked_masks(mask, self._handle.size))
        self._pass_on(answer["warnings"])
        return np.array(answer["reading"], np.float64)[()]

    def close(self) -> None:
        """Free the hardware."""
        self._thread = None
        self._handle.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _pass_on(self, messages: list[str]) -> None:
        for message in messages:
            if message not in self._warned:
                self._warned.add(message)
                _warn(message)


class Camera:
    """What `open_camera` returns. Pictures are linear float32, (height, width[, 3 or 9])."""

    def __init__(self, handle: CameraHandle) -> None:
        self._handle: CameraHandle | None = handle
        self._session: Session | None = None

    def capture(self, **flags: Any) -> Picture:
        """Take a picture. The keywords are the flags of `slopecam capture`."""
        self._refuse_in_session()
        return self._start(flags, arrays=False).wait()

    def start(self, **flags: Any) -> Job:
        """Queue a capture, and return at once. The keywords are those of `capture`."""
        job = self._start(flags, arrays=True)
        # Only this job reads the arrays, so they go with it. The solver then saves no more.
        weakref.finalize(job, shutil.rmtree, job._folder.arrays, ignore_errors=True)
        return job

    def resume(self, id: str | None = None, *, ratio: float | None = None) -> Picture:
        """Finish that capture or the newest, or add patterns to it, and return its picture."""
        self._refuse_in_session()
        handle, ratio = self._open_handle(), parse_keywords({"ratio": ratio})[0].get("ratio")
        return Job(handle, handle.resume(None if id is None else str(id), ratio), None).wait()

    def measure(self, masks: ArrayLike, **framing: Any) -> Doubles:
        """A reading for each of (masks, height, width), all taken in one session."""
        masks = checked_masks(masks)
        with self.session(**{"size": masks.shape[:0:-1]} | framing) as session:
            return np.array([session.measure(mask) for mask in masks])

    def session(self, **keywords: Any) -> Session:
        """Hold the hardware for masks of a `size`, until none has come for `timeout` seconds."""
        opened = self._open_handle().session(*parse_session_keywords(keywords))
        self._session = session = Session(opened)
        try:
            session._pass_on(opened.warnings)
        except Warning:  # The program has made warnings errors.
            session.close()
            raise
        return session

    def close(self) -> None:
        """Free the hardware. Captures of this process are interrupted, and the daemon's go on."""
        if handle := self._handle:
            self._handle = None
            if self._session:
                self._session.close()
            handle.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _start(self, keywords: dict[str, Any], arrays: bool) -> Job:
        handle, masks = self._open_handle(), keywords.pop("masks", None)
        flags, seconds, output = parse_keywords(keywords)
        if masks is not None:
            masks = masks_to_show(masks, flags.get("size"))
        return Job(handle, handle.capture(flags, seconds, arrays, masks), output)

    def _refuse_in_session(self) -> None:
        if self._session and self._session._thread is threading.current_thread():
            raise BusyError("a capture would wait for this program's own session: close it first.")

    def _open_handle(self) -> CameraHandle:
        if not self._handle:
            raise SlopecamError("the camera is closed. Call open_camera again.")
        return self._handle


def open_camera(
    config: _Path | None = None, captures: _Path | None = None, sim: bool | _Path | None = False
) -> Camera:
    """The daemon's camera if one answers, and otherwise the hardware that `config` describes.

    `captures` is the folder for the readings. `sim` is True for a simulated rig, or the path
    of a photograph for it to face.
    """
    scene = "" if sim in (True, "") else _path("sim", sim or None)
    paths = _path("config", config), _path("captures", captures)
    return Camera(open_handle(*paths, None if scene is None else str(scene), _warn))


def _path(keyword: str, value: object) -> Path | None:
    if not isinstance(value, str | os.PathLike | None):
        raise InputError(f"{keyword} is {value!r:.80}, but must be a path.")
    return None if value is None else Path(value).expanduser()


def _warn(message: str) -> None:
    # No module or line is named: Python would show a warning only once for each, and a
    # time-lapse that goes dark would say so for its first picture alone.
    warnings.warn_explicit(message, UserWarning, "slopecam", 0)
