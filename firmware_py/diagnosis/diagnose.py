"""From a source and its picture to a diagnosis."""

import math
from operator import attrgetter

from firmware_py.base.finding import Finding
from firmware_py.diagnosis.measure import measure
from firmware_py.diagnosis.plots import plots_of
from firmware_py.diagnosis.records import Diagnosis
from firmware_py.files.photos import Picture
from firmware_py.imaging.loop import KNOCKED
from firmware_py.inputs.hypotheses.selection import NO_SCENE
from firmware_py.model.optics import Psf
from firmware_py.preprocess.result import Preprocessed

# Readings cannot tell what these cost, but each may explain all else that is seen.
_DAMAGE_DB, _NO_SCENE_DB = 3.0, 20.0
_COST = attrgetter("cost_db")
# About what the patterns after a knock would have added.
_KNOCK_DB = 1.0
_RESTORE = "Copy the capture's folder again if you have another copy, and check the card."


def diagnose(preprocessed: Preprocessed, picture: Picture, psf: Psf) -> Diagnosis:
    """`picture` is that of `preprocessed`, and `psf` the one that its solver used."""
    figures, findings = [], list[Finding]()
    for gauge, value, cost_db in measure(preprocessed, picture, psf):
        if math.isfinite(value) and math.isfinite(cost_db):
            figures.append(gauge.figure(value))
            if not figures[-1].is_healthy:
                findings.append(gauge.finding(value, cost_db))
    worst = {each.code: each for each in sorted(findings, key=_COST)}
    findings = sorted([*_said_in_loading(preprocessed), *worst.values()], key=_COST, reverse=True)
    plots = plots_of(preprocessed, psf)
    return Diagnosis(findings, figures, picture, plots, preprocessed.warnings)


def _said_in_loading(preprocessed: Preprocessed) -> list[Finding]:
    damage = preprocessed.capture.damage if preprocessed.capture else []
    findings = [Finding("damage", each, _RESTORE, _DAMAGE_DB) for each in damage]
    for warning in preprocessed.warnings:
        message, _, remedy = warning.partition(". ")
        if NO_SCENE in message:
            findings.append(Finding("order", f"{message}.", remedy, _NO_SCENE_DB))
        elif message.startswith(KNOCKED):
            findings.append(Finding("motion", f"{message}.", remedy, _KNOCK_DB))
    return findings
