"""MAT files. `make test` runs these once more with the extra `mat`, which the others must lack."""

import sys

import numpy as np
import pytest

from firmware_py.api import InputError, load
from tests.mask_sets import random_masks

MASKS = random_masks("binary", 40, 12)[:, :8]
SCENE = np.add.outer(np.arange(8.0), np.arange(12))
READINGS = np.tensordot(MASKS, SCENE)


def save(path, version, **arrays):
    if version != "7.3":
        options = {"format": "4"} if version == "4" else {"do_compression": version == "7"}
        return pytest.importorskip("scipy.io").savemat(path, arrays, **options)
    with pytest.importorskip("h5py").File(path, "w", userblock_size=512) as file:
        for name, array in arrays.items():
            is_logical = array.dtype == bool
            stored = np.atleast_2d(array).T.astype("u1" if is_logical else array.dtype)
            dataset = file.create_dataset(name, data=stored, compression="gzip")
            dataset.attrs["MATLAB_class"] = np.bytes_("logical" if is_logical else "double")
    with path.open("r+b") as file:
        return file.write(b"MATLAB 7.3 MAT-file, Platform: GLNXA64")


@pytest.mark.parametrize("version", ["4", "6", "7", "7.3"])
def test_a_workspace_gives_both_the_masks_and_the_readings(tmp_path, version):
    path, flat = tmp_path / "all.mat", MASKS.reshape(40, -1, order="F") * 1.0
    for masks in [flat, flat.T] + [np.moveaxis(MASKS, 0, 2)] * (version != "4"):
        save(path, version, P=masks, volts=READINGS[:, None], gain=np.ones(1))
        loaded = load(path, masks=path, shape=(8, 12))
        assert np.allclose(loaded.values, READINGS)
        assert np.allclose(loaded.operator.forward(SCENE), READINGS, rtol=1e-4)


def test_plain_hdf5_keeps_its_axes_and_may_have_groups(tmp_path):
    with pytest.importorskip("h5py").File(path := tmp_path / "run.h5", "w") as file:
        file["rig/masks"], file["rig/name"] = MASKS, "bench"
        file["run/counts"], file["run/dark"] = READINGS, READINGS * 2
    for name, scale in [("", 1), (":run/dark", 2), (":/run/dark", 2)]:
        loaded = load(f"{path}{name}", masks=path)
        assert np.allclose(loaded.values, READINGS * scale)
        assert np.allclose(loaded.operator.forward(SCENE), READINGS, rtol=1e-4)


@pytest.mark.parametrize("version", ["7", "7.3"])
def test_complex_or_damaged_readings_are_refused(tmp_path, version):
    save(path := tmp_path / "a.mat", version, y=READINGS * 1j)
    with pytest.raises(InputError, match="complex numbers"):
        load(path, patterns="natural")
    path.write_bytes(path.read_bytes()[:-100])
    with pytest.raises(InputError, match="cut short"):
        load(path, patterns="natural")


@pytest.mark.parametrize(("version", "library"), [("5.0", "scipy.io"), ("7.3", "h5py")])
def test_without_its_library_the_message_names_the_extra(tmp_path, monkeypatch, version, library):
    monkeypatch.setitem(sys.modules, library, None)
    (tmp_path / "a.mat").write_text(f"MATLAB {version} MAT-file")
    with pytest.raises(InputError, match=r"\[mat\]"):
        load(tmp_path / "a.mat", patterns="natural")
