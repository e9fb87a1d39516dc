"""Captures that wait, with too few references or counts for the usual statistics."""

from itertools import count

import numpy as np
import pytest
from PIL import Image

from tests.recon.scenes import landscape
from tests.rigs import set_up, shoot, solve

COLOUR = {"chip": "tcs34725"}


@pytest.mark.parametrize("fault", [{"step_at": 3}, {"shadow_at": 2}, {"shadow_at": 2.5}], ids=str)
def test_a_change_of_light_among_the_first_references_costs_nothing(tmp_path, fault):
    options = {"size": "16x16", "ratio": 0.2, "stream": False}
    steady = shoot(tmp_path / "steady", **options).psnr("linear")
    assert shoot(tmp_path / "upset", sim=fault, **options).psnr("linear") > steady - 0.5


def test_rounding_in_a_small_colour_raster_is_no_change_of_scene(tmp_path):
    options = {"size": "12x12", "ratio": 1, "patterns": "raster", "stream": False}
    shot, frames = set_up(tmp_path, sensor=COLOUR, sim={"lux": 20, "seed": 45}, **options), count()
    shot.record(stopped=lambda: next(frames) > 45).record()
    assert len(set(shot.journal().frames["run"])) == 2
    assert "scene has changed" not in " ".join(shot.warnings())


def test_a_dim_colour_picture_has_no_speck_in_its_first_cell(tmp_path):
    # A light scene, so that a speck of either sign would show. Only rounding tells its noise.
    Image.fromarray(landscape(48, 48).astype(np.uint8) // 2 + 127).save(scene := tmp_path / "a.png")
    options = {"size": "32x32", "ratio": 0.4, "stream": False, "sensor": COLOUR}
    shot = shoot(tmp_path, scene=scene, sim={"lux": 0.7}, **options)
    measurements, truth = shot.preprocessed().measurements, shot.bench.truth()[..., None]

    def speck(picture):
        errors = picture / picture.mean(axis=(0, 1)) - truth / truth.mean()
        return np.max(abs(errors[0, 0]) / errors.std(axis=(0, 1)))

    assert speck(solve(measurements)) < 4
    assert measurements.has_offset
    assert measurements.noise > 0.5
