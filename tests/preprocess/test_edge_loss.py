"""Light that is lost where an open cell meets a closed one."""

import numpy as np
import pytest

from firmware_py.base.size import Size
from firmware_py.imaging.loop import preprocess
from firmware_py.patterns.orders import list_plan
from firmware_py.preprocess.readings import Readings
from tests.recon.scenes import landscape
from tests.rigs import shoot


def count_unlike(patterns):
    """For each cell of each pattern, its neighbours in the other state."""
    padded = np.pad(patterns, ((0, 0), (1, 1), (1, 1)), "edge")
    sides = padded[:, :-2, 1:-1], padded[:, 2:, 1:-1], padded[:, 1:-1, :-2], padded[:, 1:-1, 2:]
    return sum((side != patterns).astype(int) for side in sides)


def take(name, size, loss):
    """The plan, the readings of patterns and complements, and the values without a loss."""
    plan, scene = list_plan(name, size, size.cells // 2), landscape(*size).astype(float)
    patterns = np.array([plan.pattern(row) for row in plan.rows])
    passed = 1 - loss * count_unlike(patterns)
    lit, rest = (np.tensordot(each * passed, scene) for each in (patterns, ~patterns))
    return plan, lit, rest, np.tensordot(2.0 * patterns - 1, scene)


def error(plan, lit, rest, wanted):
    """The RMS error of the values, over that which single readings have if nothing is done."""
    result = preprocess(Readings.evenly_timed(plan, lit[None], rest))
    assert result.left_out == (0, 0, 0)
    assert [each[:18] for each in result.warnings] == ["fine patterns pass"] * (rest is None)
    return np.std(result.measurements.values[0] - wanted) / np.std(2 * lit - lit[0] - wanted)


@pytest.mark.parametrize("name", ["variable", "permuted"])
@pytest.mark.parametrize("size", [Size(8, 8), Size(11, 6), Size(9, 1)], ids=str)
def test_unlike_neighbours_are_those_that_the_patterns_show(name, size):
    plan, light = list_plan(name, size, size.cells), np.random.default_rng(0).random(size.shape)
    counts = count_unlike(np.array([plan.pattern(row) for row in plan.rows]))
    found = plan.unlike_neighbours(light.ravel()).sum(axis=0)
    assert found == pytest.approx(np.tensordot(counts, light) / light.sum(), abs=1e-5)


@pytest.mark.parametrize("pairs", [False, True])
@pytest.mark.parametrize("size", [Size(32, 32), Size(30, 20)], ids=str)
@pytest.mark.parametrize("name", ["variable", "zigzag"])
def test_a_loss_at_each_edge_is_taken_out_of_the_values(name, size, pairs):
    plan, lit, rest, wanted = take(name, size, 0.03)
    assert error(plan, lit, rest[None] if pairs else None, wanted) < 0.15


def test_a_loss_that_levels_off_is_taken_out_of_single_readings():
    plan, lit, _, wanted = take("variable", Size(32, 32), 0)
    edges = plan.sign_changes().sum(axis=0)
    assert error(plan, lit * (1 - 0.25 * edges / (edges + 4)), None, wanted) < 0.15


@pytest.mark.parametrize("offset", [0, -0.05, 0.05])
@pytest.mark.parametrize("name", ["variable", "zigzag", "permuted"])
def test_neither_a_scene_nor_an_offset_is_taken_for_a_loss(name, offset):
    plan, _, _, values = take(name, Size(32, 32), 0)
    values[1:] += offset * values[0]
    warnings = preprocess(Readings.evenly_timed(plan, (values[None] + values[0]) / 2)).warnings
    # Where cells are shuffled, every pattern has as many edges, and so loses the same.
    if name != "permuted" or offset >= 0:
        assert [each[:28] for each in warnings] == ["the readings share an offset"] * bool(offset)


@pytest.mark.parametrize(("stream", "pairs"), [(False, False), (False, True), (True, False)])
@pytest.mark.slow
def test_a_capture_outlives_a_loss_at_the_edges(tmp_path, stream, pairs):
    options = {"size": "16x16", "ratio": 0.5, "stream": stream, "pairs": pairs}
    lossy = shoot(tmp_path, sim={"edge_loss": 0.03}, **options)
    assert lossy.psnr("linear") > shoot(tmp_path, **options).psnr("linear") - 1.5
    assert lossy.warnings() == []
