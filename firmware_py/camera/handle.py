"""What a camera offers its clients, whether it is in this process or in the daemon."""

from typing import TYPE_CHECKING, Any, Protocol

from firmware_py.base.size import Size
from firmware_py.camera.captures import Captures
from firmware_py.camera.client import DaemonCaptures
from firmware_py.camera.protocol import Message
from firmware_py.store.status import Status

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from firmware_py.patterns.shown_masks import Masks

AnyCaptures = Captures | DaemonCaptures


class SessionHandle(Protocol):
    """A `LocalSession` or a `DaemonSession`."""

    @property
    def size(self) -> Size: ...

    @property
    def warnings(self) -> list[str]:
        """About the light, as the session found it."""

    def measure(self, mask: "NDArray[Any]") -> Message:
        """Show a mask, and give its `reading` and `warnings`."""

    def close(self) -> None:
        """Wait until the hardware is free."""


class CameraHandle(Protocol):
    """A `LocalCamera` or a `DaemonCamera`."""

    @property
    def captures(self) -> AnyCaptures: ...

    def capture(
        self,
        flags: Message,
        seconds: float | None = None,
        arrays: bool = False,
        masks: "Masks | None" = None,
    ) -> Status:
        """Queue a capture, and return at once.

        `flags` override keys of the config's [capture], and `seconds` is a time limit. With
        `arrays`, each anytime image is kept as linear values too. `masks` are the patterns to show.
        """

    def resume(self, name: str | None, ratio: float | None, seconds: float | None = None) -> Status:
        """Queue a capture again: to finish it, to bring it up to `ratio`, or for more `seconds`.

        With no name it is the newest, unless that has no readings and an earlier one broke off.
        """

    def aim(self, flags: Message | None = None) -> Message:
        """Start the viewfinder or keep it going, and return its newest view at once.

        It stops a few seconds after the last call, and gives way to any other use of the camera.
        `flags` are those of the capture to come, whose shape and framing the view takes.
        """

    def session(self, flags: Message, timeout: float) -> SessionHandle:
        """Borrow the hardware and meter the light, or raise BusyError. Captures wait meanwhile.

        `flags` give the size and framing. It ends if no mask comes for `timeout` seconds.
        """

    def calibrate(self) -> Message:
        """Measure the rig, and return what `calibrate --json` prints."""

    def interrupt(self, name: str) -> None:
        """Stop a capture as Ctrl-C does. Each further call settles for less, sooner."""

    def close(self) -> None:
        """Free whatever this process holds of the camera. No reading is lost."""
