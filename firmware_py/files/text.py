"""Reading a user's text file, however it was saved, and quoting from it in a message."""

import codecs
import os
import re
from pathlib import Path

from firmware_py.base.errors import InputError

_SAMPLE_BYTES = 4096
_BLOCK_BYTES = 1 << 20
_LONGEST_QUOTE = 40

# UTF-32 comes first, because its little-endian mark begins with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
# Without a mark, the zero bytes of ASCII characters tell: which of every four bytes are zero.
_ZERO_BYTES = {
    (False, True, True, True): "utf-32-le",
    (True, True, True, False): "utf-32-be",
    (False, True, False, True): "utf-16-le",
    (True, False, True, False): "utf-16-be",
}
_SIGNATURES = {
    rb"PK\x03\x04": "a spreadsheet or an archive (.xlsx, .ods, .npz or .zip)",
    rb"\xd0\xcf\x11\xe0": "an Excel workbook (.xls)",
    rb"\x93NUMPY": "a NumPy array (.npy)",
    rb"MATLAB \d\.\d MAT-file|\x89HDF": "a MATLAB or HDF5 file (.mat or .h5)",
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\0|MM\0\*|BM.{4}\0{4}|RIFF.{4}WEBP": "an image",
    rb"\x1f\x8b|BZh\d1AY|\xfd7zXZ|\x28\xb5\x2f\xfd": "a compressed file",
    rb"%PDF-": "a PDF document",
}
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")
_LINE_ENDS = ("\r\r\n", "\r\n", "\r", "\x85", "\N{LINE SEPARATOR}", "\N{PARAGRAPH SEPARATOR}")


def read_text(path: Path, *, limit: int) -> str:
    """Read a file or pipe of at most `limit` bytes, in any usual encoding.

    Every line end becomes a newline. Raises InputError for a file that is missing or is not text.
    """
    try:
        text = _decode(path, _read_bytes(path, limit))
    except FileNotFoundError:
        raise InputError(f"there is no file {path}. Check its name and folder.") from None
    except IsADirectoryError:
        raise InputError(f"{path} is a folder. Name a file in it.") from None
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}.") from error
    # A power cut leaves zeros at the end, and DOS programs leave Ctrl-Z.
    text = text.rstrip("\0\x1a")
    if "\0" in text or _CONTROL.search(text, 0, _SAMPLE_BYTES):
        raise InputError(f"{path} holds binary data, not text. Save it as plain UTF-8 text.")
    for line_end in _LINE_ENDS:
        text = text.replace(line_end, "\n")
    # Joined files have a mark in the middle too.
    return text.replace("\ufeff", "")


def quoted(value: str) -> str:
    """Quote a user's text for a message: shortened, and with control characters escaped."""
    value = value.strip()
    return repr(value if len(value) <= _LONGEST_QUOTE else value[:_LONGEST_QUOTE] + "...")


def _read_bytes(path: Path, limit: int) -> bytearray:
    with path.open("rb") as file:
        content = bytearray(file.read(_SAMPLE_BYTES))
        for signature, kind in _SIGNATURES.items():
            if re.match(signature, content, re.DOTALL):
                raise InputError(f"{path} is {kind}, not text. Save its content as plain text.")
        # A pipe has no size, so it is counted as it comes.
        size = os.fstat(file.fileno()).st_size
        while max(size, len(content)) <= limit:
            if not (block := file.read(_BLOCK_BYTES)):
                return content
            content += block
    raise InputError(
        f"{path} is over the limit of {limit:,} bytes. Check that it is the right file."
    )


def _decode(path: Path, content: bytearray) -> str:
    if encoding := _wide_encoding(content):
        try:
            # Unlike bytes.decode, this forgives a last character that was cut in two.
            return codecs.getincrementaldecoder(encoding)().decode(content)
        except UnicodeDecodeError as error:
            raise InputError(
                f"{path} begins as {encoding.upper()} text, but byte {error.start} does not fit. "
                "Save it again as UTF-8."
            ) from None
    content = content.removeprefix(codecs.BOM_UTF8) if content[:3] == codecs.BOM_UTF8 else content
    try:
        return content.decode("utf-8")
    except UnicodeDecodeError:
        # Code pages agree on ASCII, and so on every number, column name and config key.
        return content.decode("cp1252", errors="replace")


def _wide_encoding(content: bytearray) -> str | None:
    """The UTF-16 or UTF-32 variant that the content is in, if any."""
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    sample = content[:_SAMPLE_BYTES].rstrip(b"\0")
    lanes = (sample[start::4] for start in range(4))
    first, second, third, fourth = (2 * lane.count(0) > len(lane) for lane in lanes)
    return _ZERO_BYTES.get((first, second, third, fourth))


def printable(text: str) -> str:
    """The text with control characters escaped, so that no file's name can steer a terminal."""
    return "".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in text)
