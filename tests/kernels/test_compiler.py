"""The cache, tried on a copy of the package in fresh processes."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import kernels

PROBE = """
import numpy as np
from kernels.linear import dot
print(dot(*np.ones((2, 3), np.float32)), len(dot.stats.cache_hits))
"""


@pytest.fixture
def copy(tmp_path):
    ignore = shutil.ignore_patterns("__pycache__")
    return shutil.copytree(Path(kernels.__file__).parent, tmp_path / "kernels", ignore=ignore)


def probe(copy, **variables):
    """The kernel's result, and whether it came from the cache."""
    environment = {k: v for k, v in os.environ.items() if k != "NUMBA_CACHE_DIR"} | variables
    command = [sys.executable, "-c", PROBE]
    result, hits = subprocess.check_output(command, cwd=copy.parent, env=environment).split()
    return float(result), bool(int(hits))


def test_a_kernel_is_compiled_once_and_again_when_any_file_of_the_package_changes(copy):
    assert [probe(copy), probe(copy)] == [(3, False), (3, True)]
    with (copy / "octets.py").open("a") as other:
        other.write("# An upgrade.\n")
    assert probe(copy) == (3, False)


def test_kernels_run_where_no_folder_can_hold_a_cache(copy):
    (blocked := copy / "__pycache__").touch()
    assert probe(copy, HOME=str(blocked), XDG_CACHE_HOME=str(blocked)) == (3, False)
