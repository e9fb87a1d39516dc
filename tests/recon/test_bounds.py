"""Kernels check no index, so here each of their arrays is put against a page that faults.

A stray read or write crashes the test, and the traceback shows the call.
Guarding whole allocations would miss a kernel that strays from its slice into another thread's.
"""

import ctypes
import mmap
import sys
from importlib import import_module
from types import ModuleType, SimpleNamespace

import numpy as np
import pytest
from numba.extending import is_jitted

from firmware_py.imaging.loop import preprocess
from firmware_py.preprocess.capture_reader import CaptureReader
from firmware_py.recon.registry import SOLVERS
from kernels import hadamard, linear
from kernels.vector import LANES
from tests.recon.scenes import readings_of, solve
from tests.rigs import shoot
from tests.test_layers import import_graph

OPTIONS = {name: {"name": name} for name in SOLVERS} | {
    "cluster": {"name": "slope", "cluster": True}
}
# The smallest, one just past whole vectors, one of powers of two, and bands of groups and patches.
SIZES = [(8, 8), (10, 17), (16, 16), (9, 200), (250, 73)]

_mprotect = ctypes.CDLL(None).mprotect
_mprotect.argtypes = ctypes.c_void_p, ctypes.c_size_t, ctypes.c_int


def against_a_guard(array, at_end, room=0):
    """A copy that ends `room` values before a forbidden page, or begins just after one."""
    assert array.flags.c_contiguous
    size = array.nbytes + room * array.itemsize
    inside = -(-size // mmap.PAGESIZE) * mmap.PAGESIZE
    memory = np.frombuffer(mmap.mmap(-1, inside + 2 * mmap.PAGESIZE), np.uint8)
    for guard in (0, mmap.PAGESIZE + inside):
        assert _mprotect(memory.ctypes.data + guard, mmap.PAGESIZE, 0) == 0
    start = mmap.PAGESIZE + (inside - size if at_end else 0)
    copy = memory[start : start + array.nbytes].view(array.dtype).reshape(array.shape)
    copy[...] = array
    return copy


def guarded(kernel, at_end, called):
    def call(*arguments):
        called.add(kernel.py_func.__module__)
        copies = {}

        def move(value, name=""):
            if hasattr(value, "_fields"):
                return value._make(map(move, value, value._fields))
            if not isinstance(value, np.ndarray):
                return value
            if id(value) not in copies:
                # kernels/aggregation.py asks for a vector of room after this matrix.
                copy = against_a_guard(value, at_end, LANES if name == "members" else 0)
                copies[id(value)] = value, copy, value.tobytes()
            return copies[id(value)][1]

        result = kernel(*map(move, arguments))
        for value, copy, before in copies.values():
            # Another thread may be writing to what this kernel only read.
            if copy.tobytes() != before:
                value[...] = copy
        return result

    return call


def guard_kernels(patch, at_end):
    """Only as Python calls them: a kernel that calls another must find the real one.

    Gives a set, which gathers the modules of the kernels that then run under guard.
    """
    called = set()

    def swap(value):
        if is_jitted(value):
            return guarded(value, at_end, called)
        if isinstance(value, ModuleType) and value.__name__.startswith("kernels."):
            return SimpleNamespace(**{name: swap(each) for name, each in vars(value).items()})
        return value

    for name, module in list(sys.modules.items()):
        if name.startswith("firmware_py."):
            for key, value in list(vars(module).items()):
                if swap(value) is not value:
                    patch.setattr(module, key, swap(value))
    patch.setattr(hadamard, "_transform", swap(hadamard._transform))
    patch.setattr(linear, "dot", swap(linear.dot))
    return called


@pytest.mark.parametrize("options", OPTIONS.values(), ids=OPTIONS)
@pytest.mark.parametrize("size", SIZES, ids=str)
def test_no_kernel_strays_from_its_arrays(options, size):
    scene = np.random.default_rng(0).random(size[::-1], np.float32)
    # At this ratio, `best` begins with its largest patches.
    measurements = readings_of(scene, ratio=0.05, noise=0.01)
    expected = solve(measurements, iterations=2, threads=1, **options)
    for at_end in (True, False):
        with pytest.MonkeyPatch.context() as patch:
            called = guard_kernels(patch, at_end)
            picture = solve(measurements, iterations=2, threads=3, **options)
        np.testing.assert_array_equal(picture, expected)
        # Beyond those that the operator and the projection call, there must be the prior's.
        assert called > {"kernels.hadamard", "kernels.linear"}


def test_every_module_of_kernels_that_the_product_imports_runs_under_guard(tmp_path):
    measurements, called = readings_of(np.ones((16, 16), np.float32)), set()
    for options in OPTIONS.values():
        solve(measurements, iterations=1, **options)  # Imports the solver.
        with pytest.MonkeyPatch.context() as patch:
            guarded_now = guard_kernels(patch, at_end=True)
            solve(measurements, iterations=1, **options)
        called |= guarded_now
    stream = CaptureReader(shoot(tmp_path, size="8x8").folder).readings()
    preprocess(stream)  # Imports the lag.
    with pytest.MonkeyPatch.context() as patch:
        guarded_now = guard_kernels(patch, at_end=True)
        preprocess(stream)
    called |= guarded_now
    imported = {
        each for name, used in import_graph().items() if "firmware" in name for each in used
    }
    with_kernels = {
        name
        for name in imported
        if name.startswith("kernels.") and any(map(is_jitted, vars(import_module(name)).values()))
    }
    assert len(with_kernels) > 5
    assert with_kernels <= called
