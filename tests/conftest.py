import pytest
from hypothesis import settings

# Seeded, and with no deadline: a first call may compile a kernel, and a Pi is slow.
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def _apart_from_the_installed_camera(tmp_path_factory, monkeypatch):
    """On a Pi, a test must not pick up the real config."""
    nowhere = tmp_path_factory.getbasetemp() / "empty.toml"
    nowhere.touch()
    monkeypatch.setenv("SLOPECAM_CONFIG", str(nowhere))
