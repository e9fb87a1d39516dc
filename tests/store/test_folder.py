import json

import numpy as np
import pytest

from firmware_py.base.errors import InputError
from firmware_py.store.folder import CaptureFolder
from tests.rigs import set_up


def test_captures_of_one_second_get_folders_of_their_own_and_latest_is_the_newest(tmp_path):
    folders = [set_up(tmp_path, size="8x8").folder.path for _ in range(12)]
    assert sorted(set(folders)) == folders
    assert (tmp_path / "latest").resolve() == folders[-1]


def test_the_plan_is_stored_and_not_made_again_from_the_seed(tmp_path):
    folder = set_up(tmp_path, size="8x8", patterns="permuted").folder
    plan = folder.read_plan()
    manifest = folder.path / "capture.json"
    manifest.write_text(manifest.read_text().replace('"seed": 0', '"seed": 5'))
    assert np.array_equal(folder.read_plan().permutation, plan.permutation)
    assert np.array_equal(folder.read_plan().rows, plan.rows)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (json.dumps({"format": 99}), "Upgrade"),
        ("{", "damaged"),
        ("[]", "damaged"),
        ("{}", "damaged"),
    ],
)
def test_a_manifest_that_cannot_be_read_says_why(tmp_path, content, message):
    (tmp_path / "capture.json").write_text(content)
    with pytest.raises(InputError, match=message):
        CaptureFolder(tmp_path).read_manifest()
