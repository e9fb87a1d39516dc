"""`reconstruct --masks`, and the same from Python."""

from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image

from firmware_py.api import InputError, Measurements, Operator, solve
from firmware_py.base.size import Size
from firmware_py.evaluation.quality import psnr
from firmware_py.patterns.plan import make_plan
from firmware_py.recon.registry import SOLVERS
from tests.mask_sets import fourier_inverse, fourier_masks, random_masks, speckle_masks
from tests.recon.scenes import landscape, quality, readings_of

SIDE = 16
SCENE = landscape(SIDE, SIDE).astype(np.float64)
BINARY = random_masks("binary", 160, SIDE)
FOURIER = fourier_masks(3, 40, SIDE)
_PLAN = make_plan("zigzag", Size(SIDE, SIDE), 150)
HADAMARD = np.array([_PLAN.pattern(row) for row in _PLAN.rows])
LINE = "reconstruct readings.npy -o picture.npy --solver fast --masks"


@pytest.fixture
def run(slopecam):
    """Gives the picture, and what was said."""

    def run(masks, readings=None, flags=""):
        np.save("masks.npy", masks)
        np.save("readings.npy", np.tensordot(masks, SCENE) if readings is None else readings)
        outcome = slopecam(f"{LINE} masks.npy {flags}")
        return np.load("picture.npy") if outcome.status == 0 else None, outcome.stderr

    return run


@pytest.mark.parametrize("kind", ["binary", "grey", "signed"])
def test_random_masks_do_as_well_as_permuted_patterns_and_the_picture_is_unscaled(run, kind):
    scene, masks = landscape(32, 32), random_masks(kind, 400, 32)
    readings = np.tensordot(masks, scene.astype(float))
    picture, said = run(masks, readings, "--noise 0")
    assert psnr(picture, scene) > quality(scene, readings_of(scene, "permuted", 400 / 1024)) - 1
    assert abs(np.tensordot(masks, picture) - readings).max() < 1e-4 * abs(readings).max()
    assert "warning" not in said


@pytest.mark.parametrize("phases", [3, 4])
@pytest.mark.parametrize("noise", [0, 10])
def test_fourier_masks_beat_their_inverse_transform(run, phases, noise):
    masks = fourier_masks(phases, 40, SIDE)
    readings = np.random.default_rng(0).normal(np.tensordot(masks, SCENE), noise)
    picture, said = run(masks, readings)
    assert psnr(picture, SCENE) > psnr(fourier_inverse(readings, phases, SIDE), SCENE) + 0.5
    assert "warning" not in said


@pytest.mark.parametrize("solver", SOLVERS)
def test_every_solver_takes_masks_from_python(solver):
    operator = Operator(SCENE.shape, masks=BINARY)
    values = operator.forward(SCENE)
    assert np.allclose(values, np.tensordot(BINARY, SCENE), rtol=1e-4)
    assert np.allclose(operator.adjoint(values), np.tensordot(values, BINARY, 1), rtol=1e-4)
    *_, picture = solve(Measurements(operator, values), solver)
    assert np.std(picture - SCENE) < 0.7 * SCENE.std()


@pytest.mark.parametrize("count", [256, 600])
def test_as_many_masks_as_cells_or_more_give_the_scene_itself(run, count):
    picture, _ = run(random_masks("grey", count, SIDE), flags="--solver linear --noise 0")
    assert abs(picture - SCENE).max() < 0.5


@pytest.mark.parametrize("solver", ["fast", "linear"])
def test_smooth_speckle_does_not_magnify_the_noise(run, solver):
    masks = speckle_masks(200, SIDE)
    readings = np.tensordot(masks, SCENE)
    readings += np.random.default_rng(0).normal(0, 0.02 * readings.std(), 200)
    picture, _ = run(masks, readings, f"--solver {solver}")
    assert np.std(picture - SCENE) < 0.5 * SCENE.std()


@pytest.mark.parametrize("masks", [BINARY, FOURIER, HADAMARD])
@pytest.mark.parametrize(("sign", "word"), [(1, "offset"), (-1, "sign was turned")])
def test_an_offset_and_an_inverting_amplifier_are_undone(run, masks, sign, word):
    plain, _ = run(masks)
    picture, said = run(masks, 50_000 + sign * np.tensordot(masks, SCENE))
    assert np.std(picture - plain) < 0.1 * SCENE.std()
    assert picture.mean() == pytest.approx(SCENE.mean(), rel=0.05)
    assert word in said


def test_readings_in_the_wrong_order_are_called_so(run):
    _, said = run(BINARY, np.roll(np.tensordot(BINARY, SCENE), 7))
    assert "same order" in said


def test_late_readings_are_moved_back(run):
    late = np.roll(np.tensordot(BINARY, SCENE), 1)
    picture, said = run(BINARY, late)
    assert "--shift 1 if" in said
    assert np.array_equal(picture, run(BINARY[:-1])[0])
    assert np.array_equal(run(BINARY, late, "--shift 1")[0], run(BINARY[:-1])[0])


@pytest.mark.parametrize("masks", [FOURIER, speckle_masks(160, SIDE), 2.0 * BINARY - 1])
@pytest.mark.parametrize("shift", [1, 2])
def test_a_shift_is_named_for_other_masks_too(run, masks, shift):
    assert f"--shift {shift} if" in run(masks, np.roll(np.tensordot(masks, SCENE), shift))[1]


@pytest.mark.parametrize("scene", [np.ones_like(SCENE), np.arange(SIDE**2) % 97 == 5])
def test_a_blank_scene_and_stars_are_not_called_noise(run, scene):
    assert "warning" not in run(BINARY, np.tensordot(BINARY, scene.reshape(SIDE, SIDE) * 1.0))[1]


def test_a_box_through_hadamard_masks_is_no_shift_and_a_noisy_blank_is_no_fault(run):
    box = np.zeros_like(SCENE)
    box[8:12, 4:10] = 1
    assert "--shift" not in run(HADAMARD, np.tensordot(HADAMARD, box))[1]
    blank = np.random.default_rng(0).normal(BINARY.sum(axis=(1, 2)), 0.05)
    assert "warning" not in run(BINARY, blank)[1]


def test_pairs_follow_a_fading_lamp(run):
    masks = random_masks("grey", 160, SIDE) < 0.2
    both = np.c_[np.tensordot(masks, SCENE), np.tensordot(~masks, SCENE)]
    faded, _ = run(masks, both * np.linspace(1, 0.8, 160)[:, None], "--pairs")
    assert np.allclose(faded, run(masks, both, "--pairs")[0], atol=1)


@pytest.mark.parametrize(("masks", "offset"), [(BINARY, 0), (BINARY, 30), (FOURIER, 0)])
def test_single_readings_are_freed_of_a_lamps_drift(run, masks, offset):
    light = 1 + 0.1 * np.exp(-np.linspace(0, 3, len(masks)))
    picture, said = run(masks, np.tensordot(masks, SCENE) * light / light.mean() + offset)
    assert float(said.split("the light drifted by ")[1].split()[0]) == pytest.approx(9.2, abs=1.5)
    assert psnr(picture, SCENE) > psnr(run(masks)[0], SCENE) - 1.5


@pytest.mark.parametrize("masks", [BINARY, HADAMARD, np.eye(SIDE**2).reshape(-1, SIDE, SIDE)])
def test_a_shaded_scene_in_steady_light_is_neither_drift_nor_a_shift(run, masks):
    for scene in (SCENE, SCENE * np.linspace(1, 0.2, SIDE)[:, None]):
        assert run(masks, np.tensordot(masks, scene))[1].count("warning") == 0


def test_a_spike_and_a_dropped_frame_are_left_out_but_an_open_mask_is_not(run):
    masks = np.r_[np.ones_like(BINARY[:1]), BINARY]
    readings = np.tensordot(masks, SCENE)
    readings[[50, 90]] *= 3, 0
    picture, said = run(masks, readings)
    assert "2 of 161 readings are missing or left out: 2 outlying" in said
    assert psnr(picture, SCENE) > psnr(run(masks)[0], SCENE) - 1.5


def test_a_signal_that_the_masks_cannot_tell_is_given_by_its_flag(run):
    cells = np.eye(SIDE**2).reshape(-1, SIDE, SIDE)
    picture, _ = run(cells, 999 - SCENE.ravel(), "--signal inverted --solver linear")
    assert np.allclose(picture, SCENE - 999, atol=0.01)
    signed = 2.0 * BINARY - 1
    picture, _ = run(BINARY, np.tensordot(signed, SCENE), "--signal differences")
    assert np.allclose(picture, run(signed)[0], atol=0.01)


def test_masks_give_the_same_picture_however_they_are_saved(run, slopecam):
    readings = np.tensordot(BINARY, SCENE)
    expected, _ = run(BINARY, readings)
    enlarged = BINARY.repeat(2, axis=1).repeat(3, axis=2)
    for masks, flags in [
        (BINARY * np.uint8(255), ""),
        (np.moveaxis(BINARY, 0, 2), ""),
        (BINARY.reshape(160, -1), ""),
        (enlarged, "--size 16x16"),
    ]:
        assert np.allclose(run(masks, readings, flags)[0], expected, atol=0.01)
    Path("images").mkdir()
    Path("images/._0.png").touch()
    for number, mask in enumerate(BINARY):
        Image.fromarray(mask).convert(["1", "L", "RGB"][number % 3]).save(f"images/m{number}.png")
    assert slopecam(f"{LINE} images").status == 0
    assert np.allclose(np.load("picture.npy"), expected, atol=0.01)


def test_pairs_lost_readings_and_first(run):
    both = np.c_[np.tensordot(BINARY, SCENE), np.tensordot(~BINARY, SCENE)] + 900
    both[5, 1] = np.nan
    picture, said = run(BINARY, both, "--pairs --first 150")
    assert psnr(picture, SCENE) > psnr(run(BINARY[:149])[0], SCENE) - 2
    assert "1 of 150 readings" in said


@pytest.mark.parametrize("masks", [BINARY, np.moveaxis(BINARY, 0, 2), BINARY.reshape(160, -1)])
def test_a_run_that_stopped_early_uses_the_first_masks(run, masks):
    picture, said = run(masks, np.tensordot(BINARY[:110], SCENE))
    assert "the first 110 masks are used" in said
    assert np.allclose(picture, run(BINARY[:110])[0], atol=0.01)


def test_each_wavelength_gets_a_picture(run, slopecam):
    picture, _ = run(BINARY, np.outer(np.tensordot(BINARY, SCENE), [1, 2, 3, 4]))
    assert picture.mean(axis=(0, 1)) / SCENE.mean() == pytest.approx([1, 2, 3, 4], rel=0.01)
    for flags in ("-o a.png", "-o a.tif", "--channel 2"):
        assert slopecam(f"{LINE} masks.npy {flags}").status == 0
    assert (Image.open("a.png").mode, tifffile.imread("a.tif").shape) == ("L", (4, SIDE, SIDE))
    assert np.load("picture.npy").mean() == pytest.approx(2 * SCENE.mean(), rel=0.01)


@pytest.mark.parametrize(
    ("masks", "count", "flags", "message"),
    [
        (BINARY, 161, "", "there are 161 readings"),
        (BINARY[[0] * 160], 160, "", "all 160 masks are alike"),
        (BINARY, 320, "", "pass --pairs"),
        (BINARY, 160, "--size 12x12", "does not divide"),
        (BINARY, 160, "--patterns natural", "leave out --patterns"),
        (np.packbits(BINARY > 0, axis=2), 160, "", "numpy.unpackbits"),
        (np.packbits(BINARY > 0, axis=1), 160, "--size 16x16", "numpy.unpackbits"),
        (np.packbits(BINARY.reshape(160, -1) > 0, axis=1), 160, "", "numpy.unpackbits"),
        (BINARY * 0, 160, "", "every mask is black"),
        (np.where(BINARY, 1, np.nan), 160, "", "mask 0, counted from 0, has a value that is NaN"),
    ],
)
def test_masks_that_do_not_fit_are_refused_with_the_cause(run, masks, count, flags, message):
    picture, said = run(masks, np.ones(count), flags)
    assert picture is None
    assert message in said


def test_too_many_masks_are_refused_from_their_shape_alone(slopecam):
    with Path("masks.npy").open("wb") as file:
        header = {"descr": "|u1", "fortran_order": False, "shape": (5000, 256, 256)}
        np.lib.format.write_array_header_1_0(file, header)
    np.save("readings.npy", np.ones(5000))
    assert "over the limit of 4,096" in slopecam(f"{LINE} masks.npy").stderr


def test_python_refuses_masks_of_another_shape():
    with pytest.raises(InputError, match=r"\(patterns, 8, 16\)"):
        Operator((8, 16), masks=BINARY)
