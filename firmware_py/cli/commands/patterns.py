"""slopecam patterns"""

from argparse import Namespace

from tqdm import tqdm

from firmware_py.cli.output import print_result, warn_of_leftovers
from firmware_py.files.writing import make_folder
from firmware_py.inputs.tables.export import write_frame, write_integers
from firmware_py.patterns.hadamard import make_hadamard_plan
from firmware_py.patterns.plan import count_patterns


def run(args: Namespace) -> int:
    count = count_patterns(args.size, args.ratio)
    plan = make_hadamard_plan(args.patterns, args.size, count, args.seed)
    make_folder(args.output)
    write_integers(args.output / "rows.txt", plan.rows)
    write_integers(args.output / "permutation.txt", plan.permutation)

    # All names have one length, so that they sort in the order to be shown.
    digits = max(4, len(str(count)))
    names = [f"{number:0{digits}}.png" for number in range(1, count + 1)] if args.frames else []
    for name, row in zip(tqdm(names, disable=None, leave=False, delay=1), plan.rows, strict=False):
        write_frame(args.output / name, plan, row)
    warn_of_leftovers(args.output, ".png", set(names))
    print_result(f"{count} {args.patterns} patterns of {args.size} in {args.output}")
    return 0
