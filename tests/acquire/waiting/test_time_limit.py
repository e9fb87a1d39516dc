import pytest

from firmware_py.camera.setup import CameraSetup
from firmware_py.hardware.sensors.chips import CHIPS
from firmware_py.store.captures import CaptureStore
from tests.rigs import shoot


def in_a_room(root, chip, seconds, **capture):
    options = {"size": "32x32", "ratio": 1, "stream": False} | capture
    sim = {"subject_lux": 500, "flicker": 0.1}
    return shoot(root, sensor={"chip": chip}, sim=sim, seconds=seconds, as_built=True, **options)


def says_too_few(shot):
    return any("too few patterns" in each for each in shot.folder.read_manifest().warnings)


@pytest.mark.parametrize("pairs", [False, True])
@pytest.mark.parametrize("chip", CHIPS)
def test_a_short_limit_holds_and_the_user_is_told_of_too_few_patterns(tmp_path, chip, pairs):
    shot = in_a_room(tmp_path, chip, 5, pairs=pairs)
    assert 4 < shot.folder.read_manifest().rig_seconds <= 5
    assert shot.summary().patterns >= 3
    assert says_too_few(shot)


def test_a_slow_sensor_shortens_its_samples_only_while_the_time_is_short(tmp_path):
    short = in_a_room(tmp_path / "short", "as7341", 20).folder.read_manifest()
    assert short.rig_seconds <= 20
    assert short.planned >= 45
    ample, free = (in_a_room(tmp_path / str(t), "as7341", t, ratio=0.01) for t in (60, None))
    assert ample.summary().exposure == free.summary().exposure
    assert not says_too_few(ample)


def test_a_band_that_sees_no_change_stays_dark(tmp_path):
    shot = in_a_room(tmp_path, "as7341", 20)
    *_, red, infrared = abs(shot.preprocessed().measurements.values)
    assert infrared.max() < 0.2 * red.max()


def test_added_time_holds_too_and_ends_the_warning(tmp_path):
    shot = in_a_room(tmp_path, "tsl2571", 4)
    assert says_too_few(shot)
    CameraSetup(shot.hardware, CaptureStore(tmp_path)).reopen(shot.folder, None, 20)
    manifest = shot.record().folder.read_manifest()
    assert manifest.seconds - 1 < manifest.rig_seconds <= manifest.seconds
    assert not says_too_few(shot)
