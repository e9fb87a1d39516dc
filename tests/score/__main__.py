"""`make score`: the picture that each rig gives in a minute, on the simulator."""

import argparse
import inspect
import json
import os
import shutil
import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from firmware_py.hardware.panels import aperture
from tests.score.captures import score_minute
from tests.score.photos import FOR_TUNING, REPORTED, find_photos
from tests.score.rows import ROWS
from tests.score.table import table, warnings

REPOSITORY = Path(__file__).parents[2]
# The first photographs are taken again with another seed, which gives the spread over seeds.
REPEATED = 2


def measure_row(pool, settings, photos, with_usual):
    """The row's captures, as futures."""
    usual = []
    if with_usual and not settings.get("capture.colour"):
        from tests.score.usual import usual_curve  # Another commit's modules may not serve it.

        usual = [pool.submit(usual_curve, settings, photo) for photo in photos]
    seeds = [range(2 * place, 2 * place + 1 + (place < REPEATED)) for place in range(len(photos))]
    return usual, [
        [pool.submit(score_minute, settings, photo, seed) for seed in own]
        for photo, own in zip(photos, seeds, strict=True)
    ]


def measure(names, photos, with_usual):
    command = [sys.executable, "-m", "firmware_py", "compile"]
    subprocess.run(command, capture_output=True, check=True)
    with ProcessPoolExecutor() as pool:
        pending = {name: measure_row(pool, ROWS[name][1], photos, with_usual) for name in names}
        return {
            name: {
                "usual": [each.result() for each in usual],
                "ours": [[each.result() for each in seeds] for seeds in ours],
            }
            for name, (usual, ours) in pending.items()
        }


def lay_out_commit(commit, tree):
    """That commit's camera, with today's simulator."""
    # What the commit lacks is today's, since the simulator may import it.
    shutil.copytree(REPOSITORY / "firmware_py", tree / "firmware_py")
    archive = subprocess.check_output(["git", "archive", commit], cwd=REPOSITORY)
    subprocess.run(["tar", "-x", "-C", tree], input=archive, check=True)
    for part in "firmware_py/sim", "tests/score":
        shutil.copytree(REPOSITORY / part, tree / part, dirs_exist_ok=True)
    # The simulator reads today's keys of [panel], and earlier drivers know one size of RAM.
    panels = Path("firmware_py/hardware/panels")
    settings = (REPOSITORY / panels / "settings.py").read_text()
    (tree / panels / "settings.py").write_text(f'{settings}TFT_RAM = RAM_SIZES["st7789"]\n')
    with (tree / panels / "aperture.py").open("a") as source:
        source.write(inspect.getsource(aperture.region_on_glass))


def measure_commit(commit, names, photos, scratch):
    """The results of that commit's camera on today's simulator, where it has the row's driver."""
    tree, saved = scratch / "tree", scratch / "results.json"
    lay_out_commit(commit, tree)
    if "st7735r" not in (tree / "firmware_py/hardware/panels/controllers.py").read_text():
        names = [name for name in names if ROWS[name][1].get("panel.driver") != "st7735r"]
    if "colour:" not in (tree / "firmware_py/store/settings.py").read_text():
        names = [name for name in names if not ROWS[name][1].get("capture.colour")]
    if not names:
        return {}
    command = [sys.executable, "-m", "tests.score", *names, "--quick", "--save", saved, "--photos"]
    environment = os.environ | {"PYTHONPATH": str(tree)}
    subprocess.run([*command, *photos], cwd=tree, env=environment, stdout=sys.stderr, check=True)
    return json.loads(saved.read_text())


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.score", description=__doc__)
    add = parser.add_argument
    add("rows", nargs="*", help=f"only some of {', '.join(ROWS)}")
    add("--against", metavar="COMMIT", help="show the gain on a commit, or on saved results")
    add("--save", metavar="FILE", type=Path, help="keep the results as JSON")
    add("--tune", action="store_true", help="take the photographs that constants are tuned on")
    add("--photos", nargs="+", type=Path, help="take these photographs")
    add("--quick", action="store_true", help="leave out the usual method")
    add("--packages", type=Path, default=REPOSITORY / ".venv" / "photos", help=argparse.SUPPRESS)
    args = parser.parse_args()
    if unknown := set(args.rows) - set(ROWS):
        parser.error(f"there is no row {unknown.pop()}: choose from {', '.join(ROWS)}")
    # Each core has a capture of its own.
    os.environ.update(NUMBA_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
    with tempfile.TemporaryDirectory() as scratch:
        names, earlier = args.rows or list(ROWS), None
        photos = [path.resolve() for path in args.photos or ()] or find_photos(
            args.packages, FOR_TUNING if args.tune else REPORTED, Path(scratch)
        )
        if args.against and Path(args.against).is_file():
            earlier = json.loads(Path(args.against).read_text())
        elif args.against:
            earlier = measure_commit(args.against, names, photos, Path(scratch))
        results = measure(names, photos, with_usual=not args.quick)
    if args.save:
        args.save.write_text(json.dumps(results))
    print(table(results, earlier), *warnings(results), sep="\n")


if __name__ == "__main__":
    main()
