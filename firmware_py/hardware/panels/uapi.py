"""Linux's display interfaces, under the names of drm.h, drm_mode.h, linux/fb.h and linux/kd.h."""

from ctypes import Structure, c_char, c_int64, c_uint16, c_uint32, c_uint64, c_ulong, sizeof
from typing import Any


def _each(kind: Any, names: str) -> list[tuple[str, Any]]:
    return [(name, kind) for name in names.split()]


class DrmModeCardRes(Structure):
    _fields_ = (
        *_each(c_uint64, "fb_id_ptr crtc_id_ptr connector_id_ptr encoder_id_ptr"),
        *_each(c_uint32, "count_fbs count_crtcs count_connectors count_encoders"),
        *_each(c_uint32, "min_width max_width min_height max_height"),
    )


class DrmModeModeinfo(Structure):
    _fields_ = (
        ("clock", c_uint32),
        *_each(c_uint16, "hdisplay hsync_start hsync_end htotal hskew"),
        *_each(c_uint16, "vdisplay vsync_start vsync_end vtotal vscan"),
        *_each(c_uint32, "vrefresh flags type"),
        ("name", c_char * 32),
    )


class DrmModeGetConnector(Structure):
    _fields_ = (
        *_each(c_uint64, "encoders_ptr modes_ptr props_ptr prop_values_ptr"),
        *_each(c_uint32, "count_modes count_props count_encoders encoder_id connector_id"),
        *_each(c_uint32, "connector_type connector_type_id connection"),
        *_each(c_uint32, "mm_width mm_height subpixel pad"),
    )


class DrmModeGetEncoder(Structure):
    _fields_ = _each(c_uint32, "encoder_id encoder_type crtc_id possible_crtcs possible_clones")


class DrmModeGetProperty(Structure):
    _fields_ = (
        *_each(c_uint64, "values_ptr enum_blob_ptr"),
        *_each(c_uint32, "prop_id flags"),
        ("name", c_char * 32),
        *_each(c_uint32, "count_values count_enum_blobs"),
    )


class DrmModePropertyEnum(Structure):
    _fields_ = (("value", c_uint64), ("name", c_char * 32))


class DrmModeConnectorSetProperty(Structure):
    _fields_ = (("value", c_uint64), *_each(c_uint32, "prop_id connector_id"))


class DrmModeCreateDumb(Structure):
    _fields_ = (*_each(c_uint32, "height width bpp flags handle pitch"), ("size", c_uint64))


class DrmModeMapDumb(Structure):
    _fields_ = (*_each(c_uint32, "handle pad"), ("offset", c_uint64))


class DrmModeFbCmd(Structure):
    _fields_ = _each(c_uint32, "fb_id width height pitch bpp depth handle")


class DrmModeCrtc(Structure):
    _fields_ = (
        ("set_connectors_ptr", c_uint64),
        *_each(c_uint32, "count_connectors crtc_id fb_id x y gamma_size mode_valid"),
        ("mode", DrmModeModeinfo),
    )


class DrmModeCrtcPageFlip(Structure):
    _fields_ = (*_each(c_uint32, "crtc_id fb_id flags reserved"), ("user_data", c_uint64))


class DrmCrtcGetSequence(Structure):
    _fields_ = (
        *_each(c_uint32, "crtc_id active"),
        ("sequence", c_uint64),
        ("sequence_ns", c_int64),
    )


class DrmEvent(Structure):
    _fields_ = _each(c_uint32, "type length")


class DrmEventVblank(Structure):
    _fields_ = (
        ("base", DrmEvent),
        ("user_data", c_uint64),
        *_each(c_uint32, "tv_sec tv_usec sequence crtc_id"),
    )


class FbBitfield(Structure):
    _fields_ = _each(c_uint32, "offset length msb_right")


class FbVarScreeninfo(Structure):
    _fields_ = (
        *_each(c_uint32, "xres yres xres_virtual yres_virtual xoffset yoffset"),
        *_each(c_uint32, "bits_per_pixel grayscale"),
        *_each(FbBitfield, "red green blue transp"),
        *_each(c_uint32, "nonstd activate height width accel_flags pixclock"),
        *_each(c_uint32, "left_margin right_margin upper_margin lower_margin"),
        *_each(c_uint32, "hsync_len vsync_len sync vmode rotate colorspace"),
        ("reserved", c_uint32 * 4),
    )


class FbFixScreeninfo(Structure):
    _fields_ = (
        ("id", c_char * 16),
        ("smem_start", c_ulong),
        *_each(c_uint32, "smem_len type type_aux visual"),
        *_each(c_uint16, "xpanstep ypanstep ywrapstep"),
        ("line_length", c_uint32),
        ("mmio_start", c_ulong),
        *_each(c_uint32, "mmio_len accel"),
        ("capabilities", c_uint16),
        ("reserved", c_uint16 * 2),
    )


def _drm_iowr(number: int, argument: type[Structure]) -> int:
    return 3 << 30 | sizeof(argument) << 16 | ord("d") << 8 | number


DRM_IOCTL_CRTC_GET_SEQUENCE = _drm_iowr(0x3B, DrmCrtcGetSequence)
DRM_IOCTL_MODE_GETRESOURCES = _drm_iowr(0xA0, DrmModeCardRes)
DRM_IOCTL_MODE_GETCRTC = _drm_iowr(0xA1, DrmModeCrtc)
DRM_IOCTL_MODE_SETCRTC = _drm_iowr(0xA2, DrmModeCrtc)
DRM_IOCTL_MODE_GETENCODER = _drm_iowr(0xA6, DrmModeGetEncoder)
DRM_IOCTL_MODE_GETCONNECTOR = _drm_iowr(0xA7, DrmModeGetConnector)
DRM_IOCTL_MODE_GETPROPERTY = _drm_iowr(0xAA, DrmModeGetProperty)
DRM_IOCTL_MODE_SETPROPERTY = _drm_iowr(0xAB, DrmModeConnectorSetProperty)
DRM_IOCTL_MODE_ADDFB = _drm_iowr(0xAE, DrmModeFbCmd)
DRM_IOCTL_MODE_PAGE_FLIP = _drm_iowr(0xB0, DrmModeCrtcPageFlip)
DRM_IOCTL_MODE_CREATE_DUMB = _drm_iowr(0xB2, DrmModeCreateDumb)
DRM_IOCTL_MODE_MAP_DUMB = _drm_iowr(0xB3, DrmModeMapDumb)
DRM_MODE_CONNECTED = 1
DRM_MODE_TYPE_PREFERRED = 8
DRM_MODE_FLAG_INTERLACE = 0x10
DRM_MODE_PAGE_FLIP_EVENT = 1
DRM_EVENT_FLIP_COMPLETE = 2

FBIOGET_VSCREENINFO = 0x4600
FBIOGET_FSCREENINFO = 0x4602
FBIOPAN_DISPLAY = 0x4606
FBIOBLANK = 0x4611
FBIO_WAITFORVSYNC = 0x40044620
FB_BLANK_UNBLANK = 0

KDSETMODE = 0x4B3A
KD_TEXT = 0
KD_GRAPHICS = 1
