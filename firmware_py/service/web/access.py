"""What the daemon tells a client of its socket about the page. Such a user may take pictures."""

from typing import NamedTuple

from firmware_py.base.errors import SlopecamError
from firmware_py.camera.protocol import Message
from firmware_py.service.web.link import CONTROL_IS_OFF, PAGE_IS_OFF
from firmware_py.service.web.secret import Secret


class PageAccess(NamedTuple):
    """Where the page listens, and its secret if control is on."""

    url: str
    secret: Secret | None


def describe_access(page: PageAccess | None, renew: bool) -> Message:
    """The answer to the request `link`."""
    if not page:
        raise SlopecamError(PAGE_IS_OFF)
    if not (secret := page.secret):
        if renew:  # Or the user would believe that an old link is dead for good.
            raise SlopecamError(f"the secret is not replaced, since {CONTROL_IS_OFF}")
        return {"url": page.url, "secret": None, "warnings": [CONTROL_IS_OFF]}
    if renew:
        secret.replace()
    warnings = [secret.warning] if secret.warning else []
    return {"url": page.url, "secret": secret.value, "warnings": warnings}
