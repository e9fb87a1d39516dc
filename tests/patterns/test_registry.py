"""A new pattern set is one file and one line."""

import os
import subprocess
import sys
from pathlib import Path
from shutil import copytree, ignore_patterns

import numpy as np
import pytest

import firmware_py

MASKS = """
from dataclasses import dataclass

import numpy as np

from firmware_py.forward.operator import LinearOperator
from firmware_py.patterns.plan import Plan

@dataclass(frozen=True)
class Masks(Plan):
    masks: np.ndarray

    closed_value, has_complements, leading_rows = -1, True, (0,)

    @classmethod
    def generate(cls, size, random):
        masks = random.randint(2, size=(size.cells, *size.shape))
        masks[0] = 1
        return cls(size, np.arange(size.cells), masks)

    def pattern(self, row):
        return self.masks[row] == 1

    def operator(self):
        return Matrix(self.size, 2.0 * self.masks[self.rows].reshape(-1, self.size.cells) - 1)

class Matrix(LinearOperator):
    def __init__(self, size, signs):
        self.size, self.count, self.gain = size, len(signs), size.cells**0.5
        self._matrix = (signs / self.gain).astype(np.float32)

    def forward(self, picture, out):
        np.dot(self._matrix, picture, out)

    def adjoint(self, values, out):
        np.dot(values, self._matrix, out)
"""
LINE = 'PATTERN_SETS = {\n    "speckle": PatternSet("speckle:Masks", is_hadamard=False),'


@pytest.mark.slow
def test_a_new_pattern_set_goes_from_a_capture_to_its_picture(tmp_path):
    # In a copy of the source, since the solver's process must see it too.
    source, copy = Path(firmware_py.__file__).parent, tmp_path / "firmware_py"
    copytree(source, copy, ignore=ignore_patterns("__pycache__"))
    (copy / "patterns/speckle.py").write_text(MASKS)
    registry = copy / "patterns/registry.py"
    registry.write_text(registry.read_text().replace("PATTERN_SETS = {", LINE))
    environment = os.environ | {"PYTHONPATH": f"{tmp_path}{os.pathsep}{source.parent}"}

    def picture(flags):
        line = f"-m firmware_py capture --sim --size 16x16 --solver tv -o a.npy {flags}"
        subprocess.run([sys.executable, *line.split()], cwd=tmp_path, env=environment, check=True)
        return np.load(tmp_path / "a.npy").ravel()

    complete, masks = picture("--ratio 1"), picture("--ratio 0.7 --patterns speckle")
    assert np.corrcoef(complete, masks)[0, 1] > 0.95
    assert np.load(tmp_path / "captures/latest/masks.npy").shape == (256, 16, 16)
