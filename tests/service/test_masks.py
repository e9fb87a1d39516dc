"""A user's masks through the daemon, which cannot read the user's files."""

import json
import socket
from contextlib import closing

import numpy as np

from firmware_py.camera.client import DaemonCamera
from firmware_py.imaging.formats import read_picture
from firmware_py.inputs.masks.shown import masks_to_show
from firmware_py.store.summary import JournalSummary
from tests.daemons import SLOW
from tests.rigs import set_up
from tests.score.captures import matched_psnr


def test_sigkill_loses_no_sample_of_the_masks_and_the_capture_is_finished(daemon, tmp_path):
    masks = masks_to_show(np.random.default_rng(0).random((220, 16, 16)))  # Over a line's limit.
    daemon.start(SLOW)
    with closing(DaemonCamera()) as camera:
        name = camera.capture({"solver": "fast"}, masks=masks)["id"]
    daemon.wait_for_patterns(name, 20)
    taken = daemon.status(name)["patterns"]
    daemon.kill()
    folder = daemon.folder(name)
    written = folder.journal.read_bytes()
    assert taken <= JournalSummary(folder, folder.read_manifest()).patterns < 220
    daemon.start(SLOW.replace("real_time = true", "real_time = false"))
    assert daemon.outcome(name)["result"]["used"] == 220
    assert folder.journal.read_bytes().startswith(written)
    assert np.array_equal(np.load(folder.path / "masks.npy"), masks)
    truth = set_up(tmp_path, size="16x16", panel={"width": 32, "height": 32}).bench.truth()
    assert matched_psnr(read_picture(folder.final_tif), truth) > 22


def test_masks_that_are_too_many_or_end_early_are_refused(daemon):
    assert "limit" in daemon.start().ask("capture", masks=[10**9, 16, 16])["error"]
    with daemon.connect() as connection, connection.makefile("rb") as lines:
        connection.sendall(b'{"command": "capture", "masks": [4, 8, 8]}\n' + bytes(100))
        connection.shutdown(socket.SHUT_WR)
        assert "after 100 of their 512 bytes" in json.loads(lines.readline())["error"]
    assert daemon.ask("list")["captures"] == []
