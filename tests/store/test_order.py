"""The order of captures, `latest` and `finished`, whatever the clock and the file system do."""

import errno
import shutil
from datetime import datetime
from pathlib import Path

import pytest

from firmware_py.base.errors import InputError
from firmware_py.store import captures
from firmware_py.store.index import CaptureIndex, follow_alias
from tests.rigs import set_up


@pytest.fixture(params=["links", "no links"])
def index(request, tmp_path, monkeypatch):
    def refuse(*_):
        raise OSError(errno.EPERM, "Operation not permitted")

    if request.param == "no links":
        monkeypatch.setattr(Path, "symlink_to", refuse)
    return CaptureIndex(tmp_path)


@pytest.fixture
def add(tmp_path, monkeypatch):
    def add_in(year, finished=False):
        class Clock:
            now = staticmethod(lambda: datetime(year, 1, 1))

        monkeypatch.setattr(captures, "datetime", Clock)
        folder = set_up(tmp_path, size="8x8").folder
        if finished:
            folder.final_png.touch()
        return folder.path

    return add_in


def test_captures_keep_their_order_when_the_clock_steps_back(index, add):
    paths = [add(2027, finished=True), add(1971, finished=True), add(2026)]
    assert index.paths() == paths
    assert (index.find("latest"), index.find("finished")) == (paths[2], paths[1])
    assert follow_alias(index.root / "latest").resolve() == paths[2]
    assert follow_alias(index.root / "finished").resolve() == paths[1]


def test_captures_of_an_earlier_release_go_by_id_but_for_the_one_that_the_link_names(tmp_path, add):
    old = [add(2026), add(2025), add(2024)]
    for path in old:
        (path / "sequence").unlink()
    index, expected = CaptureIndex(tmp_path), [old[1], old[0], old[2]]
    assert index.paths() == expected
    expected.append(add(1999))
    assert index.paths() == expected


def test_finished_is_refused_until_a_capture_has_a_picture(index, add):
    add(2027)
    with pytest.raises(InputError, match="has a picture yet"):
        follow_alias(index.root / "finished")


def test_the_aliases_outlive_a_capture_that_is_removed_by_hand(index, add):
    first, second = add(2027, finished=True), add(2026, finished=True)
    index.relink()
    shutil.rmtree(second)
    assert [follow_alias(index.root / name) for name in ("latest", "finished")] == [first, first]


def test_a_users_own_file_is_not_replaced_by_a_link(tmp_path, add):
    (tmp_path / "finished").write_text("mine")
    add(2027, finished=True)
    add(2028)
    assert (tmp_path / "finished").read_text() == "mine"
