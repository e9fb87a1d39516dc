"""A stored capture of format 2 keeps opening, and resumes wherever its journal is cut.

`streamed/` was written by `slopecam capture --sim` in the first version with this format. Never
make it again. `scene.npy` is what the simulator faced.
"""

import shutil
import struct
import zlib
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from firmware_py.api import load, solve
from firmware_py.base.size import Size
from firmware_py.imaging.formats import read_picture
from firmware_py.sim.rig import SimulatedRig
from firmware_py.store.folder import CaptureFolder
from firmware_py.store.journal import JournalReader
from tests.rigs import Shot, matched_psnr

STREAMED = Path(__file__).parent / "streamed"
JOURNAL = (STREAMED / "journal.bin").read_bytes()
STORED = read_picture(STREAMED / "final.tif")
HARDWARE = CaptureFolder(STREAMED).read_manifest().hardware
# As docs/capture-format.md has them, for a chip with two channels.
LAYOUTS = {b"\xa5F": struct.Struct("<2sBIIIdffI"), b"\xa5L": struct.Struct("<2sBBIIdffI2iI")}


def test_it_gives_as_true_a_picture_as_when_it_was_taken():
    measurements = load(STREAMED)
    assert len(measurements.values) == 96
    *_, picture = solve(measurements, "linear")
    scene = np.load(STREAMED / "scene.npy")
    assert matched_psnr(picture, scene) >= matched_psnr(STORED, scene)
    assert picture.sum() == pytest.approx(STORED.sum(), rel=0.01)


def test_a_reader_written_from_the_manual_finds_what_ours_does():
    found, start = {mark: [] for mark in LAYOUTS}, 0
    while start < len(JOURNAL):
        layout = LAYOUTS[JOURNAL[start : start + 2]]
        mark, *fields, checksum = layout.unpack_from(JOURNAL, start)
        assert checksum == zlib.crc32(JOURNAL[start : start + layout.size - 4])
        found[mark].append(tuple(fields))
        start += layout.size
    frames, samples, _ = JournalReader(STREAMED / "journal.bin", HARDWARE.sensor).read()
    assert [each for each in found[b"\xa5F"] if each[0] != 3] == [f[1:-1] for f in frames.tolist()]
    assert found[b"\xa5L"] == [(*s[1:-2], *s[-2]) for s in samples.tolist()]


@settings(max_examples=6)
@given(thousandths=st.integers(0, 1000))
@pytest.mark.slow
def test_it_resumes_to_as_good_a_picture_from_a_cut_at_any_byte(tmp_path_factory, thousandths):
    folder = CaptureFolder(Path(shutil.copytree(STREAMED, tmp_path_factory.mktemp("cut") / "a")))
    folder.journal.write_bytes(kept := JOURNAL[: len(JOURNAL) * thousandths // 1000])
    sim, sensor, panel = HARDWARE.simulation.settings, HARDWARE.sensor, HARDWARE.panel
    shot = Shot(folder, SimulatedRig(None, Size(12, 8), sim, sensor, panel), HARDWARE).record()
    assert folder.journal.read_bytes().startswith(kept)
    assert len(shot.preprocessed().measurements.plan.rows) == 96
    assert shot.psnr("linear") > matched_psnr(STORED, shot.bench.truth()) - 2
