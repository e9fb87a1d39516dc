"""slopecam link"""

import sys
from argparse import Namespace

import segno

from firmware_py.camera.client import ask
from firmware_py.cli.output import print_json, print_result, say, warn
from firmware_py.service.web.link import make_link

# The margin that the standard asks for, in modules.
_QUIET_ZONE = 4
# Black on white whatever the terminal's theme, since some phones cannot read a negative.
_COLOURS, _RESET = "\x1b[38;5;16;48;5;231m", "\x1b[0m"
_HALVES = " \N{LOWER HALF BLOCK}\N{UPPER HALF BLOCK}\N{FULL BLOCK}"


def run(args: Namespace) -> int:
    page = ask("link", renew=args.renew)
    link = make_link(page, args.host)
    if args.json:
        print_json({"link": link.url, "control": bool(page["secret"]), "warnings": link.warnings})
        return 0
    if link.is_reachable:
        print(_qr_code(link.url))
    print_result(link.url)
    if page["secret"]:
        say("whoever has this link can work the camera and delete captures. --renew replaces it.")
    warn(*link.warnings)
    return 0


def _qr_code(text: str) -> str:
    """Lines for a terminal. `ssh pi slopecam link` has none of its own, so that is not checked."""
    code = segno.make_qr(text)
    if not sys.stdout.encoding.lower().startswith("utf"):
        cells = ("\x1b[48;5;231m  ", "\x1b[48;5;16m  ")
        rows = code.matrix_iter(border=_QUIET_ZONE)
        return "\n".join("".join(cells[dark] for dark in row) + _RESET for row in rows)
    grid = list(code.matrix_iter(border=_QUIET_ZONE))
    grid.append(grid[0])  # The count is odd, and a character shows two rows.
    lines = (
        "".join(_HALVES[2 * upper + lower] for upper, lower in zip(*pair, strict=True))
        for pair in zip(grid[::2], grid[1::2], strict=True)
    )
    return "\n".join(f"{_COLOURS}{line}{_RESET}" for line in lines)
