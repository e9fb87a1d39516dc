"""Whole captures with the chips that are least like the TSL2571."""

import numpy as np
import pytest

from firmware_py.store import journal as journal_module
from firmware_py.store.records import SAMPLE_MARK
from tests.rigs import shoot

SMALL = {"size": "12x12", "ratio": 0.3}
DAYS = {
    "dim": ("tsl2591", {"lux": 1}),
    "bright and flickering": ("tsl2591", {"lux": 10_000, "flicker": 0.3}),
    "flickering": ("ads1115", {"flicker": 0.3, "flicker_hz": 120}),
    "falling": ("ads1115", {"lux": 10_000, "amplifier_offset": 3, "amplifier_falls": True}),
}


@pytest.mark.parametrize("stream", [True, False])
@pytest.mark.parametrize(("chip", "sim"), DAYS.values(), ids=DAYS)
@pytest.mark.slow
def test_a_chip_named_alone_gives_nearly_the_picture_of_a_tsl2571(tmp_path, chip, sim, stream):
    shot = shoot(tmp_path, sensor={"chip": chip}, sim=sim, stream=stream, **SMALL)
    # The slow conversion while a frame is sent cannot cancel flicker.
    loss = 2.5 if stream and chip == "ads1115" and "flicker" in sim else 1.5
    assert shot.psnr() > shoot(tmp_path, stream=False, **SMALL).psnr() - loss
    assert shot.warnings() == []


def test_the_journal_keeps_each_conversion_and_gives_a_few_samples_a_frame(tmp_path, monkeypatch):
    shot = shoot(tmp_path, sensor={"chip": "ads1115"}, panel={"frame_ms": 60}, **SMALL)
    frames, samples, _ = shot.journal()
    seconds = np.ptp(frames["top"])
    assert shot.folder.journal.read_bytes().count(SAMPLE_MARK) > 3 * len(samples)
    assert samples["seconds"].sum() > 0.9 * seconds
    on_patterns = np.isin(samples["frame"], frames["frame"][frames["row"] != 0])
    assert 2 < on_patterns.sum() / (frames["row"] != 0).sum() < 6

    monkeypatch.setattr(journal_module, "_PORTION_BYTES", 1001)
    assert np.array_equal(shot.journal().samples, samples)
