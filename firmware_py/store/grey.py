"""The greys that a rig's panel really shows."""

from firmware_py.base.arrays import Doubles
from firmware_py.hardware.panels.pixels import shown_transmittance
from firmware_py.patterns.plan import Plan
from firmware_py.store.calibration import tuned_panel
from firmware_py.store.manifest import Hardware
from kernels.arrays import Floats


def as_shown(plan: Plan, hardware: Hardware, pairs: bool) -> Plan:
    """The plan with any greys rounded to the panel's."""
    panel = tuned_panel(hardware.calibration, hardware.panel)

    def shown(wanted: Floats) -> Doubles:
        own = shown_transmittance(wanted, panel)
        # A complement is rounded by itself, and a pair's value comes from both frames.
        return (own + 1 - shown_transmittance(1 - wanted, panel)) / 2 if pairs else own

    return plan.with_greys(shown)
