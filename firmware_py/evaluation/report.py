"""The results of `evaluate`, as tables and as JSON."""

import math
from collections.abc import Sequence
from itertools import zip_longest

from firmware_py.evaluation.results import StudyResult, grouped, means
from firmware_py.evaluation.study import Study
from firmware_py.files.text import printable


def text_report(study: Study, results: list[StudyResult]) -> str:
    """One table of the results, and then one of the iterations for each set of conditions."""
    is_mean, averaged = len(study.images) > 1, means(results, len(study.images))
    texts = [_scores(results + averaged if is_mean else results, study.factors)]
    stepped = grouped((mean for mean in averaged if mean.anytime), lambda mean: mean.conditions)
    for conditions, group in stepped.items():
        about = [*conditions.describe(study.factors), *["mean of the images"] * is_mean]
        texts.append(f"PSNR dB and RMS error, {', '.join(about)}\n{_iterations(group)}")
    return "\n\n".join(texts)


def json_report(study: Study, results: list[StudyResult]) -> dict[str, object]:
    """What `evaluate --json` prints, but for the figures."""
    return {
        "patterns": study.patterns,
        "seed": study.seed,
        "results": [{"image": result.image} | _fields(result) for result in results],
        "means": [_fields(mean) for mean in means(results, len(study.images))],
    }


def _fields(result: StudyResult) -> dict[str, object]:
    """A result's JSON fields, but for the image, which a mean does not have."""
    ratio, lost, noise = result.conditions
    known: dict[str, object] = {"ratio": ratio, "lost": lost, "added_noise": noise}
    solver, step, prior, patterns = result.method
    known |= {"solver": solver, "step": step}
    known |= {key: name for key, name in (("prior", prior), ("patterns", patterns)) if name}
    known |= {name: _finite(x) for name, x in (result.quality._asdict() | result.details).items()}
    if result.anytime:
        known["anytime"] = {
            "psnr": [_finite(quality.psnr) for quality in result.anytime],
            "error": [_finite(quality.error) for quality in result.anytime],
        }
    return known


def _scores(results: list[StudyResult], factors: list[str]) -> str:
    rows = [["image", *factors, "solver", "PSNR dB", "SSIM", ""]]
    rows += [
        [
            printable(result.image).replace("\n", r"\n"),
            *(_number(getattr(result.conditions, name), "g") for name in factors),
            str(result.method),
            _number(result.quality.psnr, ".2f"),
            _number(result.quality.ssim, ".4f"),
            result.remark,
        ]
        for result in results
    ]
    return _aligned(rows, f"<{'>' * len(factors)}<>><")


def _iterations(results: list[StudyResult]) -> str:
    columns = [
        [str(result.method)]
        + [f"{_number(q.psnr, '.2f')} {_number(q.error, '.3f'):>7}" for q in result.anytime]
        for result in results
    ]
    numbers = ["iteration", *map(str, range(1, max(map(len, columns))))]
    return _aligned(list(zip_longest(numbers, *columns, fillvalue="")), ">" * (1 + len(columns)))


def _aligned(rows: Sequence[Sequence[str]], sides: str) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    specs = [f"{side}{width or ''}" for side, width in zip(sides, widths, strict=True)]
    return "\n".join("  ".join(map(format, row, specs)).rstrip() for row in rows)


def _number(value: float | None, spec: str) -> str:
    return "-" if value is None or math.isnan(value) else format(value, spec)


def _finite(value: float | None) -> float | None:
    """None for what JSON lacks: NaN, and the infinite PSNR of an exact picture."""
    return value if value is not None and math.isfinite(value) else None
