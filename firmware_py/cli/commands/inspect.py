"""slopecam inspect"""

from argparse import Namespace

from firmware_py.cli.commands.reconstruct import solver_options, source_of
from firmware_py.cli.output import print_json, print_result, say, warn
from firmware_py.cli.wording import COMPILING
from firmware_py.diagnosis.inspection import inspect_source
from firmware_py.diagnosis.records import Diagnosis


def run(args: Namespace) -> int:
    options = solver_options(args)
    source = source_of(args, options)

    from kernels.compiler import before_compiling

    with before_compiling(lambda: say(COMPILING)):
        diagnosis = inspect_source(source, options)
    if args.json:
        print_json(diagnosis.as_json())
    else:
        warn(*diagnosis.warnings)
        print_result("\n".join(_lines(diagnosis)))
    return 0


def _lines(diagnosis: Diagnosis) -> list[str]:
    lines = [f"verdict: {diagnosis.verdict}"]
    for each in diagnosis.findings:
        lines += ["", f"{each.code}, about {each.cost_db:.0f} dB: {each.message}", each.remedy]
    marked = (f"{' ' if each.is_healthy else '!'} {each}" for each in diagnosis.figures)
    return [*lines, "", *marked]
