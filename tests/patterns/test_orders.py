"""Other labs' orders, held to their definitions by looking at the patterns themselves."""

import numpy as np
import pytest

from firmware_py.api import InputError, load, solve
from firmware_py.base.size import Size
from firmware_py.patterns.orders import list_plan, usual_orders

ORDERS = ["natural", "sequency", "cake-cutting", "russian-dolls", "raster"]


def patterns_of(name, width=16, height=8):
    plan = list_plan(name, Size(width, height), width * height)
    return np.array([plan.pattern(row) for row in plan.rows])


def blocks(pattern):
    return (np.diff(pattern[0]).sum() + 1) * (np.diff(pattern[:, 0]).sum() + 1)


def test_natural_is_sylvesters_matrix():
    matrix = np.ones((1, 1))
    for _ in range(7):
        matrix = np.kron([[1, 1], [1, -1]], matrix)
    assert np.array_equal(patterns_of("natural").reshape(128, -1), matrix > 0)


def test_each_sequency_row_has_one_more_sign_change():
    changes = np.diff(patterns_of("sequency").reshape(128, -1)).sum(axis=1)
    assert changes.tolist() == list(range(128))


def test_cake_cutting_is_the_natural_order_sorted_by_blocks():
    assert np.array_equal(patterns_of("cake-cutting"), sorted(patterns_of("natural"), key=blocks))


def test_russian_dolls_nest_and_transpose():
    large, small = patterns_of("russian-dolls", 16, 16), patterns_of("russian-dolls", 8, 8)
    assert np.array_equal(large[:64], small.repeat(2, axis=1).repeat(2, axis=2))
    assert np.array_equal(large[:128, :, ::2], large[:128, :, 1::2])
    assert np.array_equal(large[128:192], large[64:128].transpose(0, 2, 1))
    for quarter in np.split(large, 4)[1:]:
        assert np.all(np.diff([blocks(pattern) for pattern in quarter]) >= 0)


@pytest.mark.parametrize("name", ORDERS)
def test_a_list_in_a_named_order_gives_its_picture(name, tmp_path):
    scene = np.add.outer(np.arange(8.0), np.arange(16) ** 1.5) + 5
    readings = scene.ravel() if name == "raster" else (patterns_of(name) * scene).sum(axis=(1, 2))
    np.savetxt(tmp_path / "list.txt", readings)
    (picture,) = solve(load(tmp_path / "list.txt", shape=(8, 16), patterns=name), "linear")
    assert np.allclose(picture, scene, atol=0.01)


@pytest.mark.parametrize(
    ("name", "wanted"),
    [
        ("walsh-lines", "00 01 02 03 04 05"),
        ("walsh-sum", "00 01 10 02 11 20"),
        ("walsh-sum-across", "00 10 01 20 11 02"),
        ("walsh-sum-down-alternating", "00 01 10 20 11 02"),
        ("walsh-maximum-around", "00 01 11 10 02 12"),
        ("walsh-radius-down-reversed", "00 10 01 11 20 02"),
        ("paley-columns", "00 10 30 20 70 60"),
    ],
)
def test_a_described_order_has_these_sign_changes_down_and_across(name, wanted):
    first = patterns_of(name)[:6]
    assert " ".join(f"{np.diff(p[:, 0]).sum()}{np.diff(p[0]).sum()}" for p in first) == wanted


@pytest.mark.parametrize("size", [Size(32, 8), Size(16, 16)], ids=str)
def test_a_short_list_begins_the_whole_one_which_has_every_row(size):
    for name in usual_orders(size):
        whole = list_plan(name, size, size.cells).rows
        assert sorted(whole) == list(range(size.cells))
        for count in (1, 2, 5, 37):
            assert np.array_equal(list_plan(name, size, count).rows, whole[:count])


def test_an_order_is_refused_at_a_size_that_it_lacks():
    with pytest.raises(InputError, match="powers of two, but the size is 12x8"):
        list_plan("natural", Size(12, 8), 10)
