"""Every command's arguments and help. Nothing here may load NumPy, so that `status` is quick."""

import argparse

from firmware_py import __version__
from firmware_py.cli.arguments import camera, pictures
from firmware_py.cli.arguments.shared import Parser


def build_parser() -> Parser:
    parser = Parser(
        prog="slopecam",
        description="A camera with no lens: an LCD, one light sensor and a Raspberry Pi.",
        epilog="Try `slopecam capture --sim -o photo.png`, or `slopecam COMMAND --help`.",
    )
    parser.add_argument("--version", action="version", version=f"slopecam {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)

    def new(name: str, summary: str, *examples: str) -> Parser:
        command = commands.add_parser(
            name,
            help=summary,
            description=f"{summary[0].upper()}{summary[1:]}.",
            epilog="examples:\n" + "\n".join(f"  {example}" for example in examples),
            formatter_class=argparse.RawDescriptionHelpFormatter,
            allow_abbrev=False,  # A later flag could make a script's abbreviation ambiguous.
        )
        command.add_argument("--traceback", action="store_true", help="show where an error arose")
        return command

    camera.define(new)
    pictures.define(new)
    return parser
