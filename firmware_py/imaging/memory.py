"""Refusing a picture that there is no memory for before the work begins, and not hours later."""

from dataclasses import dataclass, replace

from firmware_py.base.errors import SlopecamError
from firmware_py.base.size import SMALLEST_SIDE, Size
from firmware_py.hardware.sensors.chips import CHIPS
from firmware_py.imaging.available_memory import childrens_bytes, own_bytes, spare_bytes
from firmware_py.patterns.masks import mask_bytes
from firmware_py.patterns.plan import count_patterns
from firmware_py.preprocess.streamed.binning import most_samples
from firmware_py.recon.memory import for_channels, optics_bytes, solver_bytes
from firmware_py.recon.options import SolverOptions
from firmware_py.store.captures import has_chroma, is_streamed
from firmware_py.store.manifest import Hardware
from firmware_py.store.optics import falloff_map, psf_of
from firmware_py.store.settings import CaptureSettings

PROGRAM_BYTES = 140_000_000
"""Python, NumPy, Numba and the kernels."""

# Bytes. A pair is for grey and for colour. A test holds them to what is allocated.
_PREPROCESS_PER_PATTERN = (760, 1060)
_SAVING_PER_CELL = (25, 146)
_PREPROCESS_PER_CELL = 32
# A stream is unmixed in passes, with a solve by `fast` between them.
_UNMIXING_PER_SAMPLE, _UNMIXING_PER_CELL, _UNMIXING_FIXED = (1900, 2300), (100, 200), 10_000_000
# The plan and the readings stay while the solver runs.
_KEPT_PER_CELL, _KEPT_PER_PATTERN = 12, 72
# What colour through the panel adds to grey, for each cell: in the fit of the light, and the tint.
_SUBPIXELS_PER_CELL, _TINT_PER_CELL = 600, 300
# What a spectral picture adds to a coloured one, in each band.
_BAND_PER_CELL, _BAND_PER_PATTERN = 4, 48

# Bounds the patterns and samples of a time limit. A panel that refreshes at 60 Hz stays under it.
_MOST_PER_SECOND = 100
# The step in the search for a size that fits: nearer 1 suggests a larger size, more slowly.
_SHRINK = 0.9


@dataclass(frozen=True)
class PictureDemand:
    """What decides the memory that a picture needs."""

    size: Size
    patterns: int
    channels: int
    options: SolverOptions
    samples: int = 0
    """One sensor's samples of a stream, or 0 if the patterns waited."""
    has_optics: bool = False
    has_chroma: bool = False
    """Whether its one channel has colour through the panel."""

    @classmethod
    def of(
        cls, settings: CaptureSettings, hardware: Hardware, seconds: float | None = None
    ) -> "PictureDemand":
        size = Size.parse(settings.size)
        patterns = count_patterns(size, settings.ratio)
        frames = patterns * (1 + settings.pairs) * is_streamed(settings, hardware)
        samples = most_samples(frames)
        if seconds:
            most = round(seconds * _MOST_PER_SECOND)
            patterns, samples = min(patterns, most), min(samples, most)
        channels = len(CHIPS[hardware.sensor.chip].pictured)
        return cls(
            size,
            patterns,
            channels,
            SolverOptions(settings.solver),
            samples,
            bool(psf_of(hardware, size)) or falloff_map(hardware, size) is not None,
            has_chroma(settings, hardware),
        )

    @property
    def peak_bytes(self) -> int:
        """The peak memory of the process that makes the picture, with its kernels cached."""
        cells, patterns, channels = self.size.cells, self.patterns, self.channels
        preprocessing = _PREPROCESS_PER_CELL * cells
        preprocessing += for_channels(_PREPROCESS_PER_PATTERN, channels) * patterns
        if self.samples:
            preprocessing = (
                _UNMIXING_FIXED + for_channels(_UNMIXING_PER_SAMPLE, channels) * self.samples
            )
            preprocessing += for_channels(_UNMIXING_PER_CELL, channels) * cells
        preprocessing += _SUBPIXELS_PER_CELL * cells * self.has_chroma
        solving = solver_bytes(self.size, patterns, channels, self.options)
        solving += optics_bytes(self.size) * self.has_optics
        solving += _TINT_PER_CELL * cells * self.has_chroma
        solving += (_KEPT_PER_CELL + _SAVING_PER_CELL[channels > 1 or self.has_chroma]) * cells
        bands = channels * (_BAND_PER_CELL * cells + _BAND_PER_PATTERN * patterns) * (channels > 3)
        return PROGRAM_BYTES + bands + max(preprocessing, solving + _KEPT_PER_PATTERN * patterns)

    def scaled(self, factor: float) -> "PictureDemand":
        size = Size(*(max(round(side * factor / 8) * 8, SMALLEST_SIDE) for side in self.size))
        patterns = self.patterns * size.cells // self.size.cells
        samples = self.samples * most_samples(patterns) // max(most_samples(self.patterns), 1)
        return replace(self, size=size, patterns=patterns, samples=samples)

    def __str__(self) -> str:
        channels = 3 if self.has_chroma else self.channels
        colour = {1: "", 3: " in colour"}.get(channels, f" in {channels} bands")
        return f"{self.size}{colour} by {self.options.name}"


def check_capture(work: PictureDemand) -> None:
    if work.peak_bytes > (room := _room_for_child()):
        waiting = "--no-stream" * (replace(work, samples=0).peak_bytes <= room)
        grey = "--no-colour" * (replace(work, has_chroma=False).peak_bytes <= room)
        flags = _lighter_solver(work, room), _smaller_size(work, room), waiting, grey
        raise _refusal(work, room, " or ".join(filter(None, flags)))


def check_masks(count: int, size: Size) -> None:
    """Refuse a capture whose masks the solver's process could not decompose."""
    if (needed := PROGRAM_BYTES + mask_bytes(count, size)) > (room := _room_for_child()):
        raise SlopecamError(
            f"not enough memory: {count} masks of {size} need {needed / 1e6:.0f} MB, and "
            f"{room / 1e6:.0f} MB are available. Use fewer, with --ratio."
        )


def check_resume(work: PictureDemand) -> None:
    if work.peak_bytes > (room := _room_for_child()):
        flag = _lighter_solver(work, room)
        raise _refusal(work, room, flag and f"`slopecam reconstruct {flag}` of the readings so far")


def check_reconstruct(work: PictureDemand) -> None:
    if work.peak_bytes > (room := spare_bytes() + own_bytes()):
        raise _refusal(work, room, _lighter_solver(work, room))


def _room_for_child() -> float:
    # The solver of a capture that is ahead in the queue will have ended.
    return spare_bytes() + childrens_bytes()


def _lighter_solver(work: PictureDemand, room: float) -> str:
    for name in ("fast", "linear"):
        if replace(work, options=SolverOptions(name)).peak_bytes <= room:
            return f"--solver {name}"
    return ""


def _smaller_size(work: PictureDemand, room: float) -> str:
    factor = 1.0
    while (smaller := work.scaled(factor)).peak_bytes > room:
        if max(smaller.size) == SMALLEST_SIDE:
            return ""
        factor *= _SHRINK
    return f"--size {smaller.size}"


def _refusal(work: PictureDemand, room: float, fitting: str) -> SlopecamError:
    remedy = f"What would fit: {fitting}." if fitting else "Free some, or use a larger computer."
    return SlopecamError(
        f"not enough memory: {work} needs {work.peak_bytes / 1e6:.0f} MB, "
        f"and {room / 1e6:.0f} MB are available. {remedy}"
    )
