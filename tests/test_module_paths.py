"""Modules that are named in strings, where neither an import error nor mypy would find a move."""

import importlib
import pkgutil
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
NAME = r"(firmware_py[\w.]*)"


def named_in(pattern, *globs):
    paths = (path for glob in globs for path in ROOT.glob(glob) if path.is_file())
    return {found for path in paths for found in re.findall(pattern, path.read_text(), re.M)}


FILES = ("firmware_py/**/*.py", "deploy/*", "systemd/*", "Makefile", "pyproject.toml")
RUN = named_in(rf'-m(?: |", "){NAME}', *FILES)
IMPORTED = {
    *map(":".join, named_in(rf'"[^"\n]*from {NAME} import (\w+)', *FILES)),
    *map(":".join, named_in(rf"^from {NAME} import (\w+)", "deploy/*")),
    *named_in(r'"(firmware_py[\w.]*:\w+)"', "pyproject.toml"),
}


@pytest.mark.parametrize("name", sorted(RUN))
def test_a_module_that_is_run_with_python_m_imports_and_has_a_main(name):
    path = Path(importlib.import_module(name).__file__)
    is_package = path.name == "__init__.py" and path.with_name("__main__.py").exists()
    assert is_package or 'if __name__ == "__main__":' in path.read_text()


@pytest.mark.parametrize("name", sorted(IMPORTED))
def test_a_name_that_a_script_or_a_child_process_imports_exists(name):
    assert callable(pkgutil.resolve_name(name))


def test_the_search_finds_the_unit_the_doctors_probe_the_solvers_launch_and_the_installer():
    # Units that are already installed name the console's module, so it can never move.
    assert {"firmware_py.hardware.panels.console", "firmware_py.recon.warmup"} <= RUN
    assert {"firmware_py.worker.process:main", "firmware_py.camera.config:load_config"} <= IMPORTED
