"""The ZIP file for a bug report."""

import io
import platform
import re
import sys
from collections.abc import Callable, Iterable
from importlib.metadata import distributions
from pathlib import Path
from zipfile import ZIP_DEFLATED, ZipFile

import msgspec

from firmware_py import __version__
from firmware_py.base.errors import InputError, explain
from firmware_py.camera.config import LARGEST_FILE, find_config
from firmware_py.files.text import printable, read_text
from firmware_py.service.doctor.checklist import run_checks
from firmware_py.store.status import capture_status

# The page's link may have been noted in a comment of the config.
_SECRET = re.compile(r"(?i)[0-9a-f]{32,}")


def bundle(
    sources: list[Path], config: Path | None, results: dict[str, bytes], warn: Callable[[str], None]
) -> bytes:
    """Pack the named `results` with their `sources`, the config, the versions and the checks.

    The first source is the readings. What cannot be read is left out with a warning.
    """
    sim = "" if capture_status(sources[0])["simulated"] else None
    checks = {"checks": run_checks(config, None, sim, lambda _: None)}
    doctor = msgspec.json.format(msgspec.json.encode(checks))
    texts = results | {"versions.txt": _versions().encode(), "doctor.json": doctor}
    try:
        if path := find_config(config):
            texts["config.toml"] = _SECRET.sub(
                "(left out)", read_text(path, limit=LARGEST_FILE)
            ).encode()
    except (InputError, OSError) as error:
        warn(f"the bundle lacks the config: {explain(error)}")
    buffer = io.BytesIO()
    # A Pi with no clock may date its files before 1980, which a ZIP cannot say.
    with ZipFile(buffer, "w", ZIP_DEFLATED, strict_timestamps=False) as archive:
        for name, content in texts.items():
            archive.writestr(name, content)
        for source in sources:
            for file in _files(source):
                try:
                    archive.write(file, printable(f"source/{file.relative_to(source.parent)}"))
                except OSError as error:
                    warn(f"the bundle lacks {explain(error)}")
    return buffer.getvalue()


def _files(source: Path) -> Iterable[Path]:
    """A file, or those of a folder, without links and hidden ones such as the page's secret."""
    found = sorted(source.iterdir()) if source.is_dir() else [source]
    return (p for p in found if p.is_file() and not (p.is_symlink() or p.name.startswith(".")))


def _versions() -> str:
    packages = {f"{each.name} {each.version}" for each in distributions()}
    ours = [f"slopecam {__version__}", f"Python {sys.version}", platform.platform(), ""]
    return "\n".join([*ours, *sorted(packages, key=str.lower), ""])
