"""An AS7341, from the config to the files."""

import json
from contextlib import chdir
from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image

from firmware_py import api
from firmware_py.cli.main import main
from firmware_py.imaging.spectral import Bands, true_colour
from tests.charts import BANDS, chart, patch_spectra, reflectances
from tests.rigs import matched_psnr, set_up, shoot

CHIP = {"chip": "as7341"}
NAMES = ["f1", "f2", "f3", "f4", "f5", "f6", "f7", "f8", "nir"]
CONFIG = '[sensor]\nchip = "as7341"\n[sim]\nlamp = "daylight"\nfalloff = 0.3\nlux = 3000\n'
# The region is smaller than the card's aperture, and the exposure is not the card's.
CAPTURE = "--size 16x16 --ratio 1 --solver linear --roi 0.1,0.1,0.8,0.8"


@pytest.fixture(scope="module")
def room(tmp_path_factory):
    """A folder in which a white card was calibrated, and the chart then taken as cube.npy."""
    with chdir(folder := tmp_path_factory.mktemp("spectral")):
        Path("rig.toml").write_text(CONFIG)
        # The scene fills a picture of the config's size, so the region has the chart alone.
        longer = 'integration_ms = 200\n[capture]\nsize = "16x16"\n[sim]'
        Path("long.toml").write_text(CONFIG.replace("[sim]", longer))
        Image.new("L", (8, 8), 255).save("white.png")
        np.save("chart.npy", np.pad(chart(16), ((8, 8), (8, 8), (0, 0))))
        assert main(["calibrate", "--config", "rig.toml", "--sim", "white.png"]) == 0
        line = f"capture --config long.toml --sim chart.npy {CAPTURE} -o cube.npy"
        assert main(line.split()) == 0
    return folder


def test_a_white_card_makes_the_cube_reflectance(room):
    errors = patch_spectra(np.load(room / "cube.npy")) - reflectances(BANDS)
    assert abs(errors[12:, 1:8]).max() < 0.015  # The greys, which no band's shape can alter.
    assert abs(errors[:, 1:8]).max() < 0.05
    assert abs(errors[:, 0]).max() < 0.1


def test_the_tiff_has_a_page_for_each_band_and_both_files_their_wavelengths(room):
    about = {"bands": NAMES, "wavelengths_nm": BANDS.tolist(), "unit": "reflectance"}
    assert json.loads((room / "cube.bands.json").read_text()) == about
    with tifffile.TiffFile(room / "captures/latest/final.tif") as tiff:
        assert about.items() <= json.loads(tiff.pages[0].description).items()
        pages = np.dstack([page.asarray() for page in tiff.pages])
    assert np.array_equal(pages, np.load(room / "cube.npy"))


def test_the_png_and_the_anytime_pictures_are_in_true_colour(room):
    folder = room / "captures/latest"
    shown = patch_spectra(np.asarray(Image.open(folder / "final.png"), float))
    assert shown[[0, 3, 5]].argmax(axis=1).tolist() == [0, 1, 2]
    assert np.ptp(shown[12:], axis=1).max() < 8
    previews = list((folder / "progress").glob("*.png"))
    assert len(previews) > 10
    assert {Image.open(each).mode for each in previews} == {"RGB"}


def test_eight_bands_give_the_colour_of_the_whole_spectrum():
    def colour(nm):
        return true_colour(reflectances(nm), Bands((), tuple(nm), "reflectance"))

    assert colour(BANDS) == pytest.approx(colour(np.arange(380, 781, 5)), abs=0.04)


def test_without_a_card_the_colour_takes_its_white_from_the_picture():
    cube = reflectances(BANDS).reshape(4, 4, 9)
    counts = true_colour(cube * np.geomspace(3, 900, 9), Bands((), tuple(BANDS), "counts"))
    assert 0.9 * counts == pytest.approx(true_colour(cube, Bands((), tuple(BANDS), "reflectance")))


@pytest.mark.parametrize(("name", "band"), [("F3", 2), ("555", 4), ("630nm", 6)])
def test_one_band_is_chosen_by_name_or_wavelength(slopecam, room, name, band):
    slopecam("reconstruct --solver linear -o b.npy --channel", name, room / "captures/latest")
    assert np.load("b.npy") == pytest.approx(np.load(room / "cube.npy")[..., band], abs=0.03)


def test_an_unknown_band_is_refused_with_the_choices(slopecam, room):
    outcome = slopecam("reconstruct -o b.png --channel 500", room / "captures/latest")
    assert outcome.status == 2
    assert "f8, nir; a wavelength in nanometres (415, 445" in outcome.stderr


def test_reconstruct_export_and_python_give_the_same_cube(slopecam, room):
    capture, cube = room / "captures/latest", np.load(room / "cube.npy")
    slopecam("reconstruct --solver linear -o again.npy", capture)
    assert np.load("again.npy") == pytest.approx(cube, abs=0.02)
    assert Path("again.bands.json").read_text() == (room / "cube.bands.json").read_text()
    tables = slopecam("export -o out", capture).stdout.decode().split()
    assert tables == [f"out/readings-{name}.csv" for name in NAMES]
    slopecam(f"reconstruct {tables[5]} --permutation out/permutation.txt --solver linear -o 5.npy")
    assert np.load("5.npy") == pytest.approx(cube[..., 5], abs=0.02)
    loaded = api.load(capture)
    *_, picture = api.solve(loaded, "linear")
    assert loaded.operator.forward(picture)[:, 5] == pytest.approx(loaded.values[:, 5], abs=0.3)


@pytest.mark.slow
def test_open_camera_gives_cubes_of_counts_without_a_card_and_resumes(tmp_path):
    (config := tmp_path / "rig.toml").write_text('sensor.chip = "as7341"\nsim.lux = 3000')
    with api.open_camera(config, tmp_path, sim=True) as camera:
        pictures = list(camera.start(size="8x8", ratio=0.5, solver="linear", stream=True))
        resumed = camera.resume(ratio=1)
    assert {each.shape for each in [*pictures, resumed]} == {(8, 8, 9)}
    assert resumed[..., 1:8].mean((0, 1)) == pytest.approx(
        pictures[-1][..., 1:8].mean((0, 1)), 0.02
    )
    assert '"unit": "counts"' in tifffile.tiffcomment(tmp_path / "latest/final.tif")


def test_calibrate_names_a_band_that_the_lamp_leaves_dark(slopecam, room):
    Path("led.toml").write_text('sensor.chip = "as7341"')
    led, daylight = (
        slopecam("calibrate --json --config", config, "--sim", room / "white.png").json
        for config in ("led.toml", room / "rig.toml")
    )
    assert ["little light at 415 nm" in each for each in led["warnings"]] == [True]
    assert not daylight["warnings"]
    assert 15 < led["settle_ms"] < 45


def test_a_dim_band_gains_from_the_others(tmp_path):
    shot = shoot(tmp_path, size="32x32", sensor=CHIP, sim={"lux": 3})
    *_, together = api.solve(api.load(shot.folder.path), "fast")
    *_, alone = api.solve(api.load(shot.folder.path, channel="f2"), "fast")
    truth = shot.bench.truth(2)
    assert matched_psnr(together[..., 1], truth) > matched_psnr(alone, truth) + 0.5


@pytest.mark.parametrize(
    ("cube", "message"),
    [(np.ones((8, 8)), "has shape"), (np.full((8, 8, 5), np.nan), "from 0 to 1")],
)
def test_a_scene_that_is_no_cube_of_reflectances_is_refused(tmp_path, cube, message):
    np.save(path := tmp_path / "scene.npy", cube)
    with pytest.raises(api.InputError, match=message):
        set_up(tmp_path, scene=path)


def test_a_colour_sensor_sees_a_cube_in_colour(tmp_path):
    bench = set_up(tmp_path, scene=chart(2), size="8x8", sensor={"chip": "tcs34725"}).bench
    colours = np.dstack([bench.truth(k) for k in (1, 2, 3)])[::2, ::2].reshape(16, 3)
    assert (colours / colours[12])[[0, 3, 5]].argmax(axis=1).tolist() == [0, 1, 2]
