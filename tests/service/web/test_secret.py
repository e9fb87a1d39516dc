import errno
import os

import pytest

from firmware_py.service.web.secret import FILE_NAME, Secret


def test_it_is_private_and_lasts_until_it_is_replaced(tmp_path):
    secret = Secret(tmp_path)
    old = secret.value
    assert (tmp_path / FILE_NAME).stat().st_mode & 0o777 == 0o600
    assert Secret(tmp_path).matches(old)
    secret.replace()
    assert not secret.matches(old)
    assert Secret(tmp_path).matches(secret.value)
    assert [path.name for path in tmp_path.iterdir()] == [FILE_NAME]


@pytest.mark.parametrize("content", [b"", b"1234", b"\xff" * 32])
def test_a_damaged_file_does_not_make_a_weak_secret(tmp_path, content):
    Secret(tmp_path)
    (tmp_path / FILE_NAME).write_bytes(content)
    assert len(bytes.fromhex(Secret(tmp_path).value)) == 16


def test_one_that_others_could_read_is_replaced(tmp_path):
    old = Secret(tmp_path).value
    (tmp_path / FILE_NAME).chmod(0o644)
    assert not Secret(tmp_path).matches(old)


def test_on_a_full_disk_it_works_until_a_restart_and_the_old_one_stays_dead(tmp_path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    secret = Secret(tmp_path)
    old = secret.value
    monkeypatch.setattr(os, "fsync", full)
    secret.replace()
    assert "until the daemon restarts: no space left" in secret.warning
    assert (secret.matches(secret.value), secret.matches(old)) == (True, False)
    assert not list(tmp_path.iterdir())


def test_it_is_not_written_to_a_disk_that_has_no_permissions(tmp_path, monkeypatch):
    fstat = os.fstat
    monkeypatch.setattr(os, "fstat", lambda file: (os.fchmod(file, 0o755), fstat(file))[1])
    assert "can be private" in Secret(tmp_path).warning
    assert not list(tmp_path.iterdir())
