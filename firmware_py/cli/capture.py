"""slopecam capture"""

from argparse import Namespace
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import closing
from pathlib import Path
from typing import Any

import msgspec

from firmware_py.capture.folder import CaptureFolder
from firmware_py.capture.job import CaptureJob
from firmware_py.capture.manifest import Hardware, Simulation
from firmware_py.capture.status import Status
from firmware_py.cli.destination import Destination, make_folder
from firmware_py.cli.output import INTERRUPTED, print_json, print_result, say
from firmware_py.cli.progress import Progress
from firmware_py.cli.signals import catching_stops
from firmware_py.config import load_config, override
from firmware_py.hardware.buses import Buses, SystemBuses
from firmware_py.hardware.rig import Rig, open_rig
from firmware_py.images import read_picture
from firmware_py.sim.bench import Bench
from firmware_py.size import Size


def run(args: Namespace) -> int:
    destination = None if args.output is None else Destination(args.output, args.json)
    config = load_config(args.config)
    settings = override(config.capture, _flags(args))
    size = Size.parse(settings.size)

    buses: Buses = SystemBuses()
    simulation = None
    if args.sim is not None:
        scene = Path(args.sim).resolve() if args.sim else None
        buses = Bench(scene, size, config.sim, config.sensor, config.panel)
        simulation = Simulation(config.sim, str(scene) if scene else None)

    with open_rig(config.sensor, config.panel, size, buses) as rig:
        make_folder(root := args.captures or Path("captures"))
        hardware = Hardware(config.sensor, config.panel, simulation)
        job = CaptureJob(CaptureFolder.create(root, settings, hardware))
        _follow(job, rig)
    return _deliver(job.status(), destination, args.json)


def _flags(args: Namespace) -> dict[str, Any]:
    flags = {key: getattr(args, key) for key in ("ratio", "patterns", "seed", "pairs", "solver")}
    flags["size"] = args.size and str(args.size)
    return {key: value for key, value in flags.items() if value is not None}


def _follow(job: CaptureJob, rig: Rig) -> None:
    """The job has a thread of its own, so that a stalled terminal delays no frame."""
    with (
        catching_stops(lambda: job.stop("interrupted")),
        ThreadPoolExecutor(1) as pool,
        closing(Progress()) as progress,
    ):
        running = pool.submit(job.run, rig)
        while wait([running], timeout=0.1).not_done:
            progress.show(job.status())
        running.result()
        progress.show(job.status())


def _deliver(status: Status, destination: Destination | None, json: bool) -> int:
    folder = CaptureFolder(Path(status.folder))
    if status.error:
        say(status.error)
    if status.state != "done":
        kept = f"{status.patterns} of {status.planned} patterns are kept in {folder.path}"
        say(f"capture {status.state}: {kept}")
    if status.result and destination:
        destination.write(read_picture(folder.final_tif))
    if json:
        print_json(msgspec.to_builtins(status))
    elif status.result and not (destination and destination.is_stdout):
        print_result(str(destination.path if destination else folder.final_png))
    if status.state == "done" and not json:
        say(f"{status.patterns} patterns in {status.frames} frames, kept in {folder.path}")
    return {"done": 0, "failed": 1}.get(status.state, INTERRUPTED)
