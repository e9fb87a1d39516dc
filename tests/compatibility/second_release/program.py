"""A user's program, with every name that docs/python.md had at commit 3854941. Never change it.

Usage: python program.py CAPTURE. It writes into the working directory, and prints JSON.
"""

import json
import sys
from datetime import timedelta
from pathlib import Path

import numpy as np

from firmware_py.api import (
    InputError,
    Measurements,
    Operator,
    SlopecamError,
    load,
    open_camera,
    solve,
)
from kernels import fwht

PRIORS = ["patch-dct", "patch-groups", "sparse-dct", "clusters", "total-variation", "wavelets"]


def use_the_camera():
    Path("own.toml").write_text('capture = {size = "10x8", solver = "linear"}\n')
    with open_camera(config="own.toml", captures="own", sim=True) as camera:
        picture = camera.capture(
            size=(12, 8),
            ratio=0.25,
            patterns="zigzag",
            seed=1,
            pairs=True,
            stream=False,
            early=False,
            awbgains=(1.5, 2),
            rotation=90,
            hflip=True,
            vflip=False,
            roi=(0, 0, 0.5, 0.5),
            time="5min",
            output="photo.npy",
        )
        job = camera.start(ratio=0.25, time=timedelta(minutes=1))
        *_, last = job
        final, before = job.wait(), job.status()
        longer = camera.resume(job.id, ratio=0.5)
        stopped = camera.start(size=(64, 64), ratio=1, time=900)
        stopped.cancel()
    return {
        "picture": [picture.shape, str(picture.dtype)],
        "file is the picture": np.array_equal(np.load("photo.npy"), picture),
        "last image is the final": np.array_equal(last, final),
        "job": [before["state"], before["patterns"], before["id"] == job.id],
        "resumed": [longer.shape, len(load(Path("own", job.id)).values)],
    }


def use_a_capture(folder):
    stored = load(folder, first=40, channel="ch0", noise=2.5, blur=0)
    pictures = list(solve(stored, "slope", iterations=3, step=1.0, accelerate=True, cluster=True))
    return {
        "loaded": [stored.operator.shape, stored.values.shape, len(stored.operator.rows)],
        "noise is known": stored.noise > 0,
        "iterations": len(pictures),
    }


def use_arrays():
    scene = np.full((16, 16), 0.2)
    scene[4:11, 6:13] = 1

    def error(measurements, solver, **keywords):
        *_, picture = solve(measurements, solver, **keywords)
        return float(np.std(picture - scene) / scene.std())

    def towards_median(picture, strength):
        windows = np.lib.stride_tricks.sliding_window_view(np.pad(picture, 1, "edge"), (3, 3))
        return picture + np.clip(np.median(windows, axis=(2, 3)) - picture, -strength, strength)

    operator = Operator(scene.shape, ratio=0.5, patterns="permuted", seed=3)
    exact = Measurements(operator, operator.forward(scene), noise=0)
    errors = {name: error(exact, "fast", prior=name) for name in PRIORS}
    errors["own prior"] = error(exact, "fast", prior=towards_median)

    masks = np.random.default_rng(0).integers(0, 2, (160, *scene.shape))
    values = Operator(scene.shape, masks=masks).forward(scene)
    np.save("masks.npy", masks)
    np.savetxt("values.txt", values)
    errors["masks"] = error(load("values.txt", masks="masks.npy", shift=0, noise=0), "fast")

    own = Operator(scene.shape, rows=np.arange(256), permutation=np.arange(256))
    transformed = scene.astype(np.float32).ravel()
    fwht(transformed)
    return {
        "errors": errors,
        "error with no prior": error(exact, "linear"),
        "fwht is the operator": np.allclose(own.forward(scene), transformed, atol=1e-3),
        "adjoint": np.allclose(own.adjoint(own.forward(scene)), 256 * scene, atol=1e-2),
        "bands": operator.forward(np.ones((*scene.shape, 9))).shape,
    }


def make_a_mistake():
    try:
        load("missing")
    except SlopecamError as error:
        return {"mistake is an InputError": isinstance(error, InputError)}


print(json.dumps(use_the_camera() | use_a_capture(sys.argv[1]) | use_arrays() | make_a_mistake()))
