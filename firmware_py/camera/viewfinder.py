"""Running the viewfinder on a thread, for as long as someone asks and the camera is free."""

import logging
import threading
import time
from collections.abc import Callable
from contextlib import AbstractContextManager, suppress

from firmware_py.acquire.progress import StoppedError
from firmware_py.acquire.viewfinder.cycle import watch
from firmware_py.base.errors import BusyError, SlopecamError, exit_status, explain
from firmware_py.camera.protocol import Message
from firmware_py.camera.setup import CameraSetup
from firmware_py.camera.views import Framing, view_size
from firmware_py.store.settings import CaptureSettings

# How long it outlives the last request, which may have been delayed on its way.
_LINGER_SECONDS = 3.0
# Other settings wait until these have gone unasked so long, or two clients would get nothing.
_SETTINGS_SECONDS = 1.0
_IDLE_SECONDS, _RETRY_SECONDS = 0.1, 1.0
# A simulator's virtual clock is held to the wall's, or it would run as fast as the processor can.
_MOST_AHEAD_SECONDS = 0.01

_NO_ERROR: Message = {"error": None, "exit_status": 0}
_STARTING = {"state": "starting", "enough": None, "advice": "measuring the light"} | _NO_ERROR
_PAUSED = {"state": "paused", "advice": "waiting: the camera is in use"} | _NO_ERROR
_BLANK = _STARTING | dict.fromkeys(("pixels", "colour", "region", "seconds", "light"))

logger = logging.getLogger(__name__)


class Viewfinder:
    """Gives views as plain values, under the keys of `slopecam aim --json`.

    It lets go of the lock `hardware` within a frame of `is_in_use()` becoming true. `borrow`
    claims the camera from other processes, and gives a function that says if one wants it back.
    """

    def __init__(
        self,
        setup: CameraSetup,
        is_in_use: Callable[[], bool],
        borrow: Callable[[], AbstractContextManager[Callable[[], bool]]],
    ) -> None:
        self.hardware = threading.Lock()
        self._setup, self._is_in_use, self._borrow = setup, is_in_use, borrow
        self._lock, self._closed = threading.Lock(), threading.Event()
        self._thread: threading.Thread | None = None
        self._settings = CaptureSettings()
        self._asked = self._settings_asked = 0.0
        # The last other settings that were asked for, and since when.
        self._other: tuple[CaptureSettings, float] | None = None
        self._view: Message = {"number": 0}

    def view(self, settings: CaptureSettings) -> Message:
        """The newest view, framed as a capture with these settings would be.

        While another client keeps asking with other settings, it is that client's, and `shared`.
        """
        blank, now = _BLANK | {"size": str(view_size(settings.size))}, time.monotonic()
        with self._lock:
            self._asked, is_due = now, now > self._settings_asked + _SETTINGS_SECONDS
            if not self._thread or (settings != self._settings and is_due):
                self._settings, self._view, self._other = settings, self._view | blank, None
            if not self._thread:
                self._thread = threading.Thread(target=self._serve, daemon=True)
                self._thread.start()
            view = self._view | {"shared": settings != self._settings}
            if not view["shared"]:
                self._settings_asked = now
            else:
                if not self._other or self._other[0] != settings:
                    self._other = settings, now
                if self._settings_asked <= self._other[1]:  # The first client may have left.
                    view |= blank | {"shared": False}
            return view | _PAUSED if self._is_in_use() else view

    def newest(self) -> Message | None:
        """The view that another client has asked for, if any. It keeps nothing going."""
        with self._lock:
            return dict(self._view) if self._thread else None

    def close(self, seconds: float) -> None:
        """Stop for good, and wait up to so long for the hardware to be closed."""
        self._closed.set()
        if thread := self._thread:
            thread.join(seconds)

    def _serve(self) -> None:
        while True:
            with self._lock:
                if not self._is_wanted():
                    self._thread = None
                    return
                settings = self._settings
            pause = _IDLE_SECONDS
            try:
                if self._is_in_use():
                    self._publish(settings, _PAUSED)
                else:
                    with suppress(StoppedError), self.hardware, self._borrow() as is_asked_for:
                        self._run(settings, is_asked_for)
            except BusyError:
                self._publish(settings, _PAUSED)
                pause = _RETRY_SECONDS
            except Exception as error:
                if not isinstance(error, SlopecamError | OSError):
                    logger.exception("the viewfinder broke off")
                failure = {"state": "failed", "advice": "", "error": explain(error)}
                self._publish(settings, _BLANK | failure | {"exit_status": exit_status(error)})
                pause = _RETRY_SECONDS
            self._closed.wait(pause)

    def _run(self, settings: CaptureSettings, is_asked_for: Callable[[], bool]) -> None:
        framing, began = Framing(self._setup, settings), time.monotonic()
        with framing.setup.open(framing.size) as rig:
            self._publish(settings, _STARTING)

            def check() -> None:
                ahead = rig.clock.now() - rig.opened_at - (time.monotonic() - began)
                if ahead > _MOST_AHEAD_SECONDS:
                    self._closed.wait(ahead)
                if is_asked_for():
                    raise BusyError
                if self._is_in_use() or settings != self._settings or not self._is_wanted():
                    raise StoppedError

            for view in watch(rig, framing.size, framing.setup.hardware.sensor, check):
                seconds = round(rig.clock.now() - rig.opened_at, 2)
                fields = {"number": self._view["number"] + 1, "seconds": seconds}
                self._publish(settings, fields | framing.describe(view))

    def _is_wanted(self) -> bool:
        return not self._closed.is_set() and time.monotonic() < self._asked + _LINGER_SECONDS

    def _publish(self, settings: CaptureSettings, fields: Message) -> None:
        with self._lock:
            if settings == self._settings:
                self._view = self._view | fields
