"""What each frame of a plan looks like on the panel."""

import numpy as np

from firmware_py.base.arrays import Mask
from firmware_py.patterns.plan import Plan
from firmware_py.store.records import Frame, Kind
from kernels.arrays import Floats


def reference_frames(plan: Plan) -> tuple[Frame, Frame]:
    """The open frame and the closed one."""
    return Frame(Kind.PATTERN, plan.reference_row), Frame(Kind.COMPLEMENT, plan.reference_row)


def open_cells(plan: Plan, frame: Frame) -> Mask | Floats:
    """(height, width): the cells that the frame opens, or each cell's transmittance."""
    cells = plan.frame(frame.row)
    if frame.kind != Kind.COMPLEMENT:
        return cells
    if frame.row == plan.reference_row:
        return np.zeros_like(cells)
    return np.logical_not(cells) if cells.dtype == np.bool_ else np.subtract(1, cells, dtype="f4")
