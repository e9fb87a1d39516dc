"""The entry point: run one command, and turn any failure into one message."""

import importlib
import os
import sys
from collections.abc import Sequence

from firmware_py.base.errors import exit_status, explain
from firmware_py.cli.arguments import build_parser
from firmware_py.cli.output import INTERRUPTED, say


def main(argv: Sequence[str] | None = None) -> int:
    args = build_parser().parse_args(argv)
    if args.command != "reconstruct":  # Only masks gain from BLAS's threads, which spin when idle.
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        # Each command imports only what it needs: Numba alone takes 90 MB.
        return importlib.import_module(f"firmware_py.cli.commands.{args.command}").run(args)
    except KeyboardInterrupt:
        return INTERRUPTED
    except BrokenPipeError:
        # Python would otherwise complain again, when it flushes on the way out.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except Exception as error:
        if args.traceback:
            raise
        say(explain(error))
        return exit_status(error)
