"""The priors that `evaluate --prior` names: ours, or a function in the user's own file."""

import runpy
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from firmware_py.base.errors import InputError
from firmware_py.recon.options import PriorFunction
from firmware_py.recon.registry import PRIORS


@dataclass(frozen=True)
class _UsersPrior:
    """Prints as the user named it, and names itself if it fails."""

    name: str
    function: PriorFunction = field(compare=False)

    def __call__(self, picture: Any, strength: float) -> Any:
        try:
            return self.function(picture, strength)
        except Exception as error:
            raise InputError(f"the prior {self.name} failed: {error!r}") from error

    def __str__(self) -> str:
        return self.name


def find_prior(name: str) -> str | PriorFunction:
    """One of `PRIORS`, or the function that FILE.py:FUNCTION names. That file is run."""
    if name.lower() in PRIORS:
        return name.lower()
    path, _, function = name.rpartition(":")
    if not path:
        names = ", ".join(PRIORS)
        raise InputError(f"there is no prior {name!r}: use FILE.py:FUNCTION, or one of {names}.")
    if not Path(path).is_file():
        raise InputError(f"--prior: there is no file {path}.")
    try:
        found = runpy.run_path(path).get(function)
    except Exception as error:
        raise InputError(f"--prior: running {path} failed: {error!r}") from error
    if not callable(found):
        raise InputError(f"--prior: {path} has no function {function!r}.")
    return _UsersPrior(name, found)
