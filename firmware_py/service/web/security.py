"""The page's defences: who may ask for what, and the security headers of every answer."""

import ipaddress
from collections.abc import Iterable
from typing import NamedTuple
from urllib.parse import urlsplit
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

from firmware_py.service.web.secret import Secret

CONTROL_PATH = "/api/control/"
"""Everything under it needs the secret, and nothing else can be sent a POST."""

_HEADERS = [
    (
        "Content-Security-Policy",
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
        "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
        "require-trusted-types-for 'script'",
    ),
    ("Cross-Origin-Resource-Policy", "same-origin"),
    ("Referrer-Policy", "same-origin"),
    ("X-Content-Type-Options", "nosniff"),
    # An upgrade changes the page's files, and a resumed capture its pictures.
    ("Cache-Control", "no-cache"),
]


class _Refusal(NamedTuple):
    status: str
    reason: str
    header: tuple[str, str] = ("Allow", "GET, HEAD")


_POST_ONLY = ("Allow", "POST")
_FOREIGN_HOST = _Refusal("403 Forbidden", "Open this page as localhost or 127.0.0.1.")
_READ_ONLY = _Refusal("405 Method Not Allowed", "This page is read-only.")
_NOT_POST = _Refusal("405 Method Not Allowed", "This route takes only POST.", _POST_ONLY)
_FOREIGN_PAGE = _Refusal("403 Forbidden", "Only the camera's own page may work it.", _POST_ONLY)
_NO_SECRET = _Refusal(
    "401 Unauthorized",
    "The secret is missing or out of date. `slopecam link` prints a link that has it.",
    ("WWW-Authenticate", "Bearer"),
)


def with_security(
    app: WSGIApplication, local_name: str | None, secret: Secret | None
) -> WSGIApplication:
    """Wrap `app` so that every request is checked, and every answer has the headers.

    `local_name` is the configured host if that is on loopback. `secret` is None if control is off.
    """

    def answer(environ: WSGIEnvironment, start: StartResponse) -> Iterable[bytes]:
        if not (refusal := _check(environ, local_name, secret)):
            return app(environ, lambda status, own, *error: start(status, _secured(own), *error))
        reason = f"{refusal.reason}\n".encode()
        content = [("Content-Type", "text/plain"), ("Content-Length", str(len(reason)))]
        start(refusal.status, [*content, refusal.header, *_HEADERS])
        return [] if environ["REQUEST_METHOD"] == "HEAD" else [reason]

    return answer


def _secured(own: list[tuple[str, str]]) -> list[tuple[str, str]]:
    """An answer's headers with the usual ones. A report has a policy of its own."""
    return own + [header for header in _HEADERS if header[0] not in dict(own)]


def _check(
    environ: WSGIEnvironment, local_name: str | None, secret: Secret | None
) -> _Refusal | None:
    method = environ["REQUEST_METHOD"]
    if local_name and not _is_local(environ.get("HTTP_HOST", "localhost"), local_name):
        return _FOREIGN_HOST
    if not (secret and environ["PATH_INFO"].startswith(CONTROL_PATH)):
        return None if method in ("GET", "HEAD") else _READ_ONLY
    if method != "POST":
        return _NOT_POST
    if not _is_same_origin(environ):
        return _FOREIGN_PAGE
    # Not a cookie, which a browser would add to another site's requests, and send to other ports.
    scheme, _, given = environ.get("HTTP_AUTHORIZATION", "").partition(" ")
    return None if scheme.lower() == "bearer" and secret.matches(given) else _NO_SECRET


def _is_same_origin(environ: WSGIEnvironment) -> bool:
    """Whether a browser says that our own page is asking. A script says nothing, and passes."""
    host = environ.get("HTTP_HOST", "")
    return (
        environ.get("HTTP_ORIGIN") in (None, f"http://{host}", f"https://{host}")
        and environ.get("HTTP_SEC_FETCH_SITE", "same-origin") == "same-origin"
    )


def _is_local(host_header: str, local_name: str) -> bool:
    """Whether the Host header is localhost, the configured name or an IP address.

    A web site can point its own name at loopback, but cannot pose as an IP address. The port is
    ignored, since `ssh -L` may forward from any.
    """
    try:
        name = urlsplit(f"//{host_header}").hostname or ""
        if name not in ("localhost", local_name.lower()):
            ipaddress.ip_address(name)
    except ValueError:
        return False
    return True
