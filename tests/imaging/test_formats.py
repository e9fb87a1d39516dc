import numpy as np
import pytest
from PIL import Image

from firmware_py.base.errors import InputError
from firmware_py.files.photos import read_photo
from firmware_py.files.writing import write_atomically
from firmware_py.imaging.formats import for_viewing, read_picture, write_picture

RAMP = np.linspace(0, 1, 256, dtype=np.float32).reshape(16, 16)


@pytest.mark.parametrize("picture", [RAMP * 7 - 1, np.dstack([RAMP, RAMP.T, RAMP * 1e6])])
def test_tiff_and_npy_keep_the_values(tmp_path, picture):
    write_picture(tmp_path / "a.TIF", picture)
    write_picture(tmp_path / "a.npy", picture)
    assert np.array_equal(read_picture(tmp_path / "a.TIF"), picture)
    assert np.array_equal(np.load(tmp_path / "a.npy"), picture)


def test_viewing_is_srgb_at_any_scale():
    picture = np.float32([[1, 1], [0.5, -1]])
    assert for_viewing(picture * 1e-9).tolist() == [[255, 255], [188, 0]]
    assert not for_viewing(picture * 0).any()


def test_one_glint_does_not_darken_the_picture():
    picture = np.ones((64, 64), np.float32)
    picture[3, 3] = 10
    assert for_viewing(picture).min() == 255


def test_photos_come_on_one_scale_and_upright(tmp_path):
    grey = np.uint8(RAMP * 255)
    Image.fromarray(grey.astype(np.uint16) * 257).save(tmp_path / "deep.png")
    Image.fromarray(grey).convert("RGBA").save(tmp_path / "alpha.png")
    exif = Image.Exif()
    exif[0x0112] = 3
    Image.fromarray(grey[::-1, ::-1]).save(tmp_path / "turned.png", exif=exif)
    for name in ("deep.png", "alpha.png", "turned.png"):
        assert np.array_equal(read_photo(tmp_path / name), grey)


def test_a_file_that_is_no_image_is_named(tmp_path):
    (tmp_path / "notes.png").write_text("hello")
    with pytest.raises(InputError, match=r"notes\.png.*not a PNG"):
        read_photo(tmp_path / "notes.png")


def test_a_failed_write_leaves_the_old_file_and_no_scrap(tmp_path, monkeypatch):
    def fail(_):
        raise OSError(28, "No space left on device")

    write_atomically(tmp_path / "a", b"old")
    monkeypatch.setattr("os.fsync", fail)
    with pytest.raises(OSError, match="No space"):
        write_atomically(tmp_path / "a", b"new", durable=True)
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"old"]
