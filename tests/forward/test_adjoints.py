"""Every operator's `adjoint` is the transpose of its `forward`."""

import importlib
import pkgutil

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from firmware_py import forward
from firmware_py.base.size import Size
from firmware_py.forward.colour import Crosstalk, EachColour
from firmware_py.forward.convolution import Convolution
from firmware_py.forward.dense import Dense
from firmware_py.forward.lag import Lag
from firmware_py.forward.operator import LinearOperator
from firmware_py.forward.vignetting import Vignetting
from firmware_py.model.optics import Spread
from firmware_py.patterns.plan import make_plan


def vignetting(size, random):
    return Vignetting(random.random(size.shape, np.float32))


def dense(size, random):
    return Dense(size, random.random((9, size.cells), np.float32), random.random(9, np.float32))


def patterns(name):
    return lambda size, random: make_plan(name, size, size.cells // 3).operator()


def lag(size, random):
    operator, samples = patterns("variable")(size, random), size.cells // 2
    terms = random.integers(0, operator.count, (samples, 4), np.uint32)
    weights = random.random((3, samples, 4), np.float32) - 0.5
    return Lag(operator, random.random((3, size.cells), np.float32), terms, weights)


EXAMPLES = {
    "Convolution": lambda size, random: Convolution(
        size, *(Spread(*random.random(3) * (6, 3, 1)).transfer for _ in range(2))
    ),
    "Crosstalk": lambda size, random: Crosstalk(size, random.random((3, 3))),
    "Dense": dense,
    "EachColour": lambda *both: EachColour(EXAMPLES["Convolution"](*both) @ vignetting(*both)),
    "Vignetting": vignetting,
    "Hadamard": patterns("permuted"),
    "Lag": lag,
    "Selection": patterns("raster"),
    "_Product": lambda *both: patterns("variable")(*both) @ vignetting(*both),
}
sizes = st.builds(Size, st.integers(8, 20), st.integers(8, 20))


def apply(product, values, length):
    out = np.full(length, np.nan, np.float32)
    product(values, out)
    return out


def test_every_operator_has_an_example():
    for module in pkgutil.iter_modules(forward.__path__):
        importlib.import_module(f"{forward.__name__}.{module.name}")
    ours = [each for each in LinearOperator.__subclasses__() if "firmware_py" in each.__module__]
    assert {each.__name__ for each in ours} == set(EXAMPLES)


@pytest.mark.parametrize("name", EXAMPLES)
@given(size=sizes, seed=st.integers(0, 99))
def test_the_adjoint_is_the_transpose(name, size, seed):
    random = np.random.default_rng(seed)
    operator = EXAMPLES[name](size, random)
    cells = operator.size.cells
    picture, values = (random.standard_normal(n, np.float32) for n in (cells, operator.count))
    there = apply(operator.forward, picture, operator.count)
    back = apply(operator.adjoint, values, cells)
    assert type(operator).__name__ == name
    assert there.any()
    assert there @ values == pytest.approx(picture @ back, abs=1e-3)


@given(sizes)
def test_a_product_applies_its_right_side_first(size):
    random = np.random.default_rng(0)
    shares, picture = random.random((2, *size.shape), np.float32)
    measure = patterns("variable")(size, random)
    product = measure @ Vignetting(shares)
    expected = apply(measure.forward, (shares * picture).ravel(), measure.count)
    values = apply(product.forward, picture.ravel(), product.count)
    assert product.gain * values == pytest.approx(measure.gain * expected, abs=1e-3)
