"""Our ioctl numbers and structure layouts, against the kernel's and libdrm's own headers."""

import ctypes
import os
import re
import subprocess
from pathlib import Path

import pytest

from firmware_py.hardware.panels import uapi
from tests.tools import needs

LIBDRM = Path("/usr/include/libdrm")
HEADERS = ("stddef.h", "stdio.h", "sys/ioctl.h", "linux/fb.h", "linux/kd.h", "xf86drmMode.h")


def our_values():
    """By the C expression that should give each."""
    values = {}
    for name, value in vars(uapi).items():
        if name.isupper():
            values[name] = value
        elif hasattr(value, "_fields_"):
            struct = "struct " + re.sub(r"\B(?=[A-Z])", "_", name).lower()
            values[f"sizeof({struct})"] = ctypes.sizeof(value)
            for field, kind in value._fields_:
                values[f"offsetof({struct}, {field})"] = getattr(value, field).offset
                values[f"sizeof((({struct} *)0)->{field})"] = ctypes.sizeof(kind)
    return values


@needs("gcc")
@pytest.mark.skipif(not (LIBDRM.exists() or os.environ.get("CI")), reason="there is no libdrm-dev")
def test_every_number_and_layout_is_that_of_the_headers(tmp_path):
    ours = our_values()
    includes = "".join(f"#include <{header}>\n" for header in HEADERS)
    prints = "".join(f'printf("%lu\\n", (unsigned long)({each}));\n' for each in ours)
    source, program = tmp_path / "uapi.c", tmp_path / "uapi"
    source.write_text(f"{includes}int main(void) {{\n{prints}}}\n")
    subprocess.run(["gcc", f"-I{LIBDRM}", "-o", program, source], check=True)
    theirs = map(int, subprocess.check_output([program]).split())
    assert ours == dict(zip(ours, theirs, strict=True))
    assert {"DRM_IOCTL_MODE_PAGE_FLIP", "offsetof(struct drm_mode_crtc, mode)"} <= set(ours)
