"""slopecam evaluate"""

import math
from argparse import Namespace
from dataclasses import asdict
from itertools import product
from pathlib import Path
from statistics import fmean
from typing import Any

from tqdm import tqdm

from firmware_py.cli.output import print_json, print_result
from firmware_py.errors import InputError
from firmware_py.evaluation.experiments import score
from firmware_py.images import Picture, read_photo
from firmware_py.recon.options import DEFAULT_SOLVER, SolverOptions
from firmware_py.size import Size

Row = dict[str, Any]


def run(args: Namespace) -> int:
    solvers = _solvers(args)
    pictures = {str(path): _read(path) for path in args.images}
    ratios = list(dict.fromkeys(args.ratio))
    trials = list(product(pictures, ratios, solvers))
    rows: list[Row] = []
    for image, ratio, options in tqdm(trials, disable=None, leave=False):
        scored = score(
            pictures[image], ratio=ratio, patterns=args.patterns, seed=args.seed, options=options
        )
        rows.append({"image": image, "ratio": ratio, "solver": options.name} | asdict(scored))
    means: list[Row] = [
        {"ratio": ratio, "solver": options.name, "psnr": _mean_psnr(rows, ratio, options.name)}
        for ratio, options in product(ratios, solvers)
    ]
    if args.json:
        print_json({"patterns": args.patterns, "results": _finite(rows), "means": _finite(means)})
    else:
        print_result(
            _table(
                rows + ([{"image": "mean"} | mean for mean in means] if len(pictures) > 1 else [])
            )
        )
    return 0


def _solvers(args: Namespace) -> list[SolverOptions]:
    names = dict.fromkeys(args.solver or [DEFAULT_SOLVER])
    # Among several solvers, slope's own flags are for slope. Without it, they are an error.
    return [
        SolverOptions(name, args.iterations, args.step, args.accelerate)
        if name == "slope" or "slope" not in names
        else SolverOptions(name, args.iterations)
        for name in names
    ]


def _read(path: Path) -> Picture:
    picture = read_photo(path)
    try:
        Size(picture.shape[1], picture.shape[0]).checked()
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return picture


def _mean_psnr(rows: list[Row], ratio: float, solver: str) -> float:
    return fmean(row["psnr"] for row in rows if (row["ratio"], row["solver"]) == (ratio, solver))


def _finite(rows: list[Row]) -> list[Row]:
    """JSON has no infinity, which is the PSNR of an exact picture."""
    return [row | {"psnr": None} if math.isinf(row["psnr"]) else row for row in rows]


def _table(rows: list[Row]) -> str:
    width = max(len("image"), *(len(row["image"]) for row in rows))
    lines = [f"{'image':{width}}   ratio  solver       PSNR dB"]
    lines += [
        f"{r['image']:{width}}  {r['ratio']:6g}  {r['solver']:11}  {r['psnr']:7.2f}" for r in rows
    ]
    return "\n".join(lines)
