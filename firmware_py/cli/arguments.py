"""Every command's arguments and help."""

import argparse
from collections.abc import Callable
from functools import partial
from pathlib import Path

from firmware_py import __version__
from firmware_py.choices import HADAMARD_SETS, PATTERN_SETS
from firmware_py.cli import values
from firmware_py.cli.gains import awbgains
from firmware_py.recon.options import DEFAULT_SOLVER, SOLVERS

Parser = argparse.ArgumentParser
NewCommand = Callable[..., Parser]

_IMAGE_HELP = "PNG or JPEG to look at, TIFF or NPY for linear values, or - for a PNG on stdout"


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

    for define in (
        _capture,
        _resume,
        _queries,
        _reconstruct,
        _patterns,
        _export,
        _evaluate,
        _serve,
        _upkeep,
    ):
        define(new)
    return parser


def _capture(new: NewCommand) -> None:
    command = new(
        "capture",
        "take a picture",
        "slopecam capture -o photo.png",
        "slopecam capture --size 128x128 --ratio 0.1 -o photo.tif",
        "ssh pi slopecam capture --time 5min -o - > photo.png",
        "slopecam capture --sim holiday.jpg -o photo.png    # no hardware needed",
    )
    add = command.add_argument
    add("-o", "--output", metavar="IMAGE", help=_IMAGE_HELP)
    add("--size", type=values.size, metavar="WxH", help="cells across and down (64x64)")
    add("--ratio", type=values.ratio, metavar="R", help="patterns for each cell, up to 1 (0.2)")
    _add_choice(command, "--patterns", PATTERN_SETS, "the pattern set (variable)")
    add("--seed", type=values.seed, metavar="N", help="for the patterns' random order (0)")
    add("--pairs", action="store_true", default=None, help="show each complement too")
    add("--early", action="store_true", default=None, help="halve the wait for a slow panel")
    _add_choice(command, "--solver", SOLVERS, f"for the final picture ({DEFAULT_SOLVER})")
    _add_awbgains(command)
    turns, switch = (0, 90, 180, 270), argparse.BooleanOptionalAction
    add("--rotation", type=int, choices=turns, help="turn the picture clockwise")
    add("--hflip", action=switch, help="mirror the picture left to right")
    add("--vflip", action=switch, help="mirror the picture top to bottom")
    add("--roi", metavar="X,Y,W,H", help="the part of the panel to use, in fractions (0,0,1,1)")
    add("--time", type=values.duration, metavar="T", help="as many patterns as fit, such as 5min")
    _add_detach(command)
    _add_camera(command)
    _add_json(command)


def _resume(new: NewCommand) -> None:
    command = new(
        "resume",
        "finish a capture, or add patterns to it",
        "slopecam resume -o photo.png",
        "slopecam resume 20270314-091500 --ratio 0.4 -o photo.png",
    )
    _add_id(command, "the newest")
    command.add_argument("-o", "--output", metavar="IMAGE", help=_IMAGE_HELP)
    command.add_argument("--ratio", type=values.ratio, metavar="R", help="the ratio to reach")
    _add_detach(command)
    _add_camera(command)
    _add_json(command)


def _queries(new: NewCommand) -> None:
    status = new(
        "status",
        "show how a capture stands, follow it, or fetch its picture",
        "slopecam status --follow",
        "ssh pi slopecam status 20270314-091500 -o - > photo.png",
    )
    _add_id(status, "the running one, else the newest")
    status.add_argument("-f", "--follow", action="store_true", help="show progress until it ends")
    status.add_argument("-o", "--output", metavar="IMAGE", help=f"follow, then save: {_IMAGE_HELP}")
    listing = new("list", "list the captures", "slopecam list")
    cancel = new("cancel", "stop a capture, and keep its picture so far", "slopecam cancel")
    _add_id(cancel, "the running one")
    for command in (status, listing, cancel):
        command.add_argument("--captures", type=Path, metavar="DIR", help="look here instead")
        _add_json(command)


def _serve(new: NewCommand) -> None:
    command = new(
        "serve",
        "run the daemon, which owns the camera and works through a queue of captures",
        "slopecam serve --http 8080",
        "SLOPECAM_SOCKET=slopecam.sock slopecam serve --sim    # no hardware needed",
    )
    _add_camera(command)
    command.add_argument("--http", metavar="HOST:PORT", help="serve the preview page here")


def _upkeep(new: NewCommand) -> None:
    doctor = new(
        "doctor",
        "check the config, the service, the hardware and the disk, and say how to fix them",
        "slopecam doctor",
        "slopecam doctor --sim --json    # no hardware needed",
    )
    calibrate = new(
        "calibrate",
        "measure the panel, and from a white card the fall-off, for later captures",
        "slopecam calibrate          # with a white card filling the view",
        "slopecam calibrate --sim    # a simulated rig and card",
    )
    for command in (doctor, calibrate):
        _add_camera(command)
        _add_json(command)
    new("compile", "compile the kernels now, so that no picture waits for them", "slopecam compile")


def _reconstruct(new: NewCommand) -> None:
    command = new(
        "reconstruct",
        "make a picture from a capture or a table of readings",
        "slopecam reconstruct captures/latest -o photo.tif",
        "slopecam reconstruct readings.csv --size 64x64 --first 400 -o photo.png",
        "slopecam reconstruct log.txt --patterns zigzag --pairs -o photo.png",
        "slopecam reconstruct captures/latest --solver slope --progress steps -o photo.png",
    )
    add = command.add_argument
    add("source", type=Path, metavar="SOURCE", help="a capture folder or a readings table")
    add("-o", "--output", required=True, metavar="IMAGE", help=_IMAGE_HELP)
    add("--size", type=values.size, metavar="WxH", help="a table's cells across and down")
    add("--permutation", type=Path, metavar="FILE", help="each cell's Hadamard column")
    _add_choice(command, "--patterns", HADAMARD_SETS, "the order of a bare list of numbers")
    add("--seed", type=values.seed, default=0, metavar="N", help="the seed of that order (0)")
    add("--pairs", action="store_true", help="the list has pattern and complement in turn")
    add("--first", type=values.count, metavar="N", help="use only the first N patterns")
    _add_choice(command, "--solver", SOLVERS, f"the method ({DEFAULT_SOLVER})")
    _add_solver_options(command)
    _add_channel(command)
    _add_awbgains(command)
    add("--progress", type=Path, metavar="DIR", help="save every iteration here")
    _add_json(command)


def _patterns(new: NewCommand) -> None:
    command = new(
        "patterns",
        "write a pattern set, for a rig that other software drives",
        "slopecam patterns -o plan --size 64x64 --ratio 0.2",
        "slopecam patterns -o plan --size 32x32 --ratio 1 --patterns zigzag --frames",
    )
    add = command.add_argument
    add("-o", "--output", type=Path, required=True, metavar="DIR", help="the folder to write")
    add("--size", type=values.size, required=True, metavar="WxH", help="cells across and down")
    add("--ratio", type=values.ratio, required=True, metavar="R", help="patterns for each cell")
    _add_hadamard_set(command)
    add("--frames", action="store_true", help="write each pattern as a PNG too")


def _export(new: NewCommand) -> None:
    command = new(
        "export",
        "write a capture's calibrated readings as a table",
        "slopecam export captures/latest -o table",
        "slopecam reconstruct table/readings.csv --permutation table/permutation.txt -o photo.png",
    )
    add = command.add_argument
    add("capture", type=Path, metavar="CAPTURE", help="a capture folder")
    _add_channel(command)
    add("-o", "--output", type=Path, required=True, metavar="DIR", help="the folder to write")


def _evaluate(new: NewCommand) -> None:
    command = new(
        "evaluate",
        "score solvers on known images, measured without noise",
        "slopecam evaluate cat.png dog.png --ratio 0.04 0.1",
        "slopecam evaluate cat.png --ratio 0.1 --patterns permuted --solver slope fast",
    )
    add = command.add_argument
    add("images", type=Path, nargs="+", metavar="IMAGE", help="one pixel is one cell")
    several = partial(add, nargs="+", action="extend")
    several("--ratio", type=values.ratio, required=True, metavar="R", help="patterns for each cell")
    _add_hadamard_set(command)
    solvers = f"any of {', '.join(SOLVERS)} ({DEFAULT_SOLVER})"
    several("--solver", type=str.lower, choices=SOLVERS, metavar="NAME", help=solvers)
    _add_solver_options(command)
    _add_json(command)


def _add_id(command: Parser, default: str) -> None:
    command.add_argument("id", nargs="?", metavar="ID", help=f"a capture or its folder ({default})")


def _add_channel(command: Parser) -> None:
    text = "a channel, such as infrared or clear; a sensor's name or port; or SENSOR.CHANNEL"
    command.add_argument("--channel", metavar="NAME", help=text)


def _add_awbgains(command: Parser) -> None:
    text = "white balance of a PNG or JPEG: red and blue gains, 1,1 for none, or auto"
    command.add_argument("--awbgains", type=awbgains, metavar="R,B", help=text)


def _add_detach(command: Parser) -> None:
    command.add_argument("--detach", action="store_true", help="print the ID, and do not wait")


def _add_camera(command: Parser) -> None:
    add = command.add_argument
    add("--sim", nargs="?", const="", metavar="SCENE", help="simulate a rig, facing a photograph")
    add("--captures", type=Path, metavar="DIR", help="where captures are kept (captures)")
    add("--config", type=Path, metavar="FILE", help="the TOML config, which flags override")


def _add_hadamard_set(command: Parser) -> None:
    _add_choice(command, "--patterns", HADAMARD_SETS, "the pattern set (variable)")
    command.set_defaults(patterns="variable")
    command.add_argument(
        "--seed", type=values.seed, default=0, metavar="N", help="for their order (0)"
    )


def _add_solver_options(command: Parser) -> None:
    add = command.add_argument
    add("--iterations", type=values.count, metavar="N", help="run exactly N iterations")
    add(
        "--step",
        type=values.number,
        metavar="XI",
        help="slope's step (1.5, or 1 with --accelerate)",
    )
    add("--accelerate", action="store_true", help="slope adds up its residuals")


def _add_choice(command: Parser, flag: str, names: tuple[str, ...], purpose: str) -> None:
    text = f"{purpose}: {', '.join(names)}"
    command.add_argument(flag, type=str.lower, choices=names, metavar="NAME", help=text)


def _add_json(command: Parser) -> None:
    command.add_argument("--json", action="store_true", help="print the result as one JSON object")
