"""Programs that some tests need, and that a Pi may lack."""

import os
import shutil

import pytest


def needs(program: str) -> pytest.MarkDecorator:
    """Skip a test where the program is missing, but let it fail in CI."""
    excused = not shutil.which(program) and not os.environ.get("CI")
    return pytest.mark.skipif(excused, reason=f"there is no {program}")
