"""Summing a stream's samples bounds its memory, and keeps its light and its picture."""

import numpy as np
import pytest

from firmware_py.preprocess.capture_reader import CaptureReader
from firmware_py.preprocess.streamed import binning
from tests.rigs import shoot


@pytest.fixture(scope="module")
def shot(tmp_path_factory):
    root, sim = tmp_path_factory.mktemp("slow"), {"rise_ms": 100, "fall_ms": 100}
    return shoot(root, size="16x16", ratio=0.4, sim=sim)


def test_a_short_stream_keeps_every_sample(shot):
    assert np.array_equal(CaptureReader(shot.folder).readings().journal[1], shot.journal().samples)


def test_bins_keep_all_light_and_its_unit_and_span_no_change_of_frame(shot, monkeypatch):
    whole = CaptureReader(shot.folder).readings()
    monkeypatch.setattr(binning, "_ALL_SAMPLES", 0)
    stream = CaptureReader(shot.folder).readings()
    frames = stream.history[-1]
    assert np.bincount(frames)[~stream.is_reference[: frames.max() + 1]].max() <= 3
    assert len(stream.began) < 0.8 * len(whole.began)
    assert np.sum(stream.levels / stream.scales) == pytest.approx(
        np.sum(whole.levels / whole.scales)
    )
    assert stream.unit_exposure() == whole.unit_exposure()
    assert np.array_equal(whole.history[-1, whole.began.searchsorted(stream.began - 1e-6)], frames)


def test_the_fewest_bins_keep_the_picture(shot, monkeypatch):
    whole = shot.psnr()
    monkeypatch.setattr(binning, "_ALL_SAMPLES", 0)
    assert shot.psnr() > whole - 0.5
