"""The commands that run the camera, and look after it."""

import argparse
from pathlib import Path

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
from firmware_py.recon.registry import DEFAULT_SOLVER, SOLVERS


def define(new: NewCommand) -> None:
    _aim(new)
    _capture(new)
    _resume(new)
    _queries(new)
    _serve(new)
    _upkeep(new)


def _aim(new: NewCommand) -> None:
    command = new(
        "aim",
        "show a small live picture and the light level, until Ctrl-C",
        "slopecam aim",
        "ssh -t pi slopecam aim --roi 0.25,0.25,0.5,0.5",
        "slopecam aim --sim --time 10s    # no hardware needed",
        "slopecam aim --json              # one view; with --time, a line for each",
    )
    add = command.add_argument
    add("--time", type=values.duration, metavar="T", help="stop after so long, such as 30s")
    add(
        "--size",
        type=values.capture_size,
        metavar="WxH",
        help="of the capture to come, for its shape",
    )
    _add_framing(command)
    _add_camera(command)
    add_json(command)


def _capture(new: NewCommand) -> None:
    command = new(
        "capture",
        "take a picture",
        "slopecam capture -o photo.png",
        "slopecam capture --size 128x128 --ratio 0.1 -o photo.tif",
        "slopecam capture --masks masks.npy -o photo.png",
        "ssh pi slopecam capture --time 5min -o - > photo.png",
        "slopecam capture --sim holiday.jpg -o photo.png    # no hardware needed",
    )
    add = command.add_argument
    add("-o", "--output", metavar="IMAGE", help=IMAGE_HELP)
    add(
        "--size",
        type=values.capture_size,
        metavar="WxH",
        help="cells across and down, or auto (64x64)",
    )
    add("--ratio", type=values.ratio, metavar="R", help="patterns for each cell, up to 1 (0.2)")
    add_order(command, "the pattern set (variable)")
    add_masks(command, "your own patterns, which set the size")
    add("--seed", type=values.seed, metavar="N", help="for the patterns' random order (0)")
    add("--pairs", action="store_true", default=None, help="show each complement too")
    add(
        "--colour",
        "--color",
        action=argparse.BooleanOptionalAction,
        help="take colour with a grey sensor, through the panel's filters (default: grey)",
    )
    add(
        "--stream",
        action=argparse.BooleanOptionalAction,
        help="do not wait for patterns to settle (default: all but raster)",
    )
    add("--early", action="store_true", default=None, help="accepted, and has no effect")
    add_choice(command, "--solver", SOLVERS, f"for the final picture ({DEFAULT_SOLVER})")
    add_awbgains(command)
    _add_framing(command)
    add("--time", type=values.duration, metavar="T", help="as many patterns as fit, such as 5min")
    _add_detach(command)
    _add_camera(command)
    add_json(command)


def _resume(new: NewCommand) -> None:
    command = new(
        "resume",
        "finish a capture, or add patterns to it",
        "slopecam resume -o photo.png",
        "slopecam resume 20270314-091500 --ratio 0.4 -o photo.png",
    )
    _add_id(command, "the newest, or the one that broke off")
    command.add_argument("-o", "--output", metavar="IMAGE", help=IMAGE_HELP)
    add = command.add_mutually_exclusive_group().add_argument
    add("--ratio", type=values.ratio, metavar="R", help="the ratio to reach")
    add("--time", type=values.duration, metavar="T", help="add patterns for so much longer")
    _add_detach(command)
    _add_camera(command)
    add_json(command)


def _queries(new: NewCommand) -> None:
    status = new(
        "status",
        "show how a capture stands, follow it, or fetch its picture",
        "slopecam status --follow",
        "ssh pi slopecam status finished -o - > photo.png",
    )
    _add_id(status, "the running one, else the newest")
    status.add_argument("-f", "--follow", action="store_true", help="show progress until it ends")
    status.add_argument("-o", "--output", metavar="IMAGE", help=f"follow, then save: {IMAGE_HELP}")
    listing = new("list", "list the captures and their sizes", "slopecam list")
    cancel = new("cancel", "stop a capture, and keep its picture so far", "slopecam cancel")
    _add_id(cancel, "the running one")
    delete = new(
        "delete",
        "delete captures for good, with their readings",
        "slopecam delete 20270314-091500 20270314-093000",
        "slopecam delete latest",
    )
    delete.add_argument("ids", nargs="+", metavar="ID", help="a capture that is not running")
    for command in (status, listing, cancel, delete):
        command.add_argument("--captures", type=Path, metavar="DIR", help="look here instead")
        add_json(command)


def _serve(new: NewCommand) -> None:
    command = new(
        "serve",
        "run the daemon, which owns the camera and works through a queue of captures",
        "slopecam serve --http 8080",
        "SLOPECAM_SOCKET=slopecam.sock slopecam serve --sim    # no hardware needed",
    )
    _add_camera(command)
    command.add_argument("--http", metavar="HOST:PORT", help="serve the page here")
    switch = argparse.BooleanOptionalAction
    command.add_argument("--control", action=switch, help="let the page work the camera")
    link = new(
        "link",
        "print the link and QR code that open the page, with the secret to work the camera",
        "ssh pi slopecam link",
        "slopecam link --renew    # the old link stops working",
    )
    link.add_argument("--renew", action="store_true", help="replace the secret")
    link.add_argument("--host", type=values.host, metavar="NAME", help="this machine's name or IP")
    add_json(link)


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
        add_json(command)
    new("compile", "compile the kernels now, so that no picture waits for them", "slopecam compile")


def _add_id(command: Parser, default: str) -> None:
    text = f"a capture, its folder, latest or finished ({default})"
    command.add_argument("id", nargs="?", metavar="ID", help=text)


def _add_framing(command: Parser) -> None:
    add, switch = command.add_argument, argparse.BooleanOptionalAction
    add("--rotation", type=int, choices=(0, 90, 180, 270), help="turn the picture clockwise")
    add("--hflip", action=switch, help="mirror the picture left to right")
    add("--vflip", action=switch, help="mirror the picture top to bottom")
    add("--roi", metavar="X,Y,W,H", help="the part of the panel to use, in fractions (0,0,1,1)")


def _add_detach(command: Parser) -> None:
    command.add_argument("--detach", action="store_true", help="print the ID, and do not wait")


def _add_camera(command: Parser) -> None:
    add = command.add_argument
    add("--sim", nargs="?", const="", metavar="SCENE", help="simulate a rig, facing a photograph")
    add("--captures", type=Path, metavar="DIR", help="where captures are kept (captures)")
    add("--config", type=Path, metavar="FILE", help="the TOML config, which flags override")
