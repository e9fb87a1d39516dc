"""Plans over the panel's subpixels."""

import numpy as np
import pytest

from firmware_py.base.errors import InputError
from firmware_py.base.size import Size
from firmware_py.model.camera import as_seen, camera_operator
from firmware_py.model.filters import filter_crosstalk
from firmware_py.model.optics import Optics, Psf
from firmware_py.patterns.plan import extend_plan, make_plan
from firmware_py.patterns.registry import HADAMARD_SETS

SIZE = Size(20, 12)


def signs(plan, rows):
    return np.array([plan.pattern(row) for row in rows]) * 2 - 1


@pytest.mark.parametrize("name", HADAMARD_SETS)
def test_the_grey_rows_are_the_sets_own_and_a_longer_plan_begins_with_the_shorter(name):
    short, long = (make_plan(name, SIZE, count, 3, colour=True) for count in (40, 240))
    grey = make_plan(name, SIZE, long.is_grey.sum(), 3)
    assert np.array_equal(extend_plan(short, name, 240, 3).rows, long.rows)
    assert len(set(long.rows)) == 240
    assert np.array_equal(long.rows[long.is_grey], grey.rows)
    assert (signs(long, grey.rows) == signs(grey, grey.rows)[..., None]).all()


def test_chroma_comes_early_and_coarse_first_and_takes_about_a_tenth():
    plan = make_plan("variable", Size(64, 64), 600, colour=True)
    assert (~plan.is_grey[:10]).sum() == 2
    assert 0.09 < np.mean(~plan.is_grey) < 0.13
    assert (np.diff(np.hypot(*plan.sign_changes())[~plan.is_grey]) >= 0).all()
    red, green = signs(plan, plan.rows[~plan.is_grey][:2])
    assert (red == [1, -1, -1]).all()
    assert (green == [1, -1, 1]).all()


def test_a_product_of_patterns_is_the_pattern_of_the_product():
    plan = make_plan("variable", SIZE, 60, colour=True)
    first, second = np.random.default_rng(0).choice(plan.rows, (2, 200))
    assert (
        signs(plan, plan.product(first, second)) == signs(plan, first) * signs(plan, second)
    ).all()


def test_the_operator_gives_each_patterns_light_through_the_optics_and_filters():
    random, plan = np.random.default_rng(0), make_plan("variable", SIZE, 60, colour=True)
    optics = Optics(Psf.box(2), random.random(SIZE.shape, np.float32), filter_crosstalk((3, 4, 2)))
    scene, operator = random.random(plan.shape, np.float32), camera_operator(plan, optics)
    operator.forward(scene.ravel(), values := np.empty(60, np.float32))
    expected = np.tensordot(signs(plan, plan.rows), as_seen(scene, optics), 3)
    assert values * operator.gain == pytest.approx(expected, abs=1e-3)
    assert optics.crosstalk @ np.ones(3) == pytest.approx(np.array([3, 4, 2]) / 9)


def test_a_raster_cannot_be_in_colour():
    with pytest.raises(InputError, match="--no-colour"):
        make_plan("raster", SIZE, 10, colour=True)
