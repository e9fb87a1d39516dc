"""The exceptions that reach a user as one message and an exit status."""


class SlopecamError(Exception):
    """The work failed. The message names the thing, the evidence and the next step."""

    exit_status = 1


class InputError(SlopecamError):
    """An argument, the config or an input file is wrong."""

    exit_status = 2


class HardwareError(SlopecamError):
    """A bus, the sensor or the panel is missing or misbehaves."""


class BusyError(SlopecamError):
    """Another process or capture has what the work needs."""


def explain(error: BaseException) -> str:
    """Describe any error in one sentence for a user, with no errno and no traceback."""
    if isinstance(error, OSError) and error.strerror:
        place = f"{error.filename}: " if error.filename else ""
        return f"{place}{error.strerror[0].lower()}{error.strerror[1:]}."
    if isinstance(error, MemoryError):
        return "out of memory: use a smaller --size."
    if isinstance(error, SlopecamError | OSError):
        return str(error)
    return f"internal error: {error!r}. Please report it, with the output of --traceback."


def exit_status(error: BaseException) -> int:
    """The status with which a command exits after this error."""
    return error.exit_status if isinstance(error, SlopecamError) else 1
