import json
import shutil

import numpy as np
import pytest
from msgspec.structs import replace

from firmware_py import __version__
from firmware_py.base.errors import InputError
from firmware_py.inputs.load import load_source
from firmware_py.inputs.source import TableOptions
from firmware_py.preprocess.capture_reader import CaptureReader
from firmware_py.store.folder import CaptureFolder
from tests.compatibility.release import CAPTURES
from tests.rigs import Shot, shoot, solve
from tests.score.captures import matched_psnr

KINDS = {
    "zeroed": lambda data, start, end: data[:start] + bytes(end - start) + data[end:],
    "cut": lambda data, start, end: data[:start] + data[end:],
    "doubled": lambda data, start, end: data[:end] + data[start:],
}


def finished(root, **options):
    shot = shoot(root, **options)
    manifest = replace(shot.folder.read_manifest(), state="done", frames=shot.frames())
    shot.folder.write_manifest(manifest)
    return shot


@pytest.fixture(scope="module")
def shots(tmp_path_factory):
    root = tmp_path_factory.mktemp("whole")
    return {
        "streamed": finished(root, size="16x16", ratio=0.6),
        "masks": finished(root, masks=np.random.default_rng(0).random((60, 8, 8)) < 0.5),
    }


def copy_of(shot, root):
    return Shot(
        CaptureFolder(shutil.copytree(shot.folder.path, root / "a")), shot.bench, shot.hardware
    )


def spoil(path, kind, count):
    """Damage the file in `count` ways in turn: at its start, at its end, and anywhere."""
    whole, random = path.read_bytes(), np.random.default_rng(len(kind))
    for number in range(count):
        length = int(random.integers(len(whole) // 50, len(whole) // 5))
        start = [0, len(whole) - length, random.integers(len(whole) - length)][min(number, 2)]
        if (damaged := KINDS[kind](whole, start, start + length)) != whole:
            path.write_bytes(damaged)
            yield


def opened(shot):
    return load_source(shot.folder.path, TableOptions()).preprocessed


def psnr(shot, preprocessed):
    return matched_psnr(solve(preprocessed.measurements), shot.bench.truth())


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("name", ["capture.json", "rows.npy", "permutation.npy"])
def test_a_file_that_can_be_made_again_is_named_and_costs_nothing(shots, tmp_path, name, kind):
    whole, shot = CaptureReader(shots["streamed"].folder), copy_of(shots["streamed"], tmp_path)
    for _ in spoil(shot.folder.path / name, kind, 25):
        reader = CaptureReader(shot.folder)
        assert reader.manifest == whole.manifest
        assert np.array_equal(reader.plan.rows, whole.plan.rows)
        assert np.array_equal(reader.plan.permutation, whole.plan.permutation)
        if not reader.damage:  # Doubled spaces or keys change nothing in JSON.
            assert json.loads((shot.folder.path / name).read_bytes())
        assert all(name in sentence for sentence in reader.damage)


@pytest.mark.parametrize("kind", KINDS)
def test_a_damaged_journal_is_named_and_gives_the_picture_of_what_is_whole(shots, tmp_path, kind):
    shot = copy_of(shots["streamed"], tmp_path)
    whole = psnr(shot, opened(shot))
    for _ in spoil(shot.folder.journal, kind, 3):
        preprocessed = opened(shot)
        assert "journal.bin is damaged" in preprocessed.warnings[0]
        if kind == "doubled":
            assert psnr(shot, preprocessed) == whole
        elif not np.isin(shot.summary().plan.rows[:40], shot.summary().remaining).any():
            assert psnr(shot, preprocessed) > whole - 3  # The first patterns hold most of it.


@pytest.mark.parametrize("kind", KINDS)
def test_damaged_masks_cost_only_their_own_readings(shots, tmp_path, kind):
    whole, shot = CaptureReader(shots["masks"].folder).plan, copy_of(shots["masks"], tmp_path)
    for _ in spoil(shot.folder.path / "masks.npy", kind, 10):
        reader = CaptureReader(shot.folder)
        rows = np.setdiff1d(reader.readings().plan.rows, whole.reference_row)
        assert np.array_equal(reader.plan.masks[rows], whole.masks[rows])
        assert len(rows) >= 45
        assert "masks.npy is damaged" in reader.damage[0]


@pytest.mark.parametrize("lost", [6000, 8192])
def test_a_resume_takes_again_what_the_start_of_a_journal_lost(shots, tmp_path, lost):
    shot = copy_of(shots["streamed"], tmp_path)
    whole = shot.psnr()
    shot.folder.journal.write_bytes(KINDS["zeroed"](shot.folder.journal.read_bytes(), 0, lost))
    assert len(shot.summary().remaining)
    assert shot.record().warnings() == []
    assert shot.psnr() > whole - 1


def test_a_journal_written_twice_over_reads_as_it_did(shots, tmp_path, monkeypatch):
    monkeypatch.setattr("firmware_py.store.journal._PORTION_BYTES", 1000)
    shot = copy_of(shots["streamed"], tmp_path)
    whole = shot.journal()
    shot.folder.journal.write_bytes(2 * shot.folder.journal.read_bytes())
    assert all(map(np.array_equal, shot.journal(), whole))


def test_a_record_that_a_power_cut_tore_is_no_damage_before_or_after_a_resume(shots, tmp_path):
    shot = copy_of(shots["streamed"], tmp_path)
    shot.folder.write_manifest(replace(shot.folder.read_manifest(), state="running"))
    shot.folder.journal.write_bytes(shot.folder.journal.read_bytes()[:-3001] + bytes(500))
    assert CaptureReader(shot.folder).damage == []
    assert CaptureReader(shot.record().folder).damage == []


def test_damage_to_the_first_records_of_format_1_is_named_though_no_frame_is_lost(tmp_path):
    folder = CaptureFolder(shutil.copytree(CAPTURES / "raster", tmp_path / "a"))
    folder.journal.write_bytes(KINDS["zeroed"](folder.journal.read_bytes(), 0, 64))
    assert "bytes cannot be read" in CaptureReader(folder).damage[0]


def test_a_capture_with_no_journal_left_says_so(shots, tmp_path):
    shot = copy_of(shots["streamed"], tmp_path)
    shot.folder.journal.unlink()
    with pytest.raises(InputError, match=r"journal\.bin is damaged"):
        opened(shot)


def test_captures_of_earlier_releases_are_whole_and_new_ones_name_their_version(shots):
    stored = list(CAPTURES.parent.rglob("capture.json"))
    assert stored
    assert [CaptureReader(CaptureFolder(path.parent)).damage for path in stored] == [[]] * len(
        stored
    )
    assert shots["masks"].folder.read_manifest().version == __version__
