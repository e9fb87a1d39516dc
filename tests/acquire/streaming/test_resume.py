"""Streams that are stopped, killed and resumed, and their pictures along the way."""

import numpy as np
import pytest

from firmware_py.imaging.loop import preprocess
from firmware_py.preprocess.capture_reader import CaptureReader
from firmware_py.preprocess.readings import NoReadingsError
from tests.rigs import matched_psnr, set_up, shoot, solve

SMALL = {"size": "24x24", "ratio": 0.25, "panel": {"driver": "drm", "width": 96, "height": 96}}


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    return shoot(tmp_path_factory.mktemp("whole"), **SMALL)


def stopped_at(root, seconds, **options):
    shot = set_up(root, **SMALL | options)
    return shot.record(stopped=lambda: shot.bench.clock.now() > seconds)


def resume(shot, root, **options):
    """On a new rig, whose clock begins again as after a reboot."""
    shot.bench = set_up(root, **SMALL | options).bench
    return shot.record()


@pytest.mark.parametrize("seconds", [0.1, 1, 3, 11])
@pytest.mark.slow
def test_a_stop_at_any_stage_resumes_in_other_light(tmp_path, whole, seconds):
    shot = resume(stopped_at(tmp_path, seconds), tmp_path, sim={"lux": 120, "seed": 1})
    assert shot.summary().patterns == 144
    assert shot.psnr() > whole.psnr() - 0.5
    assert shot.warnings() == []


def test_a_kill_within_a_record_resumes_on_colder_glass(tmp_path, whole):
    shot = stopped_at(tmp_path, 11)
    shot.folder.journal.write_bytes(shot.folder.journal.read_bytes()[:-317])
    resume(shot, tmp_path, sim={"rise_ms": 50, "fall_ms": 38})
    assert shot.psnr() > whole.psnr() - 1
    assert shot.warnings() == []


@pytest.mark.slow
def test_a_journal_cut_anywhere_gives_a_picture_or_says_that_it_has_none(tmp_path):
    shot = stopped_at(tmp_path, 3)
    journal, counts = shot.folder.journal.read_bytes(), []
    for length in np.linspace(1, len(journal), 14, dtype=int):
        shot.folder.journal.write_bytes(journal[:length])
        try:
            values = shot.preprocessed().measurements.values
        except NoReadingsError:
            values = np.zeros((1, 0))
        assert np.isfinite(values).all()
        counts.append(values.shape[1])
    assert counts == sorted(counts)
    assert counts[0] == 0 < 4 < counts[-1]


def test_the_first_patterns_give_ever_better_pictures(whole):
    stream, psnrs = CaptureReader(whole.folder).readings(), []
    for count in (1, 4, 16, 64):
        preprocessed = preprocess(stream.first(count))
        assert (len(preprocessed.measurements.plan.rows), preprocessed.warnings) == (count, [])
        psnrs.append(matched_psnr(solve(preprocessed.measurements), whole.bench.truth()))
    assert psnrs == sorted(psnrs)


@pytest.mark.slow
def test_a_scene_that_changed_before_a_resume_is_named_and_the_first_can_be_had(tmp_path):
    shot = stopped_at(tmp_path, 11)
    first, truth, patterns = shot.psnr(), shot.bench.truth(), shot.summary().patterns
    (warning,) = resume(shot, tmp_path, scene=np.roll(truth, 3, axis=1) / truth.max()).warnings()
    assert "the scene has changed" in warning
    assert f"--first {patterns}" in warning
    earlier = CaptureReader(shot.folder).readings().first(patterns).without_later_runs()
    assert matched_psnr(solve(preprocess(earlier).measurements), truth) > first - 0.3
