"""slopecam calibrate"""

from argparse import Namespace
from contextlib import closing

from firmware_py.camera.connect import open_handle
from firmware_py.camera.protocol import Message
from firmware_py.cli.output import print_json, print_result, say, warn

_PATIENCE = "measuring, which takes a minute or more. Keep the view and the light still."


def run(args: Namespace) -> int:
    with closing(open_handle(args.config, args.captures, args.sim, warn)) as camera:
        if args.sim is None:
            say(_PATIENCE)
        report = camera.calibrate()
    warn(*report["warnings"])
    if args.json:
        print_json(report)
    else:
        for name, value in _describe(report).items():
            print_result(f"{name:10} {value}")
    return 0


def _describe(report: Message) -> dict[str, str]:
    loss, earlier = report["falloff"], "" if report["card"] else " (from an earlier card)"
    white = ", ".join(f"{name} {count:.0f}" for name, count in report["white"].items())
    if stripes := report.get("stripes"):
        white += "; {:.0%} through red, {:.0%} green and {:.0%} blue".format(*stripes)
    return {
        "polarity": f"panel.invert = {str(report['invert']).lower()}",
        "contrast": f"{report['contrast']:.0f}:1" if report["contrast"] else "unknown",
        "rise": f"{report['rise_ms']:g} ms",
        "fall": f"{report['fall_ms']:g} ms",
        "dead time": f"{report['dead_ms']:g} ms",
        "settling": f"{report['settle_ms']:g} ms",
        "gamma": f"{report['gamma']:g}" if report.get("gamma") else "unknown",
        "fall-off": "unknown" if loss is None else f"{loss:.0%} at the dimmest{earlier}",
        "white": f"{white}{earlier}" if white else "unknown",
        "blur": _describe_blur(report),
        "stored in": report["file"],
    }


def _describe_blur(report: Message) -> str:
    if report.get("blur_pixels") is None:
        return "unknown: calibrate once more, facing a sharp edge"
    millimetres = "" if report["blur_mm"] is None else f", or {report['blur_mm']:.2f} mm"
    earlier = "" if report["target"] else " (from an earlier run)"
    return f"{report['blur_pixels']:g} pixels{millimetres}{earlier}"
