import pytest

from firmware_py.files.writing import holding
from firmware_py.store.index import CaptureIndex
from firmware_py.store.usage import folder_bytes, free_space, thin_anytime_images

IMAGE = 4096
KEPT = ("journal.bin", "final.png", "capture.json", "latest.png", "progress/notes.png")


@pytest.fixture
def captures(tmp_path):
    """Three, with 32 anytime images each."""
    for name in "abc":
        (tmp_path / name / "progress").mkdir(parents=True)
        for file in [*KEPT, *(f"progress/{number:04}.png" for number in range(1, 33))]:
            (tmp_path / name / file).write_bytes(b"x" * IMAGE)
    return [tmp_path / name for name in "abc"]


def numbers(capture):
    return sorted(int(path.stem) for path in capture.glob("progress/0*.png"))


@pytest.mark.parametrize(
    ("room", "left"),
    [(96, [32, 32, 32]), (95, [16, 32, 32]), (60, [4, 16, 32]), (32, [0, 0, 32]), (0, [0, 0, 0])],
)
def test_old_captures_are_thinned_first_and_lose_nothing_else(captures, room, left):
    thin_anytime_images(captures, room * IMAGE)
    assert [len(numbers(capture)) for capture in captures] == left
    assert all((capture / name).exists() for capture in captures for name in KEPT)


@pytest.mark.parametrize(("limit", "left"), [("none", 96), (0.39, 80)])
def test_the_limit_is_in_megabytes(captures, tmp_path, limit, left):
    free_space(CaptureIndex(tmp_path), limit)
    assert sum(len(numbers(capture)) for capture in captures) == left


def test_what_stays_is_evenly_spaced_and_ends_with_the_last(captures):
    thin_anytime_images(captures, 60 * IMAGE)
    assert numbers(captures[0]) == [8, 16, 24, 32]


def test_a_running_capture_and_what_a_link_leads_to_are_left_alone(captures, tmp_path):
    (captures[1] / "progress").rename(outside := tmp_path / "outside")
    (captures[1] / "progress").symlink_to(outside)
    with holding(captures[0], ""):
        thin_anytime_images(captures, 0)
    assert [len(numbers(capture)) for capture in captures] == [32, 32, 0]
    assert [folder_bytes(capture) // IMAGE for capture in captures] == [37, 4, 5]
