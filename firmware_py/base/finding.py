"""One reason why a picture is poor."""

from msgspec import Struct


class Finding(Struct, frozen=True):
    """What was seen, and what to do. docs/troubleshooting.md lists the codes."""

    code: str
    message: str
    remedy: str
    cost_db: float
    """A rough estimate of the PSNR that it took."""
