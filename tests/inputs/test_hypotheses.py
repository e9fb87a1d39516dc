"""Tables as other rigs give them: in another signal, shifted, or in another order."""

from functools import cache

import numpy as np
import pytest

from firmware_py import api
from firmware_py.base.errors import InputError
from firmware_py.base.size import Size
from firmware_py.inputs.hypotheses.selection import Hypothesis, select
from firmware_py.inputs.load import load_source
from firmware_py.inputs.source import TableOptions
from firmware_py.patterns.hadamard import walsh_rows
from firmware_py.patterns.orders import list_plan

SIZE = Size(32, 32)
DOWN, ACROSS = np.indices(SIZE.shape)
SCENE = 1 + ACROSS / 8 + 9 * (np.hypot(DOWN - 18, ACROSS - 13) < 7) + 4 * (DOWN + 2 * ACROSS > 66)
TOTAL = SCENE.sum()


@cache
def masks(name, count, size=SIZE):
    plan = list_plan(name, size, count)
    return np.array([plan.pattern(row).ravel() for row in plan.rows])


def take(name="zigzag", count=400, scene=SCENE, noise=1e-4):
    """(2, count): the light of the patterns and of their complements."""
    lit = masks(name, count, Size(*scene.shape[::-1])) @ scene.ravel()
    errors = np.random.default_rng(1).normal(0, noise * scene.sum(), (2, count))
    return np.array([lit, scene.sum() - lit]) + errors


@pytest.fixture
def load(tmp_path):
    def load(columns, name="zigzag", size=SIZE, **flags):
        columns = np.atleast_2d(columns)
        header = ["reading", "reading,complement", "red,green,blue"][len(columns) - 1]
        np.savetxt(tmp_path / "a.csv", columns.T, delimiter=",", header=header, comments="")
        given = TableOptions(size, patterns=name, **flags)
        return load_source(tmp_path / "a.csv", given).preprocessed

    return load


def error(result):
    """The largest of any value, as a share of the total light."""
    plan, values = result.measurements.plan, result.measurements.values
    exact = plan.operator()
    wanted = np.empty(exact.count, np.float32)
    exact.forward(SCENE.astype(np.float32).ravel(), wanted)
    assert (values[:, 0] > 0).all()
    return abs(values / values[:, :1] - wanted / wanted[0]).max()


SIGNALS = [
    ("differences", lambda lit, rest: lit - rest),
    ("differences", lambda lit, rest: lit - lit.mean()),
    ("inverted", lambda lit, rest: -lit),
    ("inverted", lambda lit, rest: 3.3 - 2 * lit / TOTAL),
    ("inverted", lambda lit, rest: rest - lit),
    ("inverted", lambda lit, rest: [3 * TOTAL - lit, 3 * TOTAL - rest]),
    ("inverted", lambda lit, rest: [5 * TOTAL - lit, 7 * TOTAL - 2 * lit, -lit]),
    ("offset", lambda lit, rest: lit + 20 * TOTAL),
    ("offset", lambda lit, rest: lit - 20 * TOTAL),
    ("offset", lambda lit, rest: [lit - TOTAL / 2, rest - TOTAL / 2]),
    ("swapped", lambda lit, rest: [rest, lit]),
]


@pytest.mark.parametrize(("name", "count"), [("zigzag", 200), ("permuted", 400), ("natural", 1024)])
@pytest.mark.parametrize(("signal", "detector"), SIGNALS)
def test_a_signal_is_recognised_with_a_warning_that_names_its_flag(
    load, name, count, signal, detector
):
    result = load(detector(*take(name, count)), name)
    assert error(result) < 0.01
    assert f"--signal {signal} if" in result.warnings[0]
    assert result.left_out == (0, 0, 0)


def test_a_named_signal_needs_no_warning_and_overrides_the_guess(load):
    lit, rest = take()
    named = load(lit - rest, signal="differences")
    assert named.warnings == []
    assert named.measurements.values[0] == pytest.approx(lit - rest)
    assert load([rest, lit], signal="light").measurements.values[0, 0] < 0
    with pytest.raises(InputError, match="needs complements"):
        load(lit, signal="swapped")


def test_differences_without_row_0_get_the_total_that_keeps_the_picture_positive(load):
    differences = np.subtract(*take("natural", 1024))
    differences[0] = np.nan
    result = load(differences, "natural")
    above_black = TOTAL - SCENE.min() * SIZE.cells
    assert result.measurements.values[0, 0] == pytest.approx(above_black, rel=0.03)
    assert "total light is estimated" in result.warnings[1]


@pytest.mark.parametrize(
    ("name", "sides", "shift"),
    [
        *[(name, 1, shift) for name in ("zigzag", "permuted", "natural") for shift in (1, 2)],
        *[(name, 2, shift) for name in ("zigzag", "permuted") for shift in (1, 2, -1)],
        ("variable", 1, -1),
        ("zigzag", 1, -1),
        ("permuted", 1, -1),
    ],
)
def test_a_shift_is_undone_and_named(load, name, sides, shift):
    frames = np.r_[0, 0, take(name)[:sides].T.ravel(), TOTAL / 2][2 - shift :][: 400 * sides]
    columns = frames.reshape(-1, sides).T
    result = load(columns, name)
    assert f"--shift {shift} if" in result.warnings[0]
    assert error(result) < 0.01
    assert error(load(columns, name, shift=shift)) < 0.01


@pytest.mark.parametrize(
    ("true", "stated"),
    [
        ("natural", "zigzag"),
        ("zigzag", "natural"),
        ("zigzag", "permuted"),
        ("variable", "zigzag"),
        ("sequency", "natural"),
        ("cake-cutting", "zigzag"),
        ("zigzag", "russian-dolls"),
        ("permuted", "zigzag"),
        ("raster", "zigzag"),
        ("natural", "raster"),
    ],
)
def test_the_order_that_fits_is_named(load, true, stated):
    result = load(take(true, 1024)[0], stated)
    assert f"Pass --patterns {true}." in result.warnings[0]
    assert np.array_equal(result.measurements.plan.rows, list_plan(true, SIZE, 1024).rows)


@pytest.mark.parametrize(
    ("true", "stated", "count"),
    [
        ("walsh-lines", "sequency", 1024),
        ("paley-lines", "natural", 1024),
        ("walsh-sum", "zigzag", 1024),
        ("walsh-radius", "zigzag", 300),
        ("walsh-product", "cake-cutting", 400),
        ("walsh-maximum", "russian-dolls", 256),
    ],
)
def test_a_near_relative_is_used_and_its_name_repeats_the_result(load, true, stated, count):
    lit = take(true, count)[0]
    found, named = load(lit, stated), load(lit, true)
    assert error(found) < 0.01
    assert f"Pass --patterns {true}." in found.warnings[0]
    assert named.warnings == []
    assert np.array_equal(named.measurements.values, found.measurements.values)


def test_an_order_and_a_shift_are_found_together(load):
    result = load(np.r_[0, take("walsh-sum")[0, :-1]], "cake-cutting")
    assert error(result) < 0.01
    assert "--shift 1 if" in result.warnings[1]


def test_a_user_can_insist_on_an_order(load):
    rows = load(take("walsh-sum")[0], "zigzag:only").measurements.plan.rows
    assert np.array_equal(rows, list_plan("zigzag", SIZE, 400).rows)


def test_a_close_second_is_named_and_a_distant_one_is_not():
    stated, late, early = (Hypothesis("light", shift) for shift in (0, 1, -1))
    assert select({stated: 0, late: 3}, stated) == (stated, [])
    assert len(select({stated: 0, late: 50, early: 40}, stated)[1]) == 1
    best, warnings = select({stated: 0, late: 50, early: 49}, stated)
    assert best == late
    assert warnings[1].startswith("--shift -1 is nearly as likely")


def test_losing_half_the_light_is_not_taken_for_a_detectors_offset(load):
    edges = list_plan("zigzag", SIZE, 400).sign_changes().sum(axis=0)
    result = load(take()[0] * (1 - 0.6 * edges / (edges + 3)))
    assert not any("--" in warning for warning in result.warnings)


def test_a_cube_of_a_thousand_bands_has_less_noise_than_its_readings(tmp_path):
    bands, scenes = np.linspace(0, 1, 1000), np.array([SCENE[::4, ::4], SCENE[::-4, ::4].T])
    cube = np.tensordot(scenes, [1 + bands, 0.1 + np.exp(-99 * (bands - 0.3) ** 2)], (0, 0))
    counts = masks("natural", 64, Size(8, 8)) @ cube.reshape(64, -1)
    np.save(tmp_path / "a.npy", np.random.default_rng(0).normal(counts, 1))
    *_, picture = api.solve(
        api.load(tmp_path / "a.npy", shape=(8, 8), patterns="natural"), "linear"
    )
    # A band by itself would have an error of 1 / 4 in each cell.
    assert np.sqrt(np.mean((picture - cube) ** 2)) < 0.1


@pytest.mark.parametrize(("stated", "seed"), [("permuted", 1), ("zigzag", 1)])
def test_readings_that_fit_no_order_say_so(load, stated, seed):
    assert "do not seem to fit" in load(take("permuted", 1024)[0], stated, seed=seed).warnings[0]


@pytest.mark.parametrize("name", ["zigzag", "variable", "permuted", "natural", "raster"])
@pytest.mark.parametrize(
    "scene",
    [
        SCENE,
        SCENE[::4, ::4],
        np.ones(SIZE.shape),
        ACROSS // 2 % 2 * 1.0,
        (ACROSS > 15) * SCENE,
        ((DOWN == 9) & (ACROSS == 3)) * 1.0,
        (DOWN // 3 + ACROSS // 3)[:8, :8] % 2 * 1.0,
    ],
    ids=["disc", "tiny", "flat", "stripes", "half dark", "star", "tiny chequers"],
)
def test_good_tables_get_no_warning(load, name, scene):
    columns = take(name, scene.size, scene, noise=1e-3)
    for sides in (1,) if name == "raster" else (1, 2):
        assert load(columns[:sides], name, Size(*scene.shape)).warnings == []


@pytest.mark.parametrize("name", ["natural", "variable", "zigzag"])
def test_fine_patterns_that_lose_light_cost_no_pair_but_a_dropout_still_does(load, name):
    edges = list_plan(name, SIZE, 1024).sign_changes().sum(axis=0)
    columns = take(name, 1024) * (0.5 + 0.5 * np.exp(-edges / 6))
    result = load(columns, name)
    assert result.warnings == []
    assert error(result) < 2e-3
    columns[0, 700] = 0
    assert load(columns, name).left_out.outlying == 1


@pytest.mark.parametrize(
    ("size", "side"), [(Size(33, 27), 4), (Size(25, 25), 5), (Size(50, 30), 3)]
)
@pytest.mark.parametrize("name", ["variable", "zigzag"])
def test_a_chequerboard_at_an_odd_size_loses_no_reading(load, name, size, side):
    scene = (np.indices(size.shape) // side).sum(axis=0) % 2 * 1.0
    lit = take(name, size.cells * 2 // 5, scene, noise=0)[0]
    assert load(lit, name, size).left_out == (0, 0, 0)


def test_a_raster_whose_mean_was_removed_is_lifted_but_noise_on_black_is_not(load):
    result = load(SCENE.ravel() - SCENE.mean(), "raster")
    assert "--signal offset" in result.warnings[0]
    assert result.measurements.values[0] == pytest.approx(SCENE.ravel() - SCENE.min())
    assert load(take("raster", 1024, 1.0 * (SCENE > 12))[0], "raster").warnings == []


@pytest.mark.parametrize(("true", "stated"), [("natural", "sequency"), ("sequency", "natural")])
def test_a_square_is_told_the_other_order_of_its_sides(tmp_path, true, stated):
    lit = take("natural", 1024)[0]
    lit = lit[walsh_rows(SIZE)] if true == "sequency" else lit
    np.save(tmp_path / "a.npy", lit.reshape(SIZE.shape))
    result = load_source(tmp_path / "a.npy", TableOptions(patterns=stated)).preprocessed
    assert f"Pass --patterns {true}." in result.warnings[0]


def test_a_few_readings_in_another_order_have_no_gaps(load):
    tiny = SCENE[::8, ::8]
    assert load(take("cake-cutting", 4, tiny)[0], "cake-cutting", Size(4, 4)).warnings == []


def test_pairs_of_a_scene_with_a_black_corner_have_no_offset(load):
    scene = 1.0 * ((DOWN > 1) | (ACROSS > 1))[:16, :16]
    assert load(take("zigzag", 76, scene), size=Size(16, 16)).warnings == []


def test_signal_and_shift_apply_to_masks_too(tmp_path):
    scene = SCENE[::4, ::4].ravel()
    opened = np.random.default_rng(0).integers(0, 2, (80, 64))
    np.save(tmp_path / "masks.npy", opened.reshape(-1, 8, 8))
    for signal, wanted, sign in [
        ("differences", (2 * opened - 1) @ scene, 1),
        ("inverted", opened @ scene, -1),
    ]:
        np.savetxt(tmp_path / "list.txt", np.r_[0, sign * wanted[:-1]])
        given = TableOptions(masks=tmp_path / "masks.npy", signal=signal, shift=1)
        result = load_source(tmp_path / "list.txt", given).preprocessed
        assert result.measurements.values[0] == pytest.approx(wanted[:-1], abs=0.01)
        assert result.warnings == ["1 of 80 readings are missing or left out: 1 lost."]
