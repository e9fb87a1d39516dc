"""How soon `fast` reaches the picture that total variation ends at, from the same readings.

The peer is accelerated GAP with scikit-image's denoiser and fht-cpu's transform, in float32. It is
tuned on this very image, and is stopped once it is within 0.05 dB of where it ends.
"""

from functools import partial
from itertools import count, islice

import numpy as np
from fht_cpu import fht
from skimage.restoration import denoise_tv_chambolle

from firmware_py.evaluation.quality import psnr
from tests.benchmarks.problems import RATIO, photograph, reconstruct
from tests.benchmarks.timing import side_by_side
from tests.recon.scenes import readings_of

WEIGHTS = (2, 4, 8, 16, 32)
LONG_RUN = 100


def pictures(measurements, weight):
    plan = measurements.plan
    gain = plan.size.cells**0.5
    readings = (measurements.values[0] / gain).astype(np.float32)
    target, picture = readings.copy(), np.zeros(plan.size.cells, np.float32)
    spectrum, response = np.zeros_like(picture), 0
    while True:
        spectrum.fill(0)
        spectrum[plan.rows] = (target - response) / gain
        rough = picture + fht(spectrum)[plan.permutation]
        picture = denoise_tv_chambolle(rough.reshape(plan.size.shape), weight).clip(min=0).ravel()
        spectrum[plan.permutation] = picture
        response = fht(spectrum)[plan.rows] / gain
        target += readings - response
        yield picture.reshape(plan.size.shape)


def run_peer(measurements, weight, iterations):
    return list(islice(pictures(measurements, weight), iterations))


def main():
    scene = photograph()
    for patterns in ("variable", "permuted"):
        measurements = readings_of(scene, patterns, RATIO)
        runs = {
            weight: np.array(
                [psnr(each, scene) for each in run_peer(measurements, weight, LONG_RUN)]
            )
            for weight in WEIGHTS
        }
        goal = max(run[-1] for run in runs.values())
        arrivals = [
            (1 + np.argmax(run > goal - 0.05), w)
            for w, run in runs.items()
            if run[-1] > goal - 0.05
        ]
        steps, weight = min(arrivals)
        needed = next(
            n for n in count(1) if psnr(reconstruct(measurements, "fast", n), scene) >= goal
        )
        ours, theirs = side_by_side(
            partial(reconstruct, measurements, "fast", needed),
            partial(run_peer, measurements, weight, steps),
            rounds=5,
        )
        print(
            f"{patterns}: {goal:.2f} dB takes the peer {steps} iterations at weight {weight}, "
            f"and fast {needed}, in 1/{theirs / ours:.0f} of the time (1/20)"
        )


if __name__ == "__main__":
    main()
