"""Finding a monitor on a DRM device: its connector, native mode and CRTC."""

import errno
from contextlib import ExitStack, closing
from ctypes import Structure, addressof, c_uint32, c_uint64
from typing import Any, NamedTuple

from firmware_py.base.errors import HardwareError
from firmware_py.base.size import Size
from firmware_py.hardware.buses import Buses
from firmware_py.hardware.devices import Device
from firmware_py.hardware.panels import uapi
from firmware_py.hardware.panels.monitors import device_paths, display_error, open_display
from firmware_py.hardware.panels.settings import PanelSettings


class Output(NamedTuple):
    """A connected monitor on an open DRM device, which Linux calls a card."""

    path: str
    card: Device
    connector: int
    crtc: int
    mode: uapi.DrmModeModeinfo
    properties: dict[int, int]
    """The connector's, by ID."""
    millimetres: Size

    @property
    def pixels(self) -> Size:
        return Size(self.mode.hdisplay, self.mode.vdisplay)

    def close(self) -> None:
        self.card.close()


def open_output(settings: PanelSettings, buses: Buses) -> Output:
    """Open the first monitor that is plugged in, without changing what it shows."""
    paths, errors = device_paths(settings, buses, "/dev/dri/card*"), []
    for path in paths:
        with ExitStack() as opened:
            try:
                card = opened.enter_context(closing(open_display(path, buses)))
                if output := _first_output(path, card):
                    opened.pop_all()
                    return output
            except HardwareError as error:
                errors.append(error)
            except OSError as error:
                # A card that only renders, as on a Pi 4 or 5, knows nothing of modes.
                if error.errno not in (errno.EOPNOTSUPP, errno.EINVAL):
                    errors.append(display_error(path, error))
    if errors:
        raise errors[0]
    raise HardwareError(
        f"no monitor is connected to {' or '.join(paths)}. Check its cable and power, and "
        "panel.device. For a board that does not announce itself, see docs/hardware.md."
    )


def find_choice(output: Output, name: bytes, choice: bytes) -> tuple[int, int] | None:
    """The ID of the connector's property of that name, and the value of one of its choices."""
    for prop_id in output.properties:
        found = uapi.DrmModeGetProperty(prop_id=prop_id)
        output.card.ioctl(uapi.DRM_IOCTL_MODE_GETPROPERTY, found)
        if found.name == name:
            (choices,) = _fetch(
                output.card,
                uapi.DRM_IOCTL_MODE_GETPROPERTY,
                uapi.DrmModeGetProperty(prop_id=prop_id),
                ("enum_blob_ptr", "count_enum_blobs", uapi.DrmModePropertyEnum),
            )
            return next(((prop_id, each.value) for each in choices if each.name == choice), None)
    return None


def _first_output(path: str, card: Device) -> Output | None:
    crtcs, connectors = _fetch(
        card,
        uapi.DRM_IOCTL_MODE_GETRESOURCES,
        uapi.DrmModeCardRes(),
        ("crtc_id_ptr", "count_crtcs", c_uint32),
        ("connector_id_ptr", "count_connectors", c_uint32),
    )
    for connector_id in connectors:
        connector = uapi.DrmModeGetConnector(connector_id=connector_id)
        modes, encoders, properties, values = _fetch(
            card,
            uapi.DRM_IOCTL_MODE_GETCONNECTOR,
            connector,
            ("modes_ptr", "count_modes", uapi.DrmModeModeinfo),
            ("encoders_ptr", "count_encoders", c_uint32),
            ("props_ptr", "count_props", c_uint32),
            ("prop_values_ptr", "count_props", c_uint64),
        )
        is_usable = connector.connection == uapi.DRM_MODE_CONNECTED and modes
        if is_usable and (crtc := _choose_crtc(card, encoders, crtcs)):
            native = max(modes, key=_merit)
            by_id = dict(zip(properties, values, strict=True))
            millimetres = Size(connector.mm_width, connector.mm_height)
            return Output(path, card, connector_id, crtc, native, by_id, millimetres)
    return None


def _merit(mode: uapi.DrmModeModeinfo) -> tuple[bool, int]:
    """An interlaced mode shows half the lines of each flip. Linux lists larger modes first."""
    return not mode.flags & uapi.DRM_MODE_FLAG_INTERLACE, mode.type & uapi.DRM_MODE_TYPE_PREFERRED


def _choose_crtc(card: Device, encoders: list[int], crtcs: list[int]) -> int | None:
    """The CRTC that feeds the connector already, or else one that can."""
    possible = []
    for encoder_id in encoders:
        encoder = uapi.DrmModeGetEncoder(encoder_id=encoder_id)
        card.ioctl(uapi.DRM_IOCTL_MODE_GETENCODER, encoder)
        if encoder.crtc_id:
            return encoder.crtc_id
        possible += [crtc for bit, crtc in enumerate(crtcs) if encoder.possible_crtcs >> bit & 1]
    return next(iter(possible), None)


def _fetch(
    card: Device, request: int, query: Structure, *lists: tuple[str, str, Any]
) -> list[list[Any]]:
    """Repeat an ioctl until each of its lists has room, and return the lists.

    A list is named by its pointer field, its count field and the type of its items.
    """
    rooms = dict.fromkeys((count for _, count, _ in lists), 0)
    blank = bytes(query)
    while True:
        # The kernel fills every list that has a count, so those not asked for must stay at 0.
        memoryview(query).cast("B")[:] = blank
        arrays = [(item * rooms[count])() for _, count, item in lists]
        for (pointer, count, _), array in zip(lists, arrays, strict=True):
            setattr(query, pointer, addressof(array))
            setattr(query, count, len(array))
        card.ioctl(request, query)
        counts = {count: getattr(query, count) for count in rooms}
        if counts == rooms:
            return [list(array) for array in arrays]
        rooms = counts
