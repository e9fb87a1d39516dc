import numpy as np
import pytest
from msgspec.structs import replace

from firmware_py.base.size import Size
from firmware_py.hardware.panels.settings import PanelSettings
from firmware_py.hardware.sensors.settings import SensorSettings
from firmware_py.model.camera import as_seen, camera_operator
from firmware_py.model.optics import Optics, Psf, Spread
from firmware_py.patterns.plan import make_plan
from firmware_py.store.calibration import RigCalibration
from firmware_py.store.manifest import Hardware
from firmware_py.store.optics import falloff_map, psf_of
from tests.recon.scenes import landscape, through_sensor
from tests.rigs import set_up

PSF = Psf(Spread(2.1, 1.7), Spread(1.2, 2.6, 0.2))
RIG = Hardware(SensorSettings("tsl2591", distance_mm=40), PanelSettings(pitch_mm=0.1275))


def matrix_of(operator):
    columns = np.empty((operator.size.cells, operator.count), np.float32)
    for cell, column in zip(np.eye(operator.size.cells, dtype=np.float32), columns, strict=True):
        operator.forward(cell, column)
    return columns.T


@pytest.mark.parametrize("width", [1.2, 2.4, 4])
def test_a_box_is_the_mean_over_a_finer_grid(width):
    truth, seen = (through_sensor(landscape(256, 256), 96, each) for each in (0, width))
    assert np.std(as_seen(truth, Optics(Psf.box(width))) - seen) < 0.4 * np.std(truth - seen)


@pytest.mark.parametrize("rotation", [0, 90])
def test_the_rig_s_dimensions_give_the_optics_of_the_simulator(tmp_path, rotation):
    shot = set_up(
        tmp_path,
        size="64x64",
        sensor={"chip": "tsl2591"},
        panel={"rotation": rotation},
        as_built=True,
    )
    size, truth = Size(64, 64), shot.bench.truth()
    psf, vignetting = psf_of(shot.hardware, size), falloff_map(shot.hardware, size)
    seen = shot.bench.optics.cell_light[0].reshape(size.shape)

    def error(psf):
        ours = as_seen(truth, Optics(psf, vignetting))
        return np.std(np.diff(ours / ours.mean() - seen / seen.mean()))

    assert error(psf) < 0.8 * min(error(Psf.box(psf.width)), error(Psf(psf.down, psf.across)))


@pytest.mark.parametrize("size", [Size(16, 8), Size(12, 10)])
def test_the_operator_is_the_patterns_of_the_scene_as_seen(size):
    scene, vignetting = np.random.default_rng(0).random((2, *size.shape), np.float32)
    plan, optics = make_plan("variable", size, 50), Optics(PSF, vignetting)
    operator = camera_operator(plan, optics)
    values = operator.gain * matrix_of(operator) @ scene.ravel()
    assert values == pytest.approx(plan.values_of(as_seen(scene, optics).ravel()), abs=1e-3)


@pytest.mark.parametrize(("patterns", "error"), [("variable", 1e-3), ("permuted", 0.05)])
@pytest.mark.parametrize("size", [Size(16, 8), Size(12, 10)])
def test_it_knows_the_energy_of_its_rows(patterns, error, size):
    operator = camera_operator(make_plan(patterns, size, 80), Optics(PSF))
    assert abs((matrix_of(operator) ** 2).sum(axis=1) - operator.row_energies).mean() < error


def test_a_measured_axis_wins_over_an_earlier_box_and_turns_with_the_panel():
    calibration = RigCalibration(blur_pixels=8, psf_down=Spread(4, 2, 0.2))
    rig, size = replace(RIG, calibration=calibration), Size(60, 60)
    assert psf_of(rig, size) == Psf(Spread(2), Spread(1, 0.5, 0.2))
    turned = replace(rig, panel=replace(rig.panel, rotation=270))
    assert psf_of(turned, size) == Psf(Spread(1, 0.5, 0.2), Spread(2))
