"""slopecam evaluate"""

from argparse import Namespace
from pathlib import Path

from tqdm import tqdm

from firmware_py.base.errors import InputError
from firmware_py.camera.config import load_config
from firmware_py.cli.output import INTERRUPTED, print_json, print_result, say
from firmware_py.cli.signals import catching_stops
from firmware_py.cli.wording import COMPILING
from firmware_py.evaluation.figure_output import open_figure_folder
from firmware_py.evaluation.priors import find_prior
from firmware_py.evaluation.report import json_report, text_report
from firmware_py.evaluation.results import StudyResult, means
from firmware_py.evaluation.study import Study, choose_solvers, read_images
from firmware_py.inputs.masks.shown import masks_to_show
from firmware_py.patterns.shown_masks import ShownMasks
from firmware_py.recon.registry import DEFAULT_SOLVER
from firmware_py.store.manifest import Hardware
from kernels.compiler import before_compiling


def run(args: Namespace) -> int:
    solvers = choose_solvers(
        args.solver or [DEFAULT_SOLVER],
        args.iterations,
        args.step or [None],
        accelerate=args.accelerate,
        cluster=args.cluster,
        priors=[find_prior(name) for name in args.prior or []],
    )
    masks, size, ratios = None, None, args.ratio
    if args.masks:
        plan = ShownMasks.of(masks := masks_to_show(args.masks))
        size, ratios = plan.size, ratios or [min(len(masks) / plan.size.cells, 1)]
    if not ratios:
        raise InputError("evaluate needs --ratio, or --masks.")
    study = Study(
        images=read_images(args.images, size),
        ratios=ratios,
        losses=args.lost or [0.0],
        noises=args.noise or [0.0],
        solvers=solvers,
        patterns=args.patterns,
        seed=args.seed,
        jpeg=args.jpeg,
        anytime=args.anytime,
        masks=masks,
        rig=args.config and _rig_of(args.config),
    )
    figures = open_figure_folder(args.output, study) if args.output else None
    results: list[StudyResult] = []
    status = 0
    try:
        try:
            found = study.run(figures.add_side_by_side if figures else None)
            with catching_stops(_interrupt), before_compiling(lambda: say(COMPILING)):
                for result in tqdm(found, total=len(study), disable=None, leave=False):
                    results.append(result)
        except KeyboardInterrupt:
            say(f"interrupted: keeping {len(results)} of {len(study)} results.")
            status = INTERRUPTED
        if figures:
            figures.add_curves(means(results, len(study.images)))
    finally:
        # Hours of results must outlive a full disk, or a second Ctrl-C.
        _report(study, results, figures.written if figures else [], args.json)
    return status


def _rig_of(path: Path) -> Hardware:
    config = load_config(path)
    return Hardware(config.sensor, config.panel)


def _interrupt(_: int) -> None:
    raise KeyboardInterrupt


def _report(study: Study, results: list[StudyResult], figures: list[Path], as_json: bool) -> None:
    if as_json:
        print_json(json_report(study, results) | {"figures": [str(path) for path in figures]})
    elif results:
        print_result(text_report(study, results))
        if figures:
            say(f"the figures are in {figures[0].parent}.")
