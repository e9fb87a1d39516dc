"""That a knock is found and outlived, and that a still scene is never cut."""

import numpy as np
import pytest

from firmware_py.base.size import Size
from firmware_py.diagnosis.diagnose import diagnose
from firmware_py.imaging.knock import count_before_knock
from firmware_py.imaging.loop import preprocess
from firmware_py.model.measurements import Measurements
from firmware_py.patterns.plan import make_plan
from firmware_py.preprocess.capture_reader import CaptureReader
from firmware_py.sim.landscape import draw_landscape
from tests.rigs import set_up
from tests.score.captures import matched_psnr

PLAN = make_plan("variable", Size(64, 64), 540)
DOWN, ACROSS = np.mgrid[:64, :64]
LANDSCAPE = np.atleast_3d(draw_landscape(256)).mean(axis=2)[::4, ::4]
STILL = {
    "landscape": LANDSCAPE,
    "flat": np.ones((64, 64)),
    "bars": ACROSS % 7 < 3,
    "chequer": (ACROSS // 5 + DOWN // 5) % 2,
    "star": (ACROSS == 20) & (DOWN == 9),
}


def measured(before, after, moment=360):
    first, second = (PLAN.values_of(each.ravel() * 1.0) for each in (before, after))
    noise = 1e-3 * first[0]
    errors = np.random.default_rng(0).normal(0, noise, len(first))
    return Measurements(PLAN, (np.r_[first[:moment], second[moment:]] + errors)[None], noise)


@pytest.mark.parametrize("name", STILL)
def test_a_still_scene_is_not_cut(name):
    assert count_before_knock(measured(STILL[name], STILL[name])) is None


def test_the_moment_of_a_knock_is_found():
    moved = np.pad(LANDSCAPE, ((3, 0), (4, 0)), "edge")[:64, :64]
    assert count_before_knock(measured(LANDSCAPE, moved)) == pytest.approx(360, abs=25)


@pytest.mark.slow
def test_a_knocked_capture_is_as_good_as_one_that_stopped_there(tmp_path):
    sim = {"subject_lux": 2500, "knock_at": 40, "knock": 0.08}
    rig = {"sensor": {"chip": "tsl2591"}, "size": "64x64", "ratio": 1, "as_built": True}
    shot = set_up(tmp_path, sim=sim, seconds=60, **rig)
    truth = shot.bench.truth()
    result = shot.record().preprocessed()
    stopped = preprocess(CaptureReader(shot.folder).readings().first(360))
    own, best = (
        matched_psnr(shot.corrected(each.measurements), truth) for each in (result, stopped)
    )
    assert result.warnings[0].startswith("the scene moved")
    diagnosis = diagnose(
        result, shot.corrected(result.measurements), result.measurements.optics.psf
    )
    assert "motion" in [finding.code for finding in diagnosis.findings]
    assert own > best - 0.5
