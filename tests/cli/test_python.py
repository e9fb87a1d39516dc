"""The public Python names, beside the commands that they must agree with."""

import re
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from firmware_py import api
from firmware_py.api import InputError, Measurements, Operator, load, solve
from firmware_py.recon.registry import SOLVERS
from tests.recon.scenes import landscape

MANUAL = (Path(__file__).parents[2] / "docs/python.md").read_text()
SCENE = landscape(20, 12)
OPERATOR = Operator(SCENE.shape, 0.5)
VALUES = np.ones(120)


@pytest.mark.slow
def test_the_manuals_examples_run_as_they_stand(slopecam):
    assert slopecam("capture --sim --size 16x16 --solver linear").status == 0
    from_capture, from_arrays = {}, {}
    examples = re.findall(r"```python\n(.*?)```", MANUAL, re.DOTALL)
    first, second = (code for code in examples if "open_camera" not in code)
    exec(first, from_capture)
    assert slopecam("reconstruct captures/latest --solver fast -o command.npy").status == 0
    assert np.array_equal(np.load("picture.npy"), np.load("command.npy"))
    exec(second, from_arrays)
    assert abs(from_arrays["picture"] - from_arrays["scene"]).mean() < 0.02


def test_the_manual_has_a_heading_for_each_public_name_and_no_other():
    assert sorted(re.findall(r"^## `(\w+)", MANUAL, re.MULTILINE)) == api.__all__


@pytest.mark.parametrize("dtype", [np.float16, np.float32, np.float64, np.longdouble, np.uint8])
def test_the_operator_is_the_matrix_of_the_patterns(dtype):
    random = np.random.default_rng(0)
    rows, columns = np.r_[0, 1 + random.permutation(255)[:50]], random.permutation(256)[:240]
    matrix = (-1.0) ** np.bitwise_count(rows[:, None] & columns)
    operator = Operator((12, 20), rows=rows.astype(float), permutation=columns)
    picture = np.asfortranarray(random.integers(0, 255, (12, 20, 3)).astype(dtype))
    values = random.integers(0, 255, (51, 3)).astype(dtype)
    forward = matrix @ picture.reshape(-1, 3).astype(float)
    adjoint = (matrix.T @ values.astype(float)).reshape(12, 20, 3)
    assert operator.forward(picture) == pytest.approx(forward, abs=0.02)
    assert operator.forward(picture[..., 1]) == pytest.approx(forward[:, 1], abs=0.02)
    assert operator.adjoint(values) == pytest.approx(adjoint, abs=0.02)
    assert operator.adjoint(values[:, 1]) == pytest.approx(adjoint[..., 1], abs=0.02)


@pytest.mark.parametrize("unit", [1e-60, 1e60])
def test_the_operator_takes_units_beyond_float32(unit):
    assert OPERATOR.forward(unit * np.float64(SCENE))[0] / unit == pytest.approx(SCENE.sum())


@pytest.mark.parametrize("solver", SOLVERS)
def test_every_solver_is_stepped_and_gives_arrays_of_its_own(solver):
    colour = np.dstack([SCENE, SCENE / 2, 255 - SCENE])
    measurements = Measurements(OPERATOR, OPERATOR.forward(colour), noise=0)
    first, second = solve(measurements, solver, iterations=2)
    assert not np.shares_memory(first, second)
    assert second.mean(axis=(0, 1)) == pytest.approx(colour.mean(axis=(0, 1)), rel=0.2)


def test_a_table_gives_its_values_in_its_own_unit_and_its_warnings(tmp_path):
    scene, rows = np.float64(landscape(8, 8)), np.arange(64)
    opened = np.bitwise_count(rows[:, None] & rows) % 2 == 0
    table = np.c_[rows, opened @ scene.ravel(), ~opened @ scene.ravel()]
    np.savetxt(tmp_path / "a.csv", table, delimiter=",", header="row,reading,complement")
    with pytest.warns(UserWarning, match="8x8"):
        measurements = load(tmp_path / "a.csv")
    assert measurements.values == pytest.approx(measurements.operator.forward(scene), abs=0.01)


@pytest.mark.slow
def test_a_calibrated_fall_off_is_part_of_the_operator(slopecam):
    Path("rig.toml").write_text("sim = {falloff = 0.6}")
    Image.new("L", (8, 8), 200).save("card.png")
    assert slopecam("calibrate --sim --config rig.toml").status == 0
    slopecam("capture --sim card.png --config rig.toml --size 8x8 --ratio 1 --solver linear")
    measurements = load("captures/latest")
    operator, values = measurements.operator, measurements.values
    (picture,) = solve(measurements, "linear")
    assert picture.std() < 0.03 * picture.mean()
    assert operator.forward(picture) == pytest.approx(values, abs=5e-4 * values[0])
    assert np.vdot(operator.adjoint(values), picture) == pytest.approx(values @ values, rel=1e-4)


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: Operator((16, 16)), "either a ratio"),
        (lambda: Operator((16, 16), 0.1, rows=[0]), "either a ratio"),
        (lambda: Operator("16x16", 0.1), "height, width"),
        (lambda: Operator((16, 16), 0.1, patterns="x"), "no pattern set"),
        (lambda: Operator((16, 16), rows=[1, 2]), "begin with 0"),
        (lambda: Operator((16, 16), rows=[0, 256]), "below 256"),
        (lambda: Operator((16, 16), rows=[0, 3, 3]), "twice"),
        (lambda: Operator((16, 16), rows=[0, 1.5]), "whole numbers"),
        (lambda: Operator((16, 16), rows=[]), "whole numbers"),
        (lambda: Operator((16, 16), rows=[0], permutation=[0, 1]), "256 cells"),
        (lambda: OPERATOR.forward(SCENE.T), r"\(12, 20\)"),
        (lambda: OPERATOR.adjoint(VALUES * 1j), "real"),
        (lambda: Measurements(OPERATOR, VALUES * np.nan), "finite"),
        (lambda: Measurements(OPERATOR, VALUES, noise=-1), "noise is -1"),
        (lambda: solve(Measurements(OPERATOR, VALUES), "quick"), "no solver"),
        (lambda: load("nothing.csv"), "nothing.csv"),
        (lambda: load("nothing.csv", first=0), "at least 1"),
    ],
)
def test_a_mistake_is_an_input_error_that_names_it(mistake, message):
    with pytest.raises(InputError, match=message):
        mistake()
