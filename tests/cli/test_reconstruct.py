from pathlib import Path

import numpy as np
import pytest

from firmware_py.api import load, solve
from tests.rigs import shoot


@pytest.fixture
def slope(slopecam):
    shoot(Path("captures"), size="16x16")
    return lambda flags: slopecam(f"reconstruct captures/latest --solver slope {flags}")


def test_a_run_that_diverges_says_so_and_writes_no_picture(slope):
    outcome = slope("--accelerate --step 2 --iterations 400 -o a.png --json")
    assert (outcome.status, "smaller --step" in outcome.stderr) == (1, True)
    assert not Path("a.png").exists()


def test_cluster_changes_the_picture_as_it_does_from_python(slope):
    slope("--iterations 3 -o plain.npy")
    slope("--iterations 3 --cluster -o clustered.npy")
    *_, expected = solve(load("captures/latest"), "slope", iterations=3, cluster=True)
    assert np.array_equal(np.load("clustered.npy"), expected)
    assert not np.allclose(np.load("plain.npy"), expected)
