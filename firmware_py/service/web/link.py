"""The link that opens the page, at an address that a phone can reach."""

import ipaddress
import os
from typing import NamedTuple
from urllib.parse import urlsplit

from firmware_py.camera.protocol import Message

_RESTART = "under [service] in the config, and restart the daemon"
PAGE_IS_OFF = f'the page is off. Set http = "0.0.0.0:8080" and control = true {_RESTART}.'
CONTROL_IS_OFF = f"the page is read-only. To work the camera, set control = true {_RESTART}."


class Link(NamedTuple):
    url: str
    is_reachable: bool
    """Whether it can work from another machine."""
    warnings: list[str]


def make_link(page: Message, host: str | None) -> Link:
    """The link for the daemon's answer to `link`, under the name `host` if one is given."""
    listening = urlsplit(page["url"])
    address, port = ipaddress.ip_address(listening.hostname or ""), listening.port or 0
    hosts, warnings = [str(address)], list(page["warnings"])
    if address.is_loopback:
        warnings.append(
            f"a phone cannot open this link, since the page listens only on {address}. "
            f'Set http = "0.0.0.0:{port}" {_RESTART}.'
        )
    elif host:
        hosts = [host]
    elif address.is_unspecified:
        hosts = _own_addresses(address.version)
        if not hosts:
            warnings.append("a phone cannot open this link, since this machine is on no network.")
        elif len(hosts) > 1:
            others = " or ".join(hosts[1:])
            warnings.append(f"if the phone is on another network, try --host with {others}.")
    name = hosts[0] if hosts else "localhost"
    # A browser never sends what follows the #, so no log, proxy or referrer sees it.
    fragment = f"#secret={page['secret']}" if page["secret"] else ""
    url = f"http://{joined(name, port)}/{fragment}"
    return Link(url, bool(hosts) and not address.is_loopback, warnings)


def joined(host: str, port: int) -> str:
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


def _own_addresses(version: int) -> list[str]:
    """This machine's addresses on its networks. The one that ssh came in by is first."""
    import ifaddr  # Only now: the daemon has no use for it.

    found = (each.ip for adapter in ifaddr.get_adapters() for each in adapter.ips)
    addresses = (ipaddress.ip_address(ip if isinstance(ip, str) else ip[0]) for ip in found)
    usable = [
        str(address)
        for address in addresses
        if address.version == version and not (address.is_loopback or address.is_link_local)
    ]
    by_ssh = os.environ.get("SSH_CONNECTION", "").split()[2:3]
    return sorted(usable, key=lambda address: address not in by_ssh)
