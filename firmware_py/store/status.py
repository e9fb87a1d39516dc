"""A capture's status, as `--json` prints it. Only counting a journal loads NumPy."""

import json
from pathlib import Path
from typing import Any

from firmware_py.base.errors import InputError, explain
from firmware_py.files.writing import is_held, write_atomically
from firmware_py.store.index import CANCEL_MARK, MANIFEST, check_format, count_pictures

Status = dict[str, Any]
"""Plain values, under the keys that docs/scripting.md lists."""

UNDER_WAY = ("queued", "running")
_STATES = (*UNDER_WAY, "done", "failed", "cancelled", "interrupted")

# What is copied from the manifest, with the values of a capture whose manifest is damaged.
_STORED: Status = {
    "state": "failed",
    "created": "",
    "planned": 0,
    "patterns": 0,
    "frames": 0,
    "pictures": 0,
    "warnings": [],
    "error": None,
    "result": None,
}
# The same for what a manifest of format 1 lacks.
_TIMING: Status = {"streamed": False, "expected_seconds": None, "rig_seconds": None}
_AT_REST: Status = {"size": "", "stage": None, "seconds_left": None, "compiled": False}


def capture_status(path: Path, manifest: dict[str, Any] | None = None, **known: Any) -> Status:
    """The status of the capture in that folder. A damaged one counts as failed.

    The process that runs or queues it may know better than the files. It passes the
    `manifest` that it holds, which a full disk may have refused, and any `known` fields.
    """
    status: Status = {"id": path.name, "folder": str(path)} | _STORED | _TIMING | _AT_REST
    status["simulated"] = False
    try:
        fields = manifest or _read_files(path)
        status |= {key: fields[key] for key in (*_STORED, *_TIMING, *_AT_REST) if key in fields}
        status["size"] = fields["settings"]["size"]
        status["simulated"] = fields["hardware"].get("simulation") is not None
    except (InputError, OSError) as error:
        status["error"] = explain(error)
    status |= known
    # Version 0.1.0 stored the picture's warnings in both lists. Those of a picture that is
    # about to be replaced are left out.
    of_picture = status["result"]["warnings"] if status["result"] else []
    own = [warning for warning in status["warnings"] if warning not in of_picture]
    return status | {"warnings": own if status["state"] in UNDER_WAY else own + of_picture}


def worst_finding(status: Status) -> str | None:
    """One line on why the capture's picture is poor, if it is."""
    findings = (status["result"] or {}).get("findings")
    return "{code}: {message} {remedy}".format_map(findings[0]) if findings else None


def end_capture(status: Status, state: str) -> None:
    """Store an end for a capture, or ask the process that is running it to cancel it."""
    path = Path(status["folder"])
    if status["state"] == "running":
        (path / CANCEL_MARK).touch()
        return
    fields = _read_manifest(path) | {key: status[key] for key in ("patterns", "frames", "error")}
    content = json.dumps(fields | {"state": state}, indent=2) + "\n"
    write_atomically(path / MANIFEST, content.encode(), durable=True)


def _read_files(path: Path) -> dict[str, Any]:
    """The manifest's fields, brought up to date from the journal if a run has not ended."""
    was_held = is_held(path)
    fields = _read_manifest(path)
    if was_held or fields["state"] == "running":
        # Only now: a capture at rest should not wait for NumPy.
        from firmware_py.store.folder import CaptureFolder
        from firmware_py.store.summary import JournalSummary

        so_far = JournalSummary(folder := CaptureFolder(path), folder.read_manifest())
        fields.update(patterns=so_far.patterns, frames=so_far.frames, state="interrupted")
        fields.update(pictures=count_pictures(path))
        if was_held or is_held(path):
            fields.update(state="running", stage="patterns" if len(so_far.remaining) else "solving")
    return fields


def _read_manifest(path: Path) -> dict[str, Any]:
    """The fields of capture.json, of which those that a status shows are checked."""
    try:
        fields = _STORED | {"state": "queued"} | json.loads((path / MANIFEST).read_bytes())
        check_format(path, fields)
        _check_kinds(fields)
    except KeyError as error:
        raise InputError(f"{path / MANIFEST} is damaged: it lacks {error}.") from None
    except (ValueError, TypeError, RecursionError) as error:
        raise InputError(f"{path / MANIFEST} is damaged: {error}.") from None
    return fields


def _check_kinds(fields: dict[str, Any]) -> None:
    kinds: dict[str, Any] = {k: type(blank) for k, blank in _STORED.items() if blank is not None}
    kinds |= {"settings": dict, "hardware": dict, "error": str | None, "result": dict | None}
    kinds |= {"streamed": bool | None, "format": int | None}
    kinds |= dict.fromkeys(("expected_seconds", "rig_seconds"), float | int | None)
    wrong = [key for key, kind in kinds.items() if not isinstance(fields.get(key), kind)]
    if not wrong:
        wrong += ["state"] * (fields["state"] not in _STATES)
        wrong += ["size"] * (not isinstance(fields["settings"]["size"], str))
        if fields["result"] and not isinstance(fields["result"]["warnings"], list):
            wrong.append("result")
    if wrong:
        raise ValueError(f'"{wrong[0]}" is missing or wrong')
