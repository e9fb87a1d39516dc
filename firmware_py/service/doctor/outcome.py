"""The outcome of one check."""

from collections.abc import Callable, Iterable
from typing import Literal

from msgspec import Struct

from firmware_py.base.errors import SlopecamError, explain


class Check(Struct, frozen=True):
    """One line of the doctor's report."""

    name: str
    state: Literal["ok", "warning", "failed", "skipped"]
    message: str
    """What was found and, for a warning or a failure, its fix."""


def attempt(name: str, action: Callable[[], str]) -> Check:
    """Run `action` as a check: ok with the text that it returns, or failed with its error."""
    try:
        return Check(name, "ok", action())
    except (SlopecamError, OSError) as error:
        return Check(name, "failed", explain(error))


def skipped(names: Iterable[str], reason: str) -> list[Check]:
    """A skipped check for each name."""
    return [Check(name, "skipped", reason) for name in names]


def any_failed(checks: Iterable[Check]) -> bool:
    return any(check.state == "failed" for check in checks)
