"""A session: one program has the rig, and gets a reading for each mask that it hands in."""

import threading
import time
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import AbstractContextManager
from queue import Empty, SimpleQueue
from typing import Any

from numpy.typing import ArrayLike

from firmware_py.acquire.waiting.mask_reader import MaskReader
from firmware_py.base.errors import SlopecamError
from firmware_py.base.size import Size
from firmware_py.camera.masks import checked_masks
from firmware_py.camera.protocol import Message
from firmware_py.camera.setup import CameraSetup
from firmware_py.hardware.rig import Rig


class LocalSession:
    """A `SessionHandle`. Its own thread has the rig, so it lets go even if the program hangs."""

    def __init__(self, setup: CameraSetup, size: Size, timeout: float) -> None:
        self.size, self.timeout = size, timeout
        self._sensor, self.warnings = setup.hardware.sensor, setup.calibrated()[1]
        self._masks: SimpleQueue[tuple[Any, Future[Message]] | None] = SimpleQueue()
        self._ended: Future[Message] = Future()
        """Raises the reason, once the hardware is free."""
        self._is_closed = False
        self._heartbeat: float | None = None

    def start(self, opening: AbstractContextManager[Rig]) -> None:
        """Enter `opening` on the session's thread, and wait until the light is metered."""
        ready: Future[Message] = Future()
        threading.Thread(target=self._serve, args=[opening, ready], daemon=True).start()
        self.warnings += self._await(ready)["warnings"]

    def measure(self, mask: ArrayLike) -> Message:
        answer: Future[Message] = Future()
        self._masks.put((checked_masks(mask, self.size), answer))
        return self._await(answer)

    def close(self, seconds: float = 30.0) -> None:
        self._is_closed = True
        self._masks.put(None)
        wait([self._ended], seconds)

    def seconds_stuck(self) -> float:
        """How long ago the rig last gave a sample. 0 while it waits for the program."""
        return time.monotonic() - beat if (beat := self._heartbeat) else 0.0

    def _await(self, answer: Future[Message]) -> Message:
        wait([answer, self._ended], return_when=FIRST_COMPLETED)
        return (answer if answer.done() else self._ended).result()

    def _serve(self, opening: AbstractContextManager[Rig], ready: Future[Message]) -> None:
        try:
            self._check()
            with opening as rig:
                reader = MaskReader(rig, self.size, self._sensor, self._check)
                ready.set_result({"warnings": reader.warnings})
                while True:
                    mask, answer = self._next_mask()
                    reading = reader.read(mask).tolist()
                    answer.set_result({"reading": reading, "warnings": reader.warnings})
        except Exception as error:  # noqa: BLE001  The program's thread raises it.
            self._heartbeat = None
            self._ended.set_exception(error)

    def _next_mask(self) -> tuple[Any, Future[Message]]:
        self._heartbeat = None
        try:
            asked = self._masks.get(timeout=self.timeout)
        except Empty:
            asked = None
        self._check()
        if not asked:
            raise SlopecamError(
                f"the session has ended, since no mask came for {self.timeout:g} s. "
                "Open another, with a longer timeout."
            )
        return asked

    def _check(self) -> None:
        self._heartbeat = time.monotonic()
        if self._is_closed:
            raise SlopecamError("the session has been closed.")
