"""A report's plots as images. Importing this needs matplotlib."""

import io

from matplotlib import style
from matplotlib.figure import Figure

from firmware_py.diagnosis.records import Plot

# As wide as a phone, so that the labels are shown at their own size, and sharp on its screen.
_INCHES, _DPI = (4.0, 2.6), 200


def draw(plot: Plot) -> bytes:
    """A PNG, whose size does not grow with the samples as an SVG's would."""
    with style.context(["default", "fast", {"text.parse_math": False}]):
        figure = Figure(_INCHES, _DPI, layout="constrained")
        axes = figure.subplots()
        for number, series in enumerate(plot.series):
            # Each is thinner than the last, so that a good fit does not hide what it fits.
            scale = min(len(plot.series), 2) / (number + 1)
            kind = "." if series.is_points else "-"
            axes.plot(series.x, series.y, kind, label=series.label, lw=1.2 * scale, ms=2 * scale)
        axes.set(xlabel=plot.x_label, ylabel=plot.y_label)
        axes.ticklabel_format(useOffset=False)
        axes.grid(alpha=0.3)
        axes.spines[["top", "right"]].set_visible(False)
        figure.legend(loc="outside upper right", ncols=2, frameon=False, fontsize=9, markerscale=2)
        figure.savefig(buffer := io.BytesIO(), format="png")
    return buffer.getvalue()
