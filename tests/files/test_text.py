import os
import threading
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from firmware_py.base.errors import InputError
from firmware_py.files.text import quoted, read_text

TEXT = "# Größe in µW\nrow,reading\n0,1.5\n"
WIDE = ["utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"]


@pytest.fixture
def read(tmp_path):
    def read(content, limit=1000):
        (tmp_path / "file").write_bytes(content)
        return read_text(tmp_path / "file", limit=limit)

    return read


@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("encoding", ["utf-8", *WIDE])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r", "\r\r\n"])
def test_every_unicode_form_gives_the_same_text(read, mark, encoding, line_end):
    assert read((mark + TEXT.replace("\n", line_end)).encode(encoding)) == TEXT


def test_legacy_code_pages_keep_their_ascii(read):
    assert read(TEXT.encode("cp1252")) == TEXT
    assert read("# 測定\n0,1.5".encode("shift_jis")).endswith("\n0,1.5")


def test_what_a_power_cut_leaves_at_the_end_is_dropped(read):
    assert read(TEXT.encode() + bytes(500)) == TEXT
    assert read(TEXT.encode("utf-16")[:-1]) == TEXT[:-1]


@pytest.mark.parametrize(
    ("content", "kind"),
    [
        (b"PK\x03\x04", "xlsx"),
        (b"\x93NUMPY", "npy"),
        (b"MATLAB 5.0 MAT-file", "MATLAB"),
        (b"\x89PNG\r\n", "an image"),
        (bytes(range(256)), "binary"),
    ],
)
def test_a_binary_file_is_named_for_what_it_is(read, content, kind):
    with pytest.raises(InputError, match=kind):
        read(content)


def test_a_missing_file_and_a_folder_are_told_apart(tmp_path):
    with pytest.raises(InputError, match="no file"):
        read_text(tmp_path / "absent", limit=10)
    with pytest.raises(InputError, match="is a folder"):
        read_text(tmp_path, limit=10)


def test_the_limit_is_exact(read):
    assert read(b"1" * 10, limit=10) == "1" * 10
    with pytest.raises(InputError, match="limit of 10 bytes"):
        read(b"1" * 11, limit=10)


def test_a_pipe_is_read_within_the_limit(tmp_path):
    def through_pipe(limit):
        writer = threading.Thread(target=pipe.write_bytes, args=[b"1\n" * 3000])
        writer.start()
        try:
            return read_text(pipe, limit=limit)
        finally:
            writer.join()

    pipe = Path(tmp_path, "pipe")
    os.mkfifo(pipe)
    assert through_pipe(6000) == "1\n" * 3000
    with pytest.raises(InputError, match="limit"):
        through_pipe(5999)


@given(st.text(max_size=300))
def test_a_quoted_value_is_short_and_printable(value):
    assert quoted(value).isprintable()
    assert quoted("x" * 50 + value) == f"'{'x' * 40}...'"
