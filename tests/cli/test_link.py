"""`slopecam link`, against the daemon's socket and a made-up set of network adapters."""

import re
import tempfile
from contextlib import ExitStack
from functools import partial
from pathlib import Path

import ifaddr
import pytest
import segno

from firmware_py.service.listener import listening
from firmware_py.service.requests import answer
from firmware_py.service.web.access import PageAccess
from firmware_py.service.web.secret import Secret

ANYWHERE = "http://0.0.0.0:8080/"


@pytest.fixture
def addresses(monkeypatch):
    found = ["127.0.0.1", "169.254.3.4", ("fe80::1", 0, 2), "192.0.2.7", ("2001:db8::7", 0, 0)]
    monkeypatch.delenv("SSH_CONNECTION", raising=False)
    monkeypatch.setattr(
        ifaddr,
        "get_adapters",
        lambda: [ifaddr.Adapter("", "", [ifaddr.IP(ip, 24, "")]) for ip in found],
    )
    return found


@pytest.fixture
def serve(addresses, monkeypatch):
    with tempfile.TemporaryDirectory() as home, ExitStack() as held:
        monkeypatch.setenv("SLOPECAM_SOCKET", str(path := Path(home, "s")))

        def start(url, control=True):
            secret = Secret(Path(home)) if control else None
            page = url and PageAccess(url, secret)
            held.enter_context(listening(path, partial(answer, None, page=page)))
            return secret

        yield start


def test_the_qr_code_holds_the_link_in_black_on_white(slopecam, serve):
    secret = serve(ANYWHERE)
    *lines, link = slopecam("link").stdout.decode().splitlines()
    assert link == f"http://192.0.2.7:8080/#secret={secret.value}"
    lines = [re.fullmatch(r"\x1b\[38;5;16;48;5;231m(.*)\x1b\[0m", line)[1] for line in lines]
    rows = [[cell in dark for cell in line] for line in lines for dark in ("▀█", "▄█")]
    assert rows[:-1] == [list(row) for row in segno.make_qr(link).matrix_iter(border=4)]
    assert len(lines) < 23


def test_renewing_gives_a_new_link_and_ends_the_old(slopecam, serve):
    secret = serve(ANYWHERE)
    lines = ["link --json", "link --json", "link --json --renew"]
    old, same, new = (slopecam(line).json["link"].partition("=")[2] for line in lines)
    assert (same, secret.matches(old), secret.matches(new)) == (old, False, True)


def test_the_address_is_one_that_a_phone_can_reach(slopecam, serve, addresses, monkeypatch):
    serve(ANYWHERE)
    assert slopecam("link --json --host pi.local").json["link"].startswith("http://pi.local:8080/")
    assert slopecam("link --host http://pi/").status == 2
    addresses.append("198.51.100.7")
    monkeypatch.setenv("SSH_CONNECTION", "198.51.100.2 50000 198.51.100.7 22")
    result = slopecam("link --json").json
    assert result["link"].startswith("http://198.51.100.7:8080/#")
    assert "--host with 192.0.2.7" in result["warnings"][0]
    del addresses[3:]
    assert "on no network" in slopecam("link").stderr


def test_a_page_on_ipv6_gets_such_an_address(slopecam, serve):
    serve("http://[::]:8080/")
    assert slopecam("link --json").json["link"].startswith("http://[2001:db8::7]:8080/#")


def test_on_loopback_it_says_why_a_phone_cannot_come(slopecam, serve):
    secret = serve("http://127.0.0.1:8080/")
    result = slopecam("link")
    assert result.stdout.decode() == f"http://127.0.0.1:8080/#secret={secret.value}\n"
    assert 'only on 127.0.0.1. Set http = "0.0.0.0:8080"' in result.stderr


def test_with_control_off_the_link_has_no_secret(slopecam, serve):
    serve(ANYWHERE, control=False)
    result = slopecam("link --json").json
    assert (result["link"], result["control"]) == ("http://192.0.2.7:8080/", False)
    assert "control = true" in result["warnings"][0]
    assert slopecam("link --renew").status == 1


def test_with_no_daemon_or_no_page_it_says_what_to_do(slopecam, serve):
    assert "no daemon answers" in slopecam("link").stderr
    serve(None)
    result = slopecam("link")
    assert (result.status, "the page is off. Set http" in result.stderr) == (1, True)
