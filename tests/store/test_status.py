import json

import msgspec
import pytest

from firmware_py.files.writing import holding
from firmware_py.store.manifest import Final, Result
from firmware_py.store.status import capture_status
from tests.rigs import shoot

RESULT = Result("fast", 50, 13, {"clipped": 1}, 0.1, 0.2, ["lost"], [Final("", "f.png", "f.tif")])


@pytest.fixture
def path(tmp_path):
    """Its journal has 13 patterns, and its manifest none."""
    return shoot(tmp_path, size="8x8", stream=False).folder.path


def status_with(path, **fields):
    manifest = path / "capture.json"
    manifest.write_text(json.dumps(json.loads(manifest.read_text()) | msgspec.to_builtins(fields)))
    return capture_status(path)


@pytest.mark.parametrize("state", ["queued", "done", "failed", "cancelled", "interrupted"])
def test_the_manifest_of_a_capture_at_rest_is_believed(path, state):
    fields = {"state": state, "patterns": 9, "frames": 20, "pictures": 3, "error": "b"}
    assert status_with(path, **fields).items() >= (fields | {"size": "8x8", "stage": None}).items()


def test_a_run_that_died_is_interrupted_and_counted_from_its_journal(path):
    status = status_with(path, state="running")
    assert (status["state"], status["patterns"]) == ("interrupted", 13)


def test_a_journal_that_a_crash_cut_anywhere_is_counted(path):
    journal, counts = (path / "journal.bin").read_bytes(), []
    for length in (*range(0, len(journal), 97), len(journal)):
        (path / "journal.bin").write_bytes(journal[:length])
        counts.append(status_with(path, state="running")["patterns"])
    assert (counts[0], counts[-1], counts) == (0, 13, sorted(counts))


@pytest.mark.parametrize("name", ["rows.npy", "permutation.npy"])
@pytest.mark.parametrize("length", [0, 20, -3])
def test_a_run_that_died_with_a_damaged_plan_is_still_counted(path, name, length):
    (path / name).write_bytes((path / name).read_bytes()[:length])
    status = status_with(path, state="running")
    assert (status["state"], status["patterns"]) == ("interrupted", 13)


def test_a_capture_that_a_process_holds_is_running_whatever_its_manifest_says(path):
    with holding(path, ""):
        status = status_with(path, state="interrupted")
    assert (status["state"], status["stage"]) == ("running", "solving")


@pytest.mark.parametrize(
    "fields",
    [{"format": 3}, {"frames": "9"}, {"settings": 3}, {"result": [1]}, {"state": "asleep"}],
    ids=str,
)
def test_a_damaged_capture_has_failed_and_says_why(path, fields):
    status = status_with(path, **fields)
    assert (status["state"], path.name in status["error"]) == ("failed", True)


@pytest.mark.parametrize("stored", [["dark"], ["dark", "lost"]], ids=["now", "by 0.1.0"])
def test_each_warning_is_given_once_and_none_of_a_picture_that_is_being_replaced(path, stored):
    fields = {"warnings": stored, "result": RESULT}
    assert status_with(path, state="done", **fields)["warnings"] == ["dark", "lost"]
    assert status_with(path, state="queued", **fields)["warnings"] == ["dark"]
