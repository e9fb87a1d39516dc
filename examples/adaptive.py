"""Choose each mask from the readings so far: python adaptive.py [--sim]

The masks are cosines. Strong frequencies lie together, so the next is beside the strongest ones.
"""

import sys

import numpy as np
from PIL import Image

from firmware_py.api import open_camera

SIDE, COUNT = 32, 300
cosines = np.cos(np.pi * np.outer(np.arange(SIDE), np.arange(SIDE) + 0.5) / SIDE)
promise, picture = np.zeros((SIDE, SIDE)), np.zeros((SIDE, SIDE))

with open_camera(sim="--sim" in sys.argv) as camera, camera.session(size=(SIDE, SIDE)) as session:
    for _ in range(COUNT):
        v, u = np.unravel_index(promise.argmax(), promise.shape)
        wave = np.outer(cosines[v], cosines[u])
        # A mask cannot be negative, so take the difference of two. The lamp's drift cancels too.
        value = np.mean(session.measure((1 + wave) / 2) - session.measure((1 - wave) / 2))
        picture += value * wave / np.sum(wave**2)
        promise[max(v - 1, 0) : v + 2, max(u - 1, 0) : u + 2] += abs(value)
        promise[v, u] = -np.inf

shown = (picture / picture.max()).clip(0) ** (1 / 2.2)
Image.fromarray(np.uint8(255 * shown)).save("adaptive.png")
