"""The commands that work on readings and pictures, and need no camera."""

from argparse import BooleanOptionalAction
from collections.abc import Callable
from functools import partial
from pathlib import Path

from firmware_py.base.choices import SIGNALS
from firmware_py.cli import values
from firmware_py.cli.arguments.shared import (
    IMAGE_HELP,
    NewCommand,
    Parser,
    add_awbgains,
    add_choice,
    add_json,
    add_masks,
    add_order,
)
from firmware_py.patterns.registry import HADAMARD_SETS
from firmware_py.recon.registry import DEFAULT_SOLVER, PRIORS, SOLVERS


def define(new: NewCommand) -> None:
    _reconstruct(new)
    _inspect(new)
    _patterns(new)
    _export(new)
    _evaluate(new)
    _bench(new)


def _reconstruct(new: NewCommand) -> None:
    command = new(
        "reconstruct",
        "make a picture from a capture or a table of readings",
        "slopecam reconstruct captures/finished -o photo.tif",
        "slopecam reconstruct readings.csv --size 64x64 --first 400 -o photo.png",
        "slopecam reconstruct log.txt --patterns zigzag --pairs -o photo.png",
        "slopecam reconstruct readings.npy --masks masks.npy -o photo.npy",
        "slopecam reconstruct captures/finished --solver slope --progress steps -o photo.png",
    )
    add = command.add_argument
    add("source", type=Path, metavar="SOURCE", help="a capture's ID or folder, or a readings table")
    add("-o", "--output", required=True, metavar="IMAGE", help=IMAGE_HELP)
    _add_source_options(command)
    turn = "turn the picture clockwise, in place of a capture's own rotation"
    add("--rotation", type=int, choices=(0, 90, 180, 270), help=turn)
    for flag, way in (("--hflip", "left to right"), ("--vflip", "top to bottom")):
        add(
            flag,
            action=BooleanOptionalAction,
            help=f"mirror it {way}, in place of a capture's own setting",
        )
    add_awbgains(command)
    add("--progress", type=Path, metavar="DIR", help="save every iteration here")
    add_json(command)


def _inspect(new: NewCommand) -> None:
    command = new(
        "inspect",
        "say why a picture is poor",
        "slopecam inspect captures/finished -o report.html",
        "slopecam inspect --bundle bug.zip",
        "slopecam inspect readings.csv --size 64x64 --json",
    )
    about = "a capture's ID or folder, or a readings table (finished)"
    add = command.add_argument
    add("source", type=Path, nargs="?", default="finished", metavar="SOURCE", help=about)
    add("-o", "--output", metavar="REPORT.html", help="write a report with plots, or - for stdout")
    add("--bundle", metavar="FILE.zip", help="pack all that a bug report needs, and run the doctor")
    add("--config", type=Path, metavar="FILE", help="the TOML config to bundle")
    _add_source_options(command)
    add_json(command)


def _add_source_options(command: Parser) -> None:
    add = command.add_argument
    add("--size", type=values.size, metavar="WxH", help="a table's cells across and down")
    add("--permutation", type=Path, metavar="FILE", help="each cell's Hadamard column")
    add_order(command, "a bare list's order")
    add("--column", metavar="NAME", help="the column that holds the readings, or its number")
    add("--seed", type=values.seed, default=0, metavar="N", help="the seed of that order (0)")
    add_masks(command, "the list's own patterns")
    add("--pairs", action="store_true", help="the list has pattern and complement in turn")
    add_choice(command, "--signal", SIGNALS, "what a table's numbers are (worked out)")
    add("--shift", type=int, metavar="N", help="its readings are N frames late (worked out)")
    add("--first", type=values.count, metavar="N", help="use only the first N patterns")
    noise = "the standard deviation of one reading, in its own unit; 0 if exact (estimated)"
    add("--noise", type=values.number, metavar="SIGMA", help=noise)
    blur = "the sensor's size in cells, whose blur is undone; 0 for no PSF (a capture's own)"
    add("--blur", type=values.numbers, metavar="ACROSS[,DOWN]", help=blur)
    calibration = "a calibration.json to use in place of a capture's own, or none"
    add("--calibration", metavar="FILE|none", help=calibration)
    add_choice(command, "--solver", SOLVERS, f"the method ({DEFAULT_SOLVER})")
    _add_solver_options(command, add_step=add)
    _add_channel(command)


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
        "write a capture's preprocessed readings as a table",
        "slopecam export captures/finished -o table",
        "slopecam reconstruct table/readings.csv --permutation table/permutation.txt -o photo.png",
    )
    add = command.add_argument
    add("capture", type=Path, metavar="CAPTURE", help="a capture's ID or folder")
    _add_channel(command)
    add("--raw", action="store_true", help="write its frames and samples, with their times, as CSV")
    add("-o", "--output", type=Path, required=True, metavar="DIR", help="the folder to write")


def _evaluate(new: NewCommand) -> None:
    command = new(
        "evaluate",
        "score solvers on known images, as the paper's experiments do",
        "slopecam evaluate cat.png dog.png --ratio 0.04 0.1 --solver slope fast -o figures",
        "slopecam evaluate cat.png --ratio 0.05 0.1 0.2 --jpeg",
        "slopecam evaluate cat.png --ratio 0.05 --solver slope --step 0.5 1 1.5 --anytime",
        "slopecam evaluate cat.png --ratio 0.1 --lost 0 0.1 0.5 --noise 0 5",
        "slopecam evaluate cat.png --masks masks.npy --solver fast --prior wavelets",
    )
    add = command.add_argument
    add("images", type=Path, nargs="+", metavar="IMAGE", help="one pixel is one cell")
    several = partial(add, nargs="+", action="extend")
    several(
        "--ratio", type=values.ratio, metavar="R", help="patterns for each cell (all the masks)"
    )
    _add_hadamard_set(command)
    add_masks(command, "your own patterns, to whose size the images are scaled")
    priors = f"to try beside each solver's own: FILE.py:FUNCTION, or any of {', '.join(PRIORS)}"
    several("--prior", metavar="NAME", help=priors)
    add("--config", type=Path, metavar="FILE", help="look through this rig's optics and panel")
    solvers = f"any of {', '.join(SOLVERS)} ({DEFAULT_SOLVER})"
    several("--solver", type=str.lower, choices=SOLVERS, metavar="NAME", help=solvers)
    _add_solver_options(command, add_step=several)
    several("--lost", type=values.share, metavar="SHARE", help="lose this share of readings (0)")
    noise = "add Gaussian noise, as the grey levels that it would leave in a cell at ratio 1 (0)"
    several("--noise", type=values.grey_levels, metavar="SIGMA", help=noise)
    add("--jpeg", action="store_true", help="compare with a JPEG that is as much compressed")
    add("--anytime", action="store_true", help="score every iteration too")
    add("-o", "--output", type=Path, metavar="DIR", help="draw curves and pictures here")
    add_json(command)


def _bench(new: NewCommand) -> None:
    command = new(
        "bench",
        "time an iteration and a whole picture on this machine",
        "slopecam bench",
        "slopecam bench --size 302x217 512x512 --solver fast",
    )
    several = partial(command.add_argument, nargs="+", action="extend")
    several("--size", type=values.size, metavar="WxH", help="(64x64, 128x128 and 256x256)")
    solvers = f"any of {', '.join(SOLVERS)} (fast and best)"
    several("--solver", type=str.lower, choices=SOLVERS, metavar="NAME", help=solvers)
    ratio = "patterns for each cell (0.2)"
    command.add_argument("--ratio", type=values.ratio, default=0.2, metavar="R", help=ratio)
    add_json(command)


def _add_channel(command: Parser) -> None:
    text = "a channel, such as clear, f5 or 555nm; a sensor's name or port; or SENSOR.CHANNEL"
    command.add_argument("--channel", metavar="NAME", help=text)


def _add_hadamard_set(command: Parser) -> None:
    add_choice(command, "--patterns", HADAMARD_SETS, "the pattern set (variable)")
    command.set_defaults(patterns="variable")
    command.add_argument(
        "--seed", type=values.seed, default=0, metavar="N", help="for their order (0)"
    )


def _add_solver_options(command: Parser, add_step: Callable[..., object]) -> None:
    add = command.add_argument
    add("--iterations", type=values.count, metavar="N", help="run exactly N iterations")
    step = (
        "slope's step (1.5, or 1 with --accelerate): "
        "1/eta is the IST update, 1 is GAP's, and 1/(1+b) is ADMM's"
    )
    add_step("--step", type=values.number, metavar="XI", help=step)
    add("--accelerate", action="store_true", help="slope adds up its residuals")
    add("--cluster", action="store_true", help="slope shrinks similar patches together")
