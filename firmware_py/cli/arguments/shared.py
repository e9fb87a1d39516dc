"""The flags that commands of every kind have."""

import argparse
from collections.abc import Callable, Collection
from pathlib import Path

from firmware_py.cli import values
from firmware_py.patterns.registry import LIST_ORDERS

Parser = argparse.ArgumentParser
NewCommand = Callable[..., Parser]

IMAGE_HELP = "PNG or JPEG to look at, TIFF or NPY for linear values, or - for a PNG on stdout"


def add_awbgains(command: Parser) -> None:
    text = "white balance of a PNG or JPEG: red and blue gains, 1,1 for none, or auto"
    command.add_argument("--awbgains", type=values.awbgains, metavar="R,B", help=text)


def add_choice(command: Parser, flag: str, names: Collection[str], purpose: str) -> None:
    text = f"{purpose}: {', '.join(names)}"
    command.add_argument(flag, type=str.lower, choices=names, metavar="NAME", help=text)


def add_order(command: Parser, purpose: str) -> None:
    text = f"{purpose}: {', '.join(LIST_ORDERS)}, or one such as walsh-sum-across"
    command.add_argument("--patterns", type=str.lower, metavar="NAME", help=text)


def add_masks(command: Parser, purpose: str) -> None:
    text = f"{purpose}: an NPY, NPZ, MAT or HDF5 file, or a folder of images"
    command.add_argument("--masks", type=Path, metavar="FILE", help=text)


def add_json(command: Parser) -> None:
    command.add_argument("--json", action="store_true", help="print the result as one JSON object")
