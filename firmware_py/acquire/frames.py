"""What each frame of a plan looks like on the panel."""

import numpy as np

from firmware_py.base.arrays import Mask
from firmware_py.patterns.plan import Plan
from firmware_py.store.records import Frame, Kind


def reference_frames(plan: Plan) -> tuple[Frame, Frame]:
    """The open frame and the closed one."""
    return Frame(Kind.PATTERN, plan.reference_row), Frame(Kind.COMPLEMENT, plan.reference_row)


def open_cells(plan: Plan, frame: Frame) -> Mask:
    """(height, width): the cells that the frame opens."""
    cells = plan.pattern(frame.row)
    if frame.kind != Kind.COMPLEMENT:
        return cells
    return np.zeros_like(cells) if frame.row == plan.reference_row else ~cells
