"""Who may import whom. The modules at the top of firmware_py serve all, but for api."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

import firmware_py

SOURCE = Path(firmware_py.__file__).parent
FOLDERS = {path.parent.name for path in SOURCE.glob("*/__init__.py")} | {"kernels"}
MAY_IMPORT = {
    "sensing": {"kernels"},
    "recon": {"sensing", "kernels"},
    "hardware": set(),
    "sim": {"hardware"},
    "capture": {"sensing", "recon", "hardware", "sim"},
    "service": {"capture", "sensing", "recon", "hardware"},
    "evaluation": {"recon", "sensing", "kernels"},
}


def imported_by(folder):
    text = "\n".join(path.read_text() for path in folder.rglob("*.py"))
    return set(re.findall(r"^\s*(?:from|import) (?:firmware_py\.)?(\w+)", text, re.MULTILINE))


@pytest.mark.parametrize("name", MAY_IMPORT)
def test_a_folder_imports_only_what_lies_below_it(name):
    assert imported_by(SOURCE / name) & FOLDERS <= MAY_IMPORT[name] | {name}


def test_nothing_inside_leans_on_the_public_names():
    assert "api" not in imported_by(SOURCE)


def test_kernels_know_nothing_of_the_camera():
    assert "firmware_py" not in "".join(p.read_text() for p in SOURCE.parent.glob("kernels/*.py"))


@pytest.mark.parametrize(
    ("module", "heavy"),
    [
        ("firmware_py.cli.direct, firmware_py.cli.commands.serve", "numba"),
        ("firmware_py.cli.commands.evaluate", "matplotlib"),
    ],
)
def test_heavy_libraries_load_only_where_they_are_needed(module, heavy):
    code = f"import sys, {module}; sys.exit({heavy!r} in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
