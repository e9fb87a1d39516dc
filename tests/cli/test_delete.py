import shutil
from pathlib import Path

import pytest

from firmware_py.files.writing import holding
from tests.rigs import set_up


@pytest.fixture
def ids(slopecam):
    """Three captures, of which the first two have a picture."""
    names = []
    for has_picture in (True, True, False):
        folder = set_up(Path("captures"), size="8x8").folder
        names.append(folder.id)
        if has_picture:
            folder.final_png.write_bytes(bytes(50_000))
    return names


def listed(slopecam):
    return [each["id"] for each in slopecam("list --json").json["captures"]]


def everything():
    return sorted(Path().rglob("*"))


def test_several_go_at_once_and_the_links_follow(slopecam, ids):
    sizes = [each["bytes"] for each in slopecam("list --json").json["captures"]]
    files = filter(Path.is_file, Path("captures", ids[0]).iterdir())
    assert sizes[0] == sum(path.stat().st_size for path in files)
    assert f"{round(sizes[0] / 1000)} kB".encode() in slopecam("list").stdout
    deleted = slopecam(f"delete latest captures/{ids[1]}/ captures/finished --json").json["deleted"]
    assert deleted == [{"id": ids[n], "bytes": sizes[n]} for n in (2, 1)]
    assert {path.resolve().name for path in Path("captures").iterdir()} == {ids[0]}
    assert Path("captures/latest").is_dir()
    assert Path("captures/finished").is_dir()
    assert slopecam("delete", ids[0]).status == 0
    assert not list(Path("captures").iterdir())


@pytest.mark.parametrize(
    "name",
    [
        *("..", ".", "", "captures", "captures/..", "captures/.", "captures/latest/..", "nothing"),
        *("inward", "captures/inward/", "outward", "captures/outward", "plain", "other/kept"),
        *("../other/kept", "captures/../other/kept", "captures/latest/progress", "x" * 5000),
    ],
    ids=lambda name: name[:30],
)
def test_what_is_no_capture_of_the_folder_is_refused_with_all_the_rest(slopecam, ids, name):
    shutil.copytree(Path("captures", ids[0]), "other/kept")
    Path("captures/outward").symlink_to("../other/kept")
    Path("captures/inward").symlink_to(ids[1])
    Path("captures/plain").mkdir()
    before = everything()
    assert slopecam("delete", ids[0], name).status == 2
    assert everything() == before


def test_a_link_inside_a_capture_is_not_followed(slopecam, ids):
    Path("captures", ids[0], "link").symlink_to(f"../{ids[1]}")
    slopecam("delete", ids[0])
    assert listed(slopecam) == ids[1:]


def test_a_running_capture_is_refused_with_all_the_rest(slopecam, ids):
    with holding(Path("captures", ids[2]), ""):
        outcome = slopecam("delete", *ids)
    assert (outcome.status, f"slopecam cancel {ids[2]}" in outcome.stderr) == (1, True)
    assert listed(slopecam) == ids


def test_a_delete_that_dies_half_way_shows_nothing_and_is_finished_later(slopecam, ids):
    def die(path, **_):
        (path / "journal.bin").unlink()
        raise KeyboardInterrupt

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(shutil, "rmtree", die)
        assert slopecam("delete", ids[1]).status == 130
    (leftover,) = Path("captures").glob(".*")
    assert listed(slopecam) == [ids[0], ids[2]]
    assert slopecam("status finished --json").json["id"] == ids[0]
    assert slopecam("status", leftover.name).status == 2
    set_up(Path("captures"), size="8x8")
    assert not leftover.exists()
