"""slopecam compile"""

from argparse import Namespace

from firmware_py.base.errors import SlopecamError
from firmware_py.cli.output import print_result, say
from firmware_py.recon.registry import SOLVERS
from firmware_py.recon.warmup import cache_places, is_cached, warm_up
from kernels.cache import cache_folder, mismatches, unsaved

_REMEDY = "Set NUMBA_CACHE_DIR to a folder that you can write to, on a disk with room."


def run(args: Namespace) -> int:
    if not (folder := cache_folder()) and not is_cached():
        raise SlopecamError(f"no folder can hold the compiled kernels. {_REMEDY}")
    for name in SOLVERS:
        say(f"compiling the solver {name}")
        warm_up(name)
        if unsaved:
            reason = unsaved[0].strerror
            raise SlopecamError(f"cannot save the kernels in {folder} ({reason}). {_REMEDY}")
    if mismatches or not cache_places():
        # The camera still works, so this must not stop the installer.
        evidence = mismatches[0] if mismatches else "Numba never asked for it"
        say(
            f"the kernel cache does not work with this Numba ({evidence:.200}), so every picture "
            "waits for its kernels. Upgrade slopecam, or install an earlier Numba."
        )
        return 0
    print_result(f"the kernels are cached in {cache_places()}")
    return 0
