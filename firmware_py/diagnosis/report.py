"""A diagnosis as one HTML file, which has no script and fetches nothing."""

import hashlib
import html
from base64 import b64encode
from importlib.util import find_spec

from firmware_py import __version__
from firmware_py.base.finding import Finding
from firmware_py.diagnosis.records import Diagnosis, Figure, Plot
from firmware_py.files.text import printable
from firmware_py.imaging.corrections import Corrections
from firmware_py.imaging.formats import encode_picture

NO_PLOTS = "For the plots, run `pip install matplotlib` in slopecam's environment."

_STYLE = """
:root { color-scheme: light dark; --tone: #c06a00; }
body { max-width: 34rem; margin: auto; padding: 0 1rem 2rem; overflow-wrap: anywhere;
  font: 1rem/1.45 system-ui, sans-serif; }
h1 { margin-bottom: 0; color: var(--tone); }
h2 { margin: 1.75rem 0 0.5rem; font-size: 1.125rem; }
.good { --tone: #2a8a4e; }
.bad { --tone: #dc3c30; }
section { padding-left: 0.875rem; border-left: 3px solid var(--tone); }
section p { margin: 0.5rem 0; }
img { display: block; width: 100%; border-radius: 0.375rem; }
#picture { max-height: 80vh; object-fit: contain; image-rendering: pixelated; }
table { width: 100%; border-collapse: collapse; font-size: 0.875rem; overflow-wrap: break-word; }
th, td { padding: 0.4rem 0.5rem 0.4rem 0; border-bottom: 1px solid #8885; text-align: left; }
td:nth-child(2) { white-space: nowrap; }
tr.bad { color: var(--tone); font-weight: bold; }
"""
_STYLE_HASH = b64encode(hashlib.sha256(_STYLE.encode()).digest()).decode()
POLICY = (
    f"default-src 'none'; style-src 'sha256-{_STYLE_HASH}'; img-src data:; "
    "base-uri 'none'; form-action 'none'"
)
"""The content security policy that a report needs, and states for itself."""


def can_plot() -> bool:
    return find_spec("matplotlib") is not None


def html_report(name: str, diagnosis: Diagnosis, corrections: Corrections) -> bytes:
    """The report on the source called `name`, without its plots if matplotlib is missing."""
    verdict, (height, width) = diagnosis.verdict, diagnosis.picture.shape[:2]
    picture = encode_picture(diagnosis.picture, ".png", corrections.gains, corrections.bands)
    parts = [
        '<!doctype html>\n<html lang="en">\n<meta charset="utf-8">',
        f'<meta http-equiv="Content-Security-Policy" content="{POLICY}">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        _element("title", f"{name}: {verdict}"),
        f'<style>{_STYLE}</style>\n<body class="{verdict}">',
        _element("h1", f"Verdict: {verdict}"),
        _element("p", f"{name}, {width}x{height}, inspected by slopecam {__version__}"),
        *map(_finding, diagnosis.findings),
        *(_element("p", f"Warning: {warning}") for warning in diagnosis.warnings),
        _element("h2", "The picture"),
        f'<img id="picture" alt="The picture" src="{_embedded(picture)}">',
        _element("h2", "Figures"),
        "<table><tr><th>Figure</th><th>Measured</th><th>Healthy</th></tr>",
        *map(_row, diagnosis.figures),
        "</table>",
        *(map(_plot, diagnosis.plots.values()) if can_plot() else [_element("p", NO_PLOTS)]),
        "</body>\n</html>\n",
    ]
    return "\n".join(parts).encode()


def _finding(finding: Finding) -> str:
    heading = _element("h2", f"{finding.code}, about {finding.cost_db:.0f} dB")
    paragraphs = _element("p", finding.message) + _element("p", finding.remedy)
    return f"<section>{heading}{paragraphs}</section>"


def _row(figure: Figure) -> str:
    mark, start = ("", "<tr>") if figure.is_healthy else ("! ", '<tr class="bad">')
    cells = mark + figure.name, f"{figure.value:.4g}{figure.unit}", figure.healthy_range
    return f"{start}{''.join(_element('td', cell) for cell in cells)}</tr>"


def _plot(plot: Plot) -> str:
    from firmware_py.diagnosis.drawing import draw

    about = _escaped(f"{plot.y_label} against {plot.x_label}")
    return f'{_element("h2", plot.title)}<img alt="{about}" src="{_embedded(draw(plot))}">'


def _element(tag: str, text: str) -> str:
    return f"<{tag}>{_escaped(text)}</{tag}>"


def _escaped(text: str) -> str:
    return html.escape(printable(text))


def _embedded(png: bytes) -> str:
    return f"data:image/png;base64,{b64encode(png).decode()}"
