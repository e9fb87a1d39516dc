"""A DRM card with two HDMI sockets, request by request. The monitor is in the second."""

import ctypes
import errno
import struct

import numpy as np
from numpy.typing import NDArray

from firmware_py.hardware.devices import Argument
from firmware_py.sim.panels.device import SimulatedDevice, os_error, unpack, write_reply
from firmware_py.sim.panels.monitor import BLANK_ROWS, SimulatedMonitor

_MODE = "=I10H3I32s"
_CRTC = "=Q7I68s"
# As on a Pi, the first CRTC feeds no monitor.
_WRITE_BACK_CRTC, _HDMI_CRTC = 50, 51
_EMPTY_CONNECTOR, _CONNECTOR, _ENCODER = 30, 31, 40
_DPMS, _BROADCAST_RGB = 2, 20
_RANGES = (b"Automatic", b"Full", b"Limited 16:235")
_INTERLACE = 0x10
_CONSOLE_FB = 100
_BLANK_COLUMNS = 280
_STRIDE_BYTES = 256
_MAP_SPACING = 1 << 32


class SimulatedCard(SimulatedDevice):
    """A DRM device file that answers the mode-setting ioctls, and drives a simulated monitor."""

    def __init__(self, monitor: SimulatedMonitor) -> None:
        super().__init__()
        self._monitor = monitor
        self.is_connected = self.sends_events = self.has_range_property = True
        self.prefers_interlace = False
        self.shown, self.range = _CONSOLE_FB, 0
        self._buffers: list[NDArray[np.uint8]] = []
        self._fbs = {_CONSOLE_FB: np.zeros(monitor.frame.shape, np.uint32)}
        self._flip: tuple[float, bytes] | None = None

    @property
    def shows_console(self) -> bool:
        return self.shown == _CONSOLE_FB

    def ioctl(self, request: int, argument: Argument) -> None:
        for_master = {
            0xC06864A2: self._set_crtc,
            0xC01064AB: self._set_property,
            0xC01864B0: self._page_flip,
        }
        handlers = for_master | {
            0xC018643B: self._get_sequence,
            0xC04064A0: self._get_resources,
            0xC06864A1: self._get_crtc,
            0xC01464A6: self._get_encoder,
            0xC05064A7: self._get_connector,
            0xC04064AA: self._get_property,
            0xC01C64AE: self._add_fb,
            0xC02064B2: self._create_dumb,
            0xC01064B3: self._map_dumb,
        }
        if request in for_master and self._monitor.has_desktop:
            raise os_error(errno.EACCES)
        _require(request in handlers)
        handlers[request](argument)

    def map(self, length: int, offset: int) -> NDArray[np.uint8]:
        index, rest = divmod(offset, _MAP_SPACING)
        _require(not rest and 0 < index <= len(self._buffers))
        return self._buffers[index - 1][:length]

    def read(self, length: int, timeout: float) -> bytes:
        clock = self._monitor.host
        if not (self._flip and self.sends_events):
            clock.sleep(timeout)
            return b""
        (time, event), self._flip = self._flip, None
        clock.sleep(time - clock.now())
        return event[:length]

    def _mode(self, width: int, height: int, kind: int, flags: int = 0) -> bytes:
        across, down, hz = width + _BLANK_COLUMNS, height + BLANK_ROWS, self._monitor.refresh_hz
        timing = width, width + 88, width + 132, across, 0, height, height + 4, height + 9, down, 0
        return struct.pack(_MODE, across * down * hz // 1000, *timing, hz, flags, kind, b"")

    @property
    def _modes(self) -> list[bytes]:
        """As Linux sorts them: the preferred one, and then the rest by size."""
        small, frame = self._mode(32, 24, 0x40), self._monitor.frame
        if self.prefers_interlace:
            return [self._mode(*frame, 0x48, _INTERLACE), self._native_mode, small]
        return [self._native_mode, small]

    @property
    def _native_mode(self) -> bytes:
        return self._mode(*self._monitor.frame, 0x40 if self.prefers_interlace else 0x48)

    def _get_sequence(self, argument: Argument) -> None:
        _require(unpack("=2IQq", argument)[0] == _HDMI_CRTC, errno.ENOENT)
        _require(bool(self.shown))  # A CRTC that is off has no vblank to count.
        write_reply("=2IQq", argument, _HDMI_CRTC, 1, 0, 0)

    def _get_resources(self, argument: Argument) -> None:
        fields = unpack("=4Q8I", argument)
        lists = [[], [_WRITE_BACK_CRTC, _HDMI_CRTC], [_EMPTY_CONNECTOR, _CONNECTOR], [_ENCODER]]
        for pointer, room, ids in zip(fields[:4], fields[4:8], lists, strict=True):
            _copy_out(pointer, room, _packed("I", ids[:room]))  # Here Linux gives what fits.
        write_reply("=4Q8I", argument, *fields[:4], *(len(ids) for ids in lists), 0, 7680, 0, 7680)

    def _get_connector(self, argument: Argument) -> None:
        *pointers, mode_room, prop_room, encoder_room, _, connector = unpack("=4Q12I", argument)[:9]
        is_connected = connector == _CONNECTOR and self.is_connected
        modes = self._modes if is_connected else []
        properties = {_DPMS: 0} | ({_BROADCAST_RGB: self.range} if self.has_range_property else {})
        _copy_out(pointers[0], encoder_room, _packed("I", [_ENCODER]))
        _copy_out(pointers[1], mode_room, modes)
        _copy_out(pointers[2], prop_room, _packed("I", list(properties)))
        _copy_out(pointers[3], prop_room, _packed("Q", list(properties.values())))
        state = _ENCODER, connector, 11, 1, 1 if is_connected else 2, 0, 0, 0, 0
        write_reply("=4Q12I", argument, *pointers, len(modes), len(properties), 1, *state)

    def _get_encoder(self, argument: Argument) -> None:
        _require(unpack("=5I", argument)[0] == _ENCODER, errno.ENOENT)
        write_reply("=5I", argument, _ENCODER, 2, _HDMI_CRTC if self.shown else 0, 0b10, 0)

    def _get_property(self, argument: Argument) -> None:
        values, enums, prop_id, _, _, value_room, enum_room = unpack("=2Q2I32s2I", argument)
        name, choices = (b"DPMS", (b"On",)) if prop_id == _DPMS else (b"Broadcast RGB", _RANGES)
        _copy_out(values, value_room, _packed("Q", list(range(len(choices)))))
        _copy_out(enums, enum_room, [struct.pack("=Q32s", *each) for each in enumerate(choices)])
        write_reply(
            "=2Q2I32s2I", argument, values, enums, prop_id, 8, name, len(choices), len(choices)
        )

    def _set_property(self, argument: Argument) -> None:
        value, *target = unpack("=Q2I", argument)
        _require(target == [_BROADCAST_RGB, _CONNECTOR] and value < len(_RANGES))
        self.range = value
        self._apply_range()

    def _apply_range(self) -> None:
        self._monitor.is_limited_range = self.has_range_property and _RANGES[self.range] != b"Full"

    def _create_dumb(self, argument: Argument) -> None:
        height, width, bits, flags, *_ = unpack("=6IQ", argument)
        stride = -(-width * bits // 8 // _STRIDE_BYTES) * _STRIDE_BYTES
        self._buffers.append(np.zeros(height * stride, np.uint8))
        made = len(self._buffers), stride, height * stride
        write_reply("=6IQ", argument, height, width, bits, flags, *made)

    def _map_dumb(self, argument: Argument) -> None:
        handle, _, _ = unpack("=2IQ", argument)
        write_reply("=2IQ", argument, handle, 0, handle * _MAP_SPACING)

    def _add_fb(self, argument: Argument) -> None:
        _, width, height, stride, bits, depth, handle = fields = unpack("=7I", argument)
        _require((bits, depth) == (32, 24) and 0 < handle <= len(self._buffers))
        pixels = self._buffers[handle - 1][: height * stride].view(np.uint32)
        self._fbs[_CONSOLE_FB + handle] = pixels.reshape(height, -1)[:, :width]
        write_reply("=7I", argument, _CONSOLE_FB + handle, *fields[1:])

    def _get_crtc(self, argument: Argument) -> None:
        _require(unpack(_CRTC, argument)[2] == _HDMI_CRTC)
        is_on = bool(self.shown)
        write_reply(
            _CRTC, argument, 0, 0, _HDMI_CRTC, self.shown, 0, 0, 256, is_on, self._native_mode
        )

    def _set_crtc(self, argument: Argument) -> None:
        pointer, count, crtc, fb, _, _, _, is_valid, mode = unpack(_CRTC, argument)
        _require(count == 1 and ctypes.c_uint32.from_address(pointer).value == _CONNECTOR)
        _require(is_valid and mode == self._native_mode)
        self._apply_range()
        blanking, _ = self._present(crtc, fb)
        self._monitor.host.sleep(blanking - self._monitor.host.now())

    def _page_flip(self, argument: Argument) -> None:
        crtc, fb, flags, reserved, user_data = unpack("=4IQ", argument)
        _require(flags in (0, 1) and not reserved)
        if self._flip or not self.shown:
            raise os_error(errno.EBUSY)
        self._monitor.host.before_transfer()
        blanking, scan_out = self._present(crtc, fb)
        if flags & 1:
            # As in Linux, the event comes with the blanking, and is stamped with its end.
            stamp = divmod(round(scan_out * 1e6), 10**6)
            self._flip = blanking, struct.pack("=2IQ4I", 2, 32, user_data, *stamp, 0, crtc)

    def _present(self, crtc: int, fb: int) -> tuple[float, float]:
        """Show a framebuffer after the next blanking, and return when that begins and ends."""
        _require(crtc == _HDMI_CRTC and fb in self._fbs, errno.ENOENT)
        self.shown = fb
        blanking, scan_out = self._monitor.next_blanking()
        self._monitor.scan_out(self._fbs[fb], scan_out)
        return blanking, scan_out


class SimulatedSpiCard(SimulatedCard):
    """The card of a kernel driver for an SPI panel. It has no vblank, and a flip is a transfer."""

    spi_hz = 32e6

    def _mode(self, width: int, height: int, kind: int, flags: int = 0) -> bytes:
        """As DRM_SIMPLE_MODE makes it: no blanking, and a pixel clock of 1 kHz."""
        return struct.pack(_MODE, 1, *[width] * 4, 0, *[height] * 4, 0, 0, flags, kind, b"")

    def _get_sequence(self, argument: Argument) -> None:
        raise os_error(errno.EOPNOTSUPP)

    def _present(self, crtc: int, fb: int) -> tuple[float, float]:
        self.shown, seconds = fb, 16 * self._monitor.frame.cells / self.spi_hz
        self._monitor.scan_out(self._fbs[fb], sending_seconds=seconds)
        ended = self._monitor.host.now() + seconds
        return ended, ended


def _require(condition: bool, code: int = errno.EINVAL) -> None:
    if not condition:
        raise os_error(code)


def _packed(code: str, numbers: list[int]) -> list[bytes]:
    return [struct.pack(f"={code}", number) for number in numbers]


def _copy_out(pointer: int, room: int, items: list[bytes]) -> None:
    """Fill a list in the caller's memory, if all of it fits."""
    if items and room >= len(items):
        if not pointer:
            raise os_error(errno.EFAULT)
        data = b"".join(items)
        ctypes.memmove(pointer, data, len(data))
