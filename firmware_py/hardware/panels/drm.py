"""A monitor through DRM/KMS: two dumb buffers, and a page flip for each frame."""

import errno
from contextlib import suppress
from ctypes import addressof, c_uint32, sizeof
from dataclasses import dataclass

from firmware_py.hardware.interfaces import Cells, Clock, Encoded, Timing, Update
from firmware_py.hardware.panels import uapi
from firmware_py.hardware.panels.aperture import Aperture
from firmware_py.hardware.panels.drm_output import Output, find_choice
from firmware_py.hardware.panels.monitors import display_error
from firmware_py.hardware.panels.pixels import XRGB8888, Encoder
from firmware_py.hardware.panels.settings import PanelSettings
from firmware_py.hardware.panels.video_memory import VideoMemory, as_pixels
from firmware_py.hardware.panels.write_timer import WriteTimer

# XRGB8888, which every card takes.
_PIXEL_BYTES, _DEPTH = 4, 24
# Many refreshes of even the slowest mode.
_FLIP_TIMEOUT_SECONDS = 1.0
# How long before the blanking a flip is asked for. More outlasts longer stalls, and leaves the
# sensor unread for longer. A judgement: ten times the usual lateness of a wake-up and a transfer.
_FLIP_MARGIN_SECONDS = 0.002
# The refresh of a panel that keeps its own time, such as one on SPI. They start at 60 Hz or more.
_OWN_REFRESH_SECONDS = 1 / 55


@dataclass
class _Page:
    fb_id: int
    memory: VideoMemory
    holds: Encoded | None = None

    def draw(self, frame: Encoded) -> None:
        if self.holds is not frame:
            self.memory.draw(frame)
            self.holds = frame


class DrmPanel:
    """A `Panel` on a DRM output.

    While the card is held the console is off. Closing the card frees the pages.
    """

    def __init__(
        self, output: Output, clock: Clock, settings: PanelSettings, aperture: Aperture
    ) -> None:
        self._output, self._card = output, output.card
        self._settings, self._aperture = settings, aperture
        self._encoder = Encoder(aperture, settings, XRGB8888, settings.is_inverted)
        mode, first_line = output.mode, settings.row_offset + aperture.top
        line = mode.htotal / (1000 * mode.clock)
        self._top, self._bottom = ((first_line + each) * line for each in aperture.middle_lines)
        """The seconds from the start of a scan-out to the first row of cells, and to the last."""
        blanking = (mode.vtotal - mode.vdisplay) * line
        lead = _FLIP_MARGIN_SECONDS + blanking + self._top
        self._scan_timing = Timing(mode.vtotal * line, lead, _FLIP_MARGIN_SECONDS)
        self._writes: WriteTimer | None = None
        """For a card with no vblank, whose flip sends the whole frame to the panel's memory."""
        self._console = uapi.DrmModeCrtc(crtc_id=output.crtc)
        self._range_property: int | None = None
        self._memories: list[VideoMemory] = []
        try:
            self._card.ioctl(uapi.DRM_IOCTL_MODE_GETCRTC, self._console)
            self._front, self._back = self._new_page(), self._new_page()
            self._use_full_range()
            self._set_crtc(
                uapi.DrmModeCrtc(
                    crtc_id=output.crtc, fb_id=self._front.fb_id, mode_valid=1, mode=output.mode
                )
            )
            if not self._has_vblank():
                below = mode.vdisplay - first_line - aperture.height
                self._writes = WriteTimer(clock, aperture, first_line, below)
                self._writes.prime(self._flip)
        except OSError as error:
            self.close()
            raise display_error(output.path, error) from error

    @property
    def timing(self) -> Timing:
        if self._writes:
            return self._writes.unsynchronised_timing(_OWN_REFRESH_SECONDS)
        return self._scan_timing

    def encode(self, cells: Cells) -> Encoded:
        frame = self._encoder.lines(cells)
        # `show` waits for its flip, so the back page is never on the screen.
        self._back.draw(frame)
        return frame

    def show(self, frame: Encoded) -> Update:
        self._back.draw(frame)
        try:
            if self._writes:
                write = self._writes.time(self._flip)
                return self._writes.unsynchronised_update(write, _OWN_REFRESH_SECONDS)
            flipped = self._flip()
        except OSError as error:
            raise display_error(self._output.path, error) from error
        # The event's stamp is the start of the scan-out.
        return Update(flipped + self._top, flipped + self._bottom, 0.0)

    def prepare_to_stream(self) -> None:
        """The kernel decides how a frame is sent."""

    def close(self) -> None:
        # A card that has failed has been reported already.
        with suppress(OSError):
            if prop_id := self._range_property:
                self._set_property(prop_id, self._output.properties[prop_id])
        with suppress(OSError):
            if self._console.fb_id:
                self._set_crtc(self._console)
        for memory in self._memories:
            memory.close()

    def _new_page(self) -> _Page:
        (width, height), bits = self._output.pixels, 8 * _PIXEL_BYTES
        dumb = uapi.DrmModeCreateDumb(width=width, height=height, bpp=bits)
        self._card.ioctl(uapi.DRM_IOCTL_MODE_CREATE_DUMB, dumb)
        fb = uapi.DrmModeFbCmd(
            width=width, height=height, pitch=dumb.pitch, bpp=bits, depth=_DEPTH, handle=dumb.handle
        )
        self._card.ioctl(uapi.DRM_IOCTL_MODE_ADDFB, fb)
        place = uapi.DrmModeMapDumb(handle=dumb.handle)
        self._card.ioctl(uapi.DRM_IOCTL_MODE_MAP_DUMB, place)
        frame = as_pixels(self._card.map(dumb.size, place.offset), dumb.pitch, height, _PIXEL_BYTES)
        self._memories.append(VideoMemory(frame, self._settings, self._aperture))
        return _Page(fb.fb_id, self._memories[-1])

    def _use_full_range(self) -> None:
        """TV modes otherwise send black as 16, which a monitor may show as a leaking grey."""
        if found := find_choice(self._output, b"Broadcast RGB", b"Full"):
            self._set_property(*found)
            self._range_property = found[0]

    def _set_property(self, prop_id: int, value: int) -> None:
        change = uapi.DrmModeConnectorSetProperty(
            value=value, prop_id=prop_id, connector_id=self._output.connector
        )
        self._card.ioctl(uapi.DRM_IOCTL_MODE_SETPROPERTY, change)

    def _set_crtc(self, crtc: uapi.DrmModeCrtc) -> None:
        connector = c_uint32(self._output.connector)
        crtc.set_connectors_ptr, crtc.count_connectors = addressof(connector), 1
        self._card.ioctl(uapi.DRM_IOCTL_MODE_SETCRTC, crtc)

    def _has_vblank(self) -> bool:
        """Without one the mode's timings are made up: an SPI panel's pixel clock is 1 kHz."""
        query = uapi.DrmCrtcGetSequence(crtc_id=self._output.crtc)
        try:
            self._card.ioctl(uapi.DRM_IOCTL_CRTC_GET_SEQUENCE, query)
        except OSError as error:
            if error.errno != errno.EOPNOTSUPP:
                raise
            return False
        return True

    def _flip(self) -> float:
        """Show the back page, and return the event's stamp, which is on the monotonic clock."""
        flip = uapi.DrmModeCrtcPageFlip(
            crtc_id=self._output.crtc, fb_id=self._back.fb_id, flags=uapi.DRM_MODE_PAGE_FLIP_EVENT
        )
        try:
            self._card.ioctl(uapi.DRM_IOCTL_MODE_PAGE_FLIP, flip)
        except OSError as error:
            # Here EBUSY tells of no other program, which would give EACCES.
            if error.errno == errno.EBUSY:
                raise OSError(errno.EIO, "its output has been switched off") from error
            raise
        self._front, self._back = self._back, self._front
        # No other kind of event is ever asked for.
        data = self._card.read(sizeof(uapi.DrmEventVblank), _FLIP_TIMEOUT_SECONDS)
        if len(data) == sizeof(uapi.DrmEventVblank):
            event = uapi.DrmEventVblank.from_buffer_copy(data)
            if event.base.type == uapi.DRM_EVENT_FLIP_COMPLETE:
                return event.tv_sec + event.tv_usec / 1e6
        raise OSError(errno.ETIMEDOUT, "a page flip never completed")
