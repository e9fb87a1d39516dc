"""Scenes, their readings, and solving them."""

from dataclasses import replace

import numpy as np
from PIL import Image

from firmware_py.base.size import Size
from firmware_py.evaluation.experiments import measure
from firmware_py.evaluation.quality import psnr
from firmware_py.patterns.plan import count_patterns, make_plan
from firmware_py.recon.options import SolverOptions
from firmware_py.recon.solver import build_solver
from firmware_py.sim.landscape import draw_landscape


def landscape(width=64, height=64):
    """Grey, with values of 0 to 255."""
    grey = 255 * draw_landscape(256).mean(axis=2, dtype=np.float32) ** (1 / 2.2)
    return np.array(Image.fromarray(grey).resize((width, height), Image.Resampling.BOX))


def through_sensor(photo, side, width):
    """Square cells of a grey photograph, as a sensor sees them that is `width` cells wide."""
    fine = Image.fromarray(np.float32(photo)).resize((5 * side,) * 2, Image.Resampling.BICUBIC)
    fine, half = np.float64(fine).clip(0, 255), max(5 * width, 1) / 2
    reach = int(half + 1)
    box = (half + 0.5 - abs(np.arange(-reach, reach + 1))).clip(0, 1)
    for _ in range(2):
        rows = np.pad(fine, ((0, 0), (reach, reach)), "reflect")
        fine = np.transpose([np.convolve(row, box / box.sum(), "valid") for row in rows])
    return fine.reshape(side, 5, side, 5).mean(axis=(1, 3))


def readings_of(scene, patterns="variable", ratio=0.25, noise=0.0):
    """`noise` is what a complete set of readings would leave in each cell."""
    size = Size(scene.shape[1], scene.shape[0])
    exact = measure(scene, make_plan(patterns, size, count_patterns(size, ratio)))
    noise *= 1 if patterns == "raster" else size.cells**0.5
    draws = np.random.default_rng(1).standard_normal(exact.values.shape)
    return replace(exact, values=exact.values + noise * draws, noise=noise)


def write_table(scene, patterns, ratio, noise=0.0):
    """Write a table here, with no references. Gives its flags, and one reading's noise."""
    size = Size(scene.shape[1], scene.shape[0])
    plan = make_plan(patterns, size, count_patterns(size, ratio))
    # In float64, by the transform written out, so that exact readings are exact.
    sums = np.zeros((1 << int(max(plan.permutation.max(), plan.rows.max())).bit_length(), 3))
    sums[plan.permutation] = scene.reshape(size.cells, -1)
    for bit in range(len(sums).bit_length() - 1):
        low, high = sums.reshape(-1, 2, 3 << bit).swapaxes(0, 1)
        sums = np.stack([low + high, low - high], axis=1).reshape(-1, 3)
    readings = ((sums[0] + sums[plan.rows]) / 2)[:, : 3 if scene.ndim == 3 else 1]
    sigma = noise * size.cells**0.5 / 2
    readings += np.random.default_rng(1).normal(0, sigma, readings.shape)
    header = "row,red,green,blue" if scene.ndim == 3 else "row,reading"
    np.savetxt("table.csv", np.c_[plan.rows, readings], "%.15g", ",", header=header, comments="")
    np.savetxt("permutation.txt", plan.permutation, "%d")
    return f"table.csv --size {size} --permutation permutation.txt", sigma


def first(measurements, count):
    return measurements.first(count)


def pictures(measurements, name="fast", start=None, **options):
    """The picture after each iteration."""
    solver = build_solver(measurements, SolverOptions(name, **options), start)
    for _ in range(solver.iterations):
        solver.iterate()
        yield solver.image.copy()


def solve(measurements, name="fast", start=None, **options):
    return list(pictures(measurements, name, start, **options))[-1]


def qualities(scene, measurements, name="fast", start=None, **options):
    """The PSNR after each iteration."""
    return [psnr(each, scene) for each in pictures(measurements, name, start, **options)]


def quality(scene, measurements, name="fast", **options):
    return psnr(solve(measurements, name, **options), scene)
