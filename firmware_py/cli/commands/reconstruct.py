"""slopecam reconstruct"""

import math
from argparse import Namespace
from dataclasses import replace

import msgspec
import numpy as np
from tqdm import trange

from firmware_py.base.errors import SlopecamError
from firmware_py.camera.connect import path_or_capture
from firmware_py.cli.output import (
    INTERRUPTED,
    print_json,
    print_result,
    say,
    warn,
    warn_of_leftovers,
)
from firmware_py.cli.signals import catching_stops
from firmware_py.cli.wording import COMPILING
from firmware_py.files.photos import Picture
from firmware_py.files.writing import make_folder
from firmware_py.hardware.panels.aperture import Orientation
from firmware_py.imaging.destination import Destination
from firmware_py.imaging.formats import write_picture
from firmware_py.imaging.results import describe_result, psf_warnings
from firmware_py.inputs.load import load_source
from firmware_py.inputs.source import Source, TableOptions
from firmware_py.recon.options import SolverOptions
from firmware_py.recon.registry import DEFAULT_SOLVER


def run(args: Namespace) -> int:
    destination = Destination(args.output, args.json)
    options = solver_options(args)
    source = source_of(args, options)
    warn(*source.preprocessed.warnings)
    if args.progress:
        make_folder(args.progress)

    # Only now, so that a bad table is refused without the wait for Numba.
    from kernels.compiler import before_compiling

    with before_compiling(lambda: say(COMPILING)):
        return _solve(args, source, options, destination)


def solver_options(args: Namespace) -> SolverOptions:
    return SolverOptions(
        args.solver or DEFAULT_SOLVER,
        args.iterations,
        args.step,
        args.accelerate,
        args.cluster,
    )


def source_of(args: Namespace, options: SolverOptions) -> Source:
    """The source that the flags describe."""
    given = TableOptions(args.size, args.permutation, args.patterns, args.pairs, args.seed)
    given = replace(
        given, masks=args.masks, signal=args.signal, shift=args.shift, column=args.column
    )
    return load_source(
        path_or_capture(args.source),
        given,
        args.first,
        args.channel,
        options,
        args.noise,
        args.blur,
        args.calibration,
    )


def _wanted_orientation(args: Namespace, taken: Orientation) -> Orientation:
    """That which the capture would have had with these flags."""
    turns = None if args.rotation is None else args.rotation // 90
    given = {"quarter_turns": turns, "hflip": args.hflip, "vflip": args.vflip}
    return taken._replace(**{key: value for key, value in given.items() if value is not None})


def _solve(
    args: Namespace, source: Source, options: SolverOptions, destination: Destination
) -> int:
    from firmware_py.recon.solver import build_solver

    preprocessed, corrections = source
    gains = None if args.awbgains == "auto" else args.awbgains or corrections.gains
    solver = build_solver(preprocessed.measurements, options)
    taken = corrections.orientation
    wanted = _wanted_orientation(args, taken)

    def picture() -> Picture:
        if not math.isfinite(solver.residual):
            raise SlopecamError(f"{options.name} diverged: use a smaller --step.")
        return np.ascontiguousarray(wanted.to_picture(taken.to_glass(solver.image)))

    names: list[str] = []
    stops: list[int] = []
    with catching_stops(stops.append), np.errstate(over="ignore", invalid="ignore"):
        for number in trange(1, solver.iterations + 1, disable=None, leave=False, delay=1):
            solver.iterate()
            names.append(f"{number:04}{destination.suffix}")
            if args.progress:
                write_picture(args.progress / names[-1], picture(), gains, corrections.bands)
            if stops:
                say(f"interrupted: keeping the picture of iteration {number}.")
                break
        destination.save(picture(), gains, corrections.bands)
    if args.progress:
        warn_of_leftovers(args.progress, destination.suffix, set(names))

    warn(*psf_warnings(solver, preprocessed))
    result = describe_result(options, len(names), solver, preprocessed)
    size = wanted.turned(taken.turned(preprocessed.measurements.plan.size))
    if args.json:
        patterns = result.used + sum(preprocessed.left_out)
        about = {"output": args.output, "size": str(size), "patterns": patterns}
        fields = msgspec.structs.asdict(result)
        del fields["finals"], fields["findings"]  # Only a capture's folder has them.
        print_json(about | fields)
    else:
        print_result(
            f"{args.output}: {size} from {result.used} patterns by {result.solver}, "
            f"residual {result.residual:.3g}, noise {result.noise:.3g}",
            stdout_taken=destination.is_stdout,
        )
    return INTERRUPTED if stops else 0
