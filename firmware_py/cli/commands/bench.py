"""slopecam bench"""

from argparse import Namespace
from dataclasses import asdict
from itertools import product

from firmware_py.base.size import Size
from firmware_py.cli.output import print_json, print_result, say
from firmware_py.cli.wording import COMPILING
from firmware_py.evaluation.speed import SolverCost, name_machine, time_solver
from firmware_py.imaging.memory import PictureDemand, check_reconstruct
from firmware_py.patterns.plan import count_patterns
from firmware_py.recon.options import SolverOptions
from kernels.compiler import CORES, before_compiling
from kernels.vector import LANES

_SIZES = (Size(64, 64), Size(128, 128), Size(256, 256))
_SOLVERS = ("fast", "best")
_HEADER = "     size  solver       iterations  iteration    picture"


def run(args: Namespace) -> int:
    trials = list(dict.fromkeys(product(args.size or _SIZES, args.solver or _SOLVERS)))
    for size, name in trials:
        patterns = count_patterns(size, args.ratio)
        check_reconstruct(PictureDemand(size, patterns, 1, SolverOptions(name)))
    machine = name_machine()
    if not args.json:
        print_result(f"{machine}: {CORES} threads, {LANES} lanes, grey at ratio {args.ratio:g}")
        print_result(_HEADER)
    costs = []
    with before_compiling(lambda: say(COMPILING)):
        for size, name in trials:
            costs.append(time_solver(size, args.ratio, name))
            if not args.json:
                print_result(_row(costs[-1]))
    if args.json:
        about = {"machine": machine, "threads": CORES, "lanes": LANES, "ratio": args.ratio}
        print_json(about | {"results": [asdict(cost) for cost in costs]})
    return 0


def _row(cost: SolverCost) -> str:
    return (
        f"{cost.size:>9}  {cost.solver:11}  {cost.iterations:10}  "
        f"{cost.iteration_seconds * 1e3:6.2f} ms  {cost.picture_seconds:7.3f} s"
    )
