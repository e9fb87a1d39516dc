"""The scoreboard's table, in Markdown."""

import numpy as np

from tests.score.rows import ROWS

HEADS = "Rig", "dB", "Scenes", "Seeds", "Patterns", "The usual method"


def psnrs(result, key="psnr"):
    """For each scene, the PSNR of each seed."""
    return [[each[key] for each in seeds] for seeds in result["ours"]]


def scene_means(result, key="psnr"):
    return np.array([np.mean(seeds) for seeds in psnrs(result, key)])


def usual_time(curves, goal):
    """When the mean of the usual method's pictures reaches a PSNR, or how far it gets."""
    if not curves:
        return ""
    seconds, reached = np.mean(curves, axis=0).T
    if goal > reached.max():
        return f"Never: {reached.max():.1f} dB in {seconds[reached.argmax()]:.0f} s"
    if goal < reached[0]:
        return f"Under {seconds[0]:.0f} s"
    return f"{np.exp(np.interp(goal, np.maximum.accumulate(reached), np.log(seconds))):.0f} s"


def table(results, earlier=None):
    """`earlier` is another commit's results, which add a column of the gains on them."""
    heads = [*HEADS, "Gain"] if earlier else HEADS
    lines = [heads, ["---"] * len(heads)]
    for name, result in results.items():
        means = scene_means(result)
        patterns = np.mean([each["patterns"] for seeds in result["ours"] for each in seeds])
        apart = np.mean([np.ptp(seeds) for seeds in psnrs(result) if len(seeds) > 1])
        line = [ROWS[name][0], f"{means.mean():.1f}", f"{means.min():.1f} to {means.max():.1f}"]
        if "luminance" in result["ours"][0][0]:
            line[1] += f" in RGB, {scene_means(result, 'luminance').mean():.1f} in luminance"
        line += [f"{apart:.1f}", f"{patterns:.0f}"]
        line += [usual_time(result["usual"], means.mean())]
        if earlier:
            then = earlier.get(name)
            line += [f"{means.mean() - scene_means(then).mean():+.2f}" if then else ""]
        lines.append(line)
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def warnings(results):
    """A line for each row whose captures warned."""
    for name, result in results.items():
        said = [each["warnings"] for seeds in result["ours"] for each in seeds]
        if warned := list(filter(None, said)):
            yield f"{name}: {len(warned)} of {len(said)} captures warned, as in: {warned[0][0]}"
