"""That a stream gives the picture that waiting does, on every kind of rig and pattern set."""

import numpy as np
import pytest
from msgspec.structs import replace

from firmware_py.imaging.loop import preprocess
from firmware_py.preprocess.capture_reader import CaptureReader
from firmware_py.store.calibration import Glass, RigCalibration
from tests.rigs import matched_psnr, set_up, shoot, solve

SMALL = {"size": "24x24", "ratio": 0.25}
MONITOR = {"driver": "drm", "width": 96, "height": 96}
TURNED = {"rotation": 90, "hflip": True, "roi": "0.1,0.4,0.5,0.5"}
# Several samples to a frame. With one, so small a picture loses about a decibel on SPI.
QUICK = {"integration_ms": 30}
RIGS = {
    "st7789": {},
    "te and int pins": {"panel": {"te_pin": 24}, "sensor": {"int_pin": 4}},
    "ili9341": {"panel": {"driver": "ili9341"}},
    "st7735r": {"panel": {"driver": "st7735r"}},
    "fbdev": {"panel": MONITOR | {"driver": "fbdev"}},
    "monitor with delay": {"panel": MONITOR, "sim": {"monitor_delay_ms": 30}},
    "turned region": {"panel": TURNED, "sensor": QUICK},
    "pairs": {"pairs": True},
    "permuted": {"patterns": "permuted"},
    "zigzag at an odd size": {"patterns": "zigzag", "size": "27x21"},
    "raster": {"patterns": "raster", "size": "12x12", "ratio": 0.7},
    "tiny": {"size": "8x8"},
    "flicker": {"sim": {"flicker": 0.3, "flicker_hz": 120}},
}


@pytest.mark.parametrize("rig", RIGS)
@pytest.mark.slow
def test_a_stream_is_within_a_decibel_of_waiting(tmp_path, rig):
    streamed, waited = (shoot(tmp_path, stream=on, **SMALL | RIGS[rig]) for on in (True, False))
    assert streamed.psnr() > waited.psnr() - 1
    assert streamed.warnings() == []


@pytest.mark.parametrize("sensor", [{"chip": "tcs34725"}, {"ports": (0, 3)}], ids=str)
@pytest.mark.slow
def test_every_colour_and_every_sensor_gets_the_picture_that_waiting_gives(tmp_path, sensor):
    def psnrs(stream):
        shot = shoot(tmp_path, stream=stream, **SMALL | {"sensor": sensor | QUICK})
        reader, names = CaptureReader(shot.folder), shot.hardware.sensor.channels
        each = [solve(preprocess(reader.readings(view)).measurements) for view in reader.views]
        per_sensor = len(names) // len(reader.views)
        places = [view.sensor * per_sensor + k for view in reader.views for k in view.channels]
        pictures = np.dstack(each).transpose(2, 0, 1)
        return np.array(list(map(matched_psnr, pictures, map(shot.bench.truth, places))))

    streamed = psnrs(True)
    assert len(streamed) > 1
    assert (streamed > psnrs(False) - 1).all()


def test_a_complete_set_has_no_offset_to_see(tmp_path):
    assert shoot(tmp_path, size="16x16", ratio=1, panel=MONITOR | {"frame_ms": 117}).psnr() > 48


@pytest.mark.parametrize(("milliseconds", "words"), [(100, "a frame only"), (1, "most are lost")])
def test_a_set_pace_that_loses_patterns_gets_a_warning(tmp_path, milliseconds, words):
    options = {"panel": {"frame_ms": 30}, "sensor": {"integration_ms": milliseconds}}
    shot = shoot(tmp_path, size="8x8", **options)
    assert any(words in warning for warning in shot.folder.read_manifest().warnings)


@pytest.mark.slow
def test_a_complete_set_on_spi_is_exact_to_a_700th_of_white(tmp_path):
    options = {"size": "16x16", "ratio": 1, "sim": {"lux": 1000, "rise_ms": 35, "fall_ms": 25}}
    assert shoot(tmp_path, stream=True, **options).psnr() > 57


@pytest.mark.slow
def test_the_first_pairs_end_at_a_long_frame_period_too(tmp_path):
    panel = MONITOR | {"frame_ms": 400}
    shot = shoot(tmp_path, size="16x16", ratio=0.75, panel=panel, sensor=QUICK)
    assert shot.frames() < 1.8 * 192


def test_a_single_pattern_gives_a_flat_picture(tmp_path):
    picture = shoot(tmp_path, size="8x8", ratio=0.02).picture()
    assert picture.min() == pytest.approx(picture.max(), rel=0.01) != 0


def test_a_stored_calibration_shortens_the_start(tmp_path):
    def start(calibration):
        shot = set_up(tmp_path, panel=MONITOR, **SMALL)
        manifest = shot.folder.read_manifest()
        hardware = replace(manifest.hardware, calibration=calibration)
        shot.folder.write_manifest(replace(manifest, hardware=hardware))
        frames = shot.record().journal().frames
        return frames["top"][frames["row"] != 0][0] - frames["top"][0], shot.psnr()

    glass = Glass(False, 300, rise_ms=20, fall_ms=15, dead_ms=10, settle_ms=60)
    (before, plain), (after, psnr) = start(None), start(RigCalibration(glass=glass))
    assert after < 0.85 * before
    assert psnr > plain - 0.3


def test_without_te_the_integration_cancels_the_flicker(tmp_path):
    frames = iter(range(400))
    shot = set_up(tmp_path, ratio=0.25).record(stopped=lambda: next(frames, None) is None)
    window = np.median(shot.journal().samples["seconds"][-100:])
    assert abs(np.sinc(100 * window)) < 0.08


def test_a_large_picture_with_no_time_limit_has_an_integration_that_cancels_flicker(tmp_path):
    shot = set_up(tmp_path, size="128x128", ratio=0.1, panel={"driver": "drm"})
    shot.record(stopped=lambda: shot.bench.clock.now() > 3)
    assert abs(np.sinc(100 * shot.journal().samples["seconds"][-1])) < 0.06
