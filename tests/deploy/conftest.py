import pytest

from tests.deploy.scratch import ScratchPi


@pytest.fixture
def pi(tmp_path):
    return ScratchPi(tmp_path / "the pi's root")


@pytest.fixture
def used_pi(pi):
    """Installed, configured and calibrated, with a capture."""
    pi.install()
    pi.write("etc/slopecam/config.toml", "[capture]\nratio = 0.5\n")
    pi.write("var/lib/slopecam/capture/journal", "readings")
    pi.write("var/lib/slopecam/calibration.json", "{}")
    return pi
