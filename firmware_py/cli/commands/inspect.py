"""slopecam inspect"""

import json
import sys
from argparse import Namespace
from pathlib import Path

from firmware_py.base.errors import InputError, explain
from firmware_py.camera.connect import path_or_capture
from firmware_py.cli.commands.reconstruct import solver_options, source_of
from firmware_py.cli.output import print_json, print_result, say, warn
from firmware_py.cli.wording import COMPILING
from firmware_py.diagnosis.inspection import inspect_source
from firmware_py.diagnosis.records import Diagnosis
from firmware_py.diagnosis.report import NO_PLOTS, can_plot, html_report
from firmware_py.files.text import printable
from firmware_py.files.writing import check_output, write_atomically
from firmware_py.imaging.corrections import Corrections


def run(args: Namespace) -> int:
    _check_outputs(args)
    path = path_or_capture(args.source).resolve()
    path = path.parent if path.name in ("capture.json", "journal.bin") else path
    try:
        diagnosis, corrections = _inspect(args)
    except Exception as error:
        if args.bundle and path.exists():  # What cannot be read is most worth a bug report.
            _write_bundle(args, path, {"error.txt": printable(explain(error)).encode()})
        raise
    if args.json:
        print_json(diagnosis.as_json())
    else:
        warn(*diagnosis.warnings)
        print_result("\n".join(_lines(diagnosis)), stdout_taken=args.output == "-")
    if not (args.output or args.bundle):
        return 0
    report = html_report(path.name, diagnosis, corrections)
    if not can_plot():
        say(NO_PLOTS)
    if args.output == "-":
        sys.stdout.buffer.write(report)
    elif args.output:
        write_atomically(Path(args.output), report)
    if args.bundle:
        said = json.dumps(diagnosis.as_json(), indent=2).encode()
        _write_bundle(args, path, {"report.html": report, "inspect.json": said})
    return 0


def _check_outputs(args: Namespace) -> None:
    if args.output == "-" and args.json:
        raise InputError("`-o -` and --json both need standard output: choose one.")
    if args.output not in (None, "-"):
        check_output(args.output, (".html", ".htm"))
    if args.bundle is not None:
        check_output(args.bundle, (".zip",))


def _inspect(args: Namespace) -> tuple[Diagnosis, Corrections]:
    options = solver_options(args)
    source = source_of(args, options)

    from kernels.compiler import before_compiling

    with before_compiling(lambda: say(COMPILING)):
        return inspect_source(source, options), source.corrections


def _write_bundle(args: Namespace, path: Path, results: dict[str, bytes]) -> None:
    from firmware_py.service.bundle import bundle  # Only now: the doctor loads the drivers.

    sources = [path, *(each.resolve() for each in (args.permutation, args.masks) if each)]
    flags = {name: value for name, value in vars(args).items() if value is not None}
    results |= {"flags.json": json.dumps(flags, indent=2, default=str).encode()}
    write_atomically(Path(args.bundle), bundle(sources, args.config, results, warn))
    say(f"{args.bundle} holds the readings, and so the picture. It lacks the page's secret.")


def _lines(diagnosis: Diagnosis) -> list[str]:
    lines = [f"verdict: {diagnosis.verdict}"]
    for each in diagnosis.findings:
        lines += ["", f"{each.code}, about {each.cost_db:.0f} dB: {each.message}", each.remedy]
    marked = (f"{' ' if each.is_healthy else '!'} {each}" for each in diagnosis.figures)
    return [*lines, "", *marked]
