"""What one run of a capture is asked to do."""

from typing import NamedTuple

from firmware_py.store.manifest import Manifest
from firmware_py.store.summary import JournalSummary


class Request(NamedTuple):
    """A capture, how far its earlier runs got, and when its last frame must end."""

    manifest: Manifest
    earlier: JournalSummary
    deadline: float
    """On the rig's clock. Infinite if there is no time limit."""
