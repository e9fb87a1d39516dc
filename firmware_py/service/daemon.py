"""The daemon: claim the camera, serve, keep the watchdog informed, and stop."""

import logging
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path

from firmware_py.base.errors import HardwareError, SlopecamError, explain
from firmware_py.base.size import SMALLEST_SIZE
from firmware_py.camera.config import Config, ServiceSettings
from firmware_py.camera.local import LocalCamera
from firmware_py.camera.protocol import socket_path
from firmware_py.camera.setup import CameraSetup
from firmware_py.files.writing import holding
from firmware_py.service.button import watching_button
from firmware_py.service.listener import listening
from firmware_py.service.notify import notify, watchdog_seconds
from firmware_py.service.requests import answer
from firmware_py.service.web.access import PageAccess
from firmware_py.service.web.secret import Secret

# How soon a stop is noticed, against how often an idle daemon wakes.
_TICK_SECONDS = 0.25
# Opening the rig and metering take about this long, with no frame to show for it.
_SHORTEST_STALL = 3.0

logger = logging.getLogger(__name__)


def serve(setup: CameraSetup, config: Config, wait_for_stop: Callable[[float], bool]) -> None:
    """Run until `wait_for_stop`, which waits up to the seconds that it is given, returns true."""
    root, path = setup.store.root, Path(socket_path())
    camera = LocalCamera(setup, config.capture, config.storage)
    with ExitStack() as held:
        held.enter_context(holding(root, f"another daemon is running already: it holds {root}."))
        held.enter_context(setup.claim())
        camera.resume_unfinished()
        page = held.enter_context(_serving_page(camera, config.service))
        held.enter_context(listening(path, partial(answer, camera, page=page)))
        if config.service.button_pin != "none":
            try:
                pin = setup.buses(SMALLEST_SIZE).open_input(config.service.button_pin)
                held.enter_context(watching_button(pin, partial(_press, camera)))
            except (HardwareError, OSError) as error:
                logger.warning("going on without service.button_pin: %s", explain(error))
        camera.worker.start()
        logger.info("ready at %s, with captures in %s", path, root)
        notify("READY=1")
        _watch(camera, wait_for_stop)
        notify("STOPPING=1")
        camera.close()


@contextmanager
def _serving_page(camera: LocalCamera, settings: ServiceSettings) -> Iterator[PageAccess | None]:
    if not (address := settings.http_address()):
        if settings.control:
            logger.warning("service.control does nothing without service.http or --http")
        yield None
        return
    # Imported here, so that a daemon without the page does not hold a web server.
    from firmware_py.service.web.server import serving_page

    secret = Secret(camera.captures.index.root) if settings.control else None
    with serving_page(*address, camera, secret) as url:
        logger.info("the page is at %s", url)
        if secret:
            logger.info("`slopecam link` prints the link that lets it work the camera")
        yield PageAccess(url, secret)


def _press(camera: LocalCamera) -> None:
    if camera.queue.ids():
        logger.info("button: ignored, since a capture is under way")
        return
    try:
        logger.info("button: capture %s is queued", camera.capture({})["id"])
    except (SlopecamError, OSError, MemoryError) as error:
        logger.warning("button: %s", explain(error))


def _watch(camera: LocalCamera, wait_for_stop: Callable[[float], bool]) -> None:
    """Feed systemd's watchdog for as long as the capture loop moves, until asked to stop."""
    patience, said = watchdog_seconds(), ""
    while not wait_for_stop(min(_TICK_SECONDS, (patience or 1) / 4)):
        if not camera.worker.is_alive():
            raise RuntimeError("the capture thread has ended")
        if patience and camera.seconds_stuck() < max(patience / 2, _SHORTEST_STALL):
            notify("WATCHDOG=1")
        ids = camera.queue.ids()
        state = f"capturing {ids[0]}, {len(ids) - 1} waiting" if ids else "idle"
        if purpose := camera.queue.held_for:
            state = f"busy with {purpose}, {len(ids)} waiting"
        if state != said:
            notify(f"STATUS={state}")
            said = state
