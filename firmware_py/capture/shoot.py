"""The order of a capture's frames: patterns in blocks, with references between them."""

from collections.abc import Iterator

from firmware_py.capture.camera import Camera
from firmware_py.capture.journal import Frame, Kind
from firmware_py.hardware.interfaces import Sample
from firmware_py.sensing.plan import Integers

# With the reference that ends a block, one frame in 16 follows the light.
BLOCK = 15
# Leak follows the light too, so the closed level needs far fewer frames.
_BLOCKS_PER_CLOSED = 8


def shoot(camera: Camera, rows: Integers, pairs: bool) -> Iterator[tuple[Frame, Sample]]:
    """Take the rows, one frame for each step of the iterator."""
    for frames in _blocks(camera, rows[rows != camera.open.row], pairs):
        yield from zip(frames, camera.take(frames), strict=True)


def _blocks(camera: Camera, rows: Integers, pairs: bool) -> Iterator[list[Frame]]:
    yield (
        [camera.open, camera.closed] if pairs else [camera.open, camera.closed] * 2 + [camera.open]
    )
    for number, start in enumerate(range(0, len(rows), BLOCK), 1):
        block = rows[start : start + BLOCK].tolist()
        if pairs:
            yield [Frame(kind, row) for row in block for kind in (Kind.PATTERN, Kind.COMPLEMENT)]
        else:
            closed = [] if number % _BLOCKS_PER_CLOSED else [camera.closed]
            yield [*(Frame(Kind.PATTERN, row) for row in block), camera.open, *closed]
