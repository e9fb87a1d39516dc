import errno
import shutil
from types import SimpleNamespace

import numpy as np
import pytest
from msgspec.structs import replace

from firmware_py.acquire.recorder import Recorder
from firmware_py.base.errors import HardwareError, InputError, SlopecamError
from firmware_py.camera.job import CaptureJob
from firmware_py.camera.setup import CameraSetup
from firmware_py.hardware.panels.settings import PanelSettings
from firmware_py.inputs.load import load_source
from firmware_py.inputs.source import TableOptions
from firmware_py.sim.landscape import draw_landscape
from firmware_py.store.captures import CaptureStore
from firmware_py.store.journal import JournalReader, JournalWriter
from firmware_py.store.records import Kind
from firmware_py.store.status import capture_status
from tests.marks import slow
from tests.rigs import set_up, shoot

either_method = pytest.mark.parametrize("stream", [True, False], ids=["streamed", "waited"])


def after(frames):
    counter = iter(range(frames))
    return lambda: next(counter, None) is None


def after_patterns(shot, count):
    """Record until there are so many."""
    recorder = Recorder(shot.folder)
    with shot.rig() as rig:
        recorder.record(rig, lambda: recorder.patterns >= count)
    return shot


def setup(shot):
    return CameraSetup(shot.hardware, CaptureStore(shot.folder.path.parent), lambda _: shot.bench)


def later(shot, ratio=None, **world):
    """The same capture reopened, in another light or before another scene."""
    settings = shot.folder.read_manifest().settings
    shot.bench = set_up(shot.folder.path.parent, size=settings.size, **world).bench
    setup(shot).reopen(shot.folder, ratio)
    return shot


def warnings(shot):
    """Those of taking the readings, and of preprocessing them."""
    return shot.folder.read_manifest().warnings + shot.preprocessed().warnings


@pytest.mark.parametrize("options", [{}, slow({"pairs": True}), slow({"patterns": "permuted"})])
@pytest.mark.parametrize(("stream", "frames"), [(False, 1), (False, 6), (False, 200), (True, 250)])
@pytest.mark.slow
def test_a_capture_is_finished_in_dimmer_light_as_if_unbroken(tmp_path, options, stream, frames):
    options = options | {"size": "32x32", "ratio": 0.4, "stream": stream}
    shot = later(
        set_up(tmp_path, **options).record(stopped=after(frames)), sim={"lux": 170}
    ).record()
    assert shot.preprocessed().measurements.plan.rows.size == 410
    assert shot.psnr() > shoot(tmp_path, **options).psnr() - 0.5
    assert warnings(shot) == []


@either_method
@pytest.mark.slow
def test_added_patterns_better_the_picture_and_if_they_wait_keep_the_exposure(tmp_path, stream):
    shot = shoot(tmp_path, size="32x32", ratio=0.1, stream=stream)
    before, journal = shot.psnr(), shot.folder.journal.read_bytes()
    later(shot, 0.4, sim={"lux": 20}).record()
    records = JournalReader(shot.folder.journal, shot.hardware.sensor).read()
    samples = records.samples[records.frames["kind"][records.frame_places()] == Kind.PATTERN]
    assert stream or len(set(samples[["gain", "steps"]].tolist())) == 1
    assert shot.folder.journal.read_bytes().startswith(journal)
    assert shot.psnr() > before + 3


@pytest.mark.parametrize("patterns", ["variable", slow("permuted"), "raster"])
@either_method
@pytest.mark.slow
def test_a_camera_that_was_moved_gives_a_warning(tmp_path, patterns, stream):
    scene = draw_landscape(256)
    shot = shoot(tmp_path, size="32x32", scene=scene, patterns=patterns, stream=stream)
    # One cell of a streamed raster is too noisy to show so small a move.
    moved = scene[::-1] if stream and patterns == "raster" else np.roll(scene, 16, axis=1)
    later(shot, 0.3, scene=moved).record()
    assert any("the scene has changed" in warning for warning in warnings(shot))


@pytest.mark.parametrize("options", [{}, {"pairs": True}, {"patterns": "raster"}])
@either_method
@pytest.mark.slow
def test_the_first_patterns_give_the_scene_as_it_was_before_a_resume(tmp_path, options, stream):
    scene = draw_landscape(256)
    shot = shoot(tmp_path, size="16x16", ratio=0.25, scene=scene, stream=stream, **options)
    before = shot.preprocessed().measurements
    later(shot, 0.5, scene=scene[::-1]).record()
    source = load_source(shot.folder.path, TableOptions(), first=64)
    # A stream's last probe is left out, which changes its fit within the noise.
    difference = source.preprocessed.measurements.values - before.values
    assert np.sqrt(np.mean(difference**2)) <= stream * before.noise


@pytest.mark.parametrize(("stream", "moment"), [*((False, t) for t in (13, 19, 25, 31)), (True, 9)])
@pytest.mark.slow
def test_a_shadow_that_passed_earlier_is_no_change_of_scene(tmp_path, stream, moment):
    shot = shoot(tmp_path, size="32x32", sim={"shadow_at": moment}, stream=stream)
    later(shot, 0.22).record()
    assert not any("scene" in warning for warning in warnings(shot))


def test_light_that_would_now_clip_adds_no_pattern(tmp_path):
    shot = later(shoot(tmp_path, size="16x16", stream=False), 0.5, sim={"lux": 3000})
    with pytest.raises(HardwareError, match="too bright"):
        shot.record()
    assert not any(shot.preprocessed().left_out)


def test_another_panel_or_a_lower_ratio_is_refused(tmp_path):
    shot = shoot(tmp_path, size="16x16", ratio=0.5)
    with pytest.raises(InputError, match="128 patterns already"):
        setup(shot).reopen(shot.folder, 0.2)
    shot.hardware = replace(shot.hardware, panel=PanelSettings(height=240))
    with pytest.raises(InputError, match="another panel"):
        setup(shot).reopen(shot.folder, 0.7)


@pytest.mark.parametrize("broken", [False, True])
@pytest.mark.parametrize(("stream", "seconds"), [(True, 20), (False, 120)])
@pytest.mark.slow
def test_a_time_limit_is_filled_and_kept_with_the_metering(tmp_path, broken, stream, seconds):
    shot = set_up(tmp_path, ratio=1, seconds=seconds, stream=stream)
    if broken:
        after_patterns(shot, 60)
    # Opening the rig again is no part of the time.
    assert 0.9 * seconds < shot.record().bench.clock.now() < seconds + broken
    assert shot.folder.read_manifest().planned == len(shot.preprocessed().measurements.plan.rows)


@pytest.mark.parametrize("frames", [20, 21])
def test_a_stop_between_a_pattern_and_its_complement_counts_as_no_loss(tmp_path, frames):
    shot = set_up(tmp_path, size="16x16", pairs=True, stream=False).record(stopped=after(frames))
    calibration = shot.preprocessed()
    assert (len(calibration.measurements.plan.rows), calibration.warnings) == (9, [])


def test_a_capture_that_would_not_fit_the_disk_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=100_000))
    with pytest.raises(SlopecamError, match=r"needs \d\.\d+ MB.*0\.10 MB free"):
        set_up(tmp_path)
    assert not list(tmp_path.iterdir())


@either_method
@pytest.mark.slow
def test_a_disk_that_fills_ends_the_capture_and_it_can_be_resumed(tmp_path, monkeypatch, stream):
    shot = set_up(tmp_path, size="16x16", ratio=1, solver="linear", stream=stream)
    add_frame = JournalWriter.add_frame

    def filling(journal, *record):
        if journal.frames == 100:
            with shot.folder.journal.open("ab") as file:
                file.write(b"\xa5F half a record")
            raise OSError(errno.ENOSPC, "No space left on device")
        add_frame(journal, *record)

    with monkeypatch.context() as patch:
        patch.setattr(JournalWriter, "add_frame", filling)
        CaptureJob(shot.folder).run(setup(shot).open)
    status = capture_status(shot.folder.path)
    assert (status["state"], status["frames"]) == ("failed", 100)
    assert "the disk is full" in status["error"]
    assert f"`slopecam resume {shot.folder.id}`" in status["error"]
    assert len(later(shot).record().preprocessed().measurements.plan.rows) == 256
