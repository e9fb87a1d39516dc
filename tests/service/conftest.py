import tempfile

import pytest

from tests.daemons import Daemon


@pytest.fixture
def daemon(monkeypatch):
    """Not yet started. Its home has a short path, as a socket needs."""
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as home:
        daemon = Daemon(home)
        monkeypatch.setenv("SLOPECAM_SOCKET", daemon.socket)
        yield daemon
        daemon.kill()
