import runpy
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest
from PIL import Image

from firmware_py.imaging.formats import read_picture
from tests.rigs import matched_psnr, set_up

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("small.toml").write_text('capture = {size = "12x8", ratio = 0.1, solver = "linear"}')
    monkeypatch.setenv("SLOPECAM_CONFIG", "small.toml")

    def run(line):
        monkeypatch.setattr(sys, "argv", line.split())
        return runpy.run_path(str(EXAMPLES / sys.argv[0]))

    return run


def test_the_time_lapse_saves_numbered_pictures(run):
    run("timelapse.py day --sim --count 2 --every 0")
    sizes = {path.name: Image.open(path).size for path in Path("day").iterdir()}
    assert sizes == {"0001.png": (12, 8), "0002.png": (12, 8)}


@pytest.mark.filterwarnings("ignore:FigureCanvasAgg is non-interactive")
def test_watching_ends_with_the_final_picture_on_show(run):
    plt.switch_backend("agg")
    names = run("watch.py --sim")
    plt.close(names["figure"])
    (drawn,) = names["axes"].images
    final = read_picture(Path("captures/latest/final.tif")).clip(0)
    assert names["number"] > 3
    assert np.allclose(drawn.get_array() ** 2.2, final / final.max(), atol=1e-5)


def test_the_adaptive_masks_give_the_scene(run, tmp_path):
    picture = run("adaptive.py --sim")["picture"]
    assert Image.open("adaptive.png").size == (32, 32)
    assert matched_psnr(picture, set_up(tmp_path, size="32x32").bench.truth()) > 20
