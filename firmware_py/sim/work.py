"""Python's work on the host, counted and not timed, so that a run repeats under any load.

The count follows the lines of slopecam's own source that one thread runs. Libraries are not looked
into, since their caches and locks make their course differ from run to run. Arithmetic on arrays
gives a tracer no event, so a line is taken to apply its operations to the largest array it names.
"""

import dis
import sys
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from types import CodeType, FrameType
from typing import Any

import numpy as np

_Tracer = Callable[[FrameType, str, Any], Any]

# Printing progress and importing, with all that they call.
_UNCOUNTED = ("firmware_py.cli.", "importlib.", "_frozen_importlib")
_OPERATIONS = {"BINARY_OP", "CALL", "CALL_KW", "COMPARE_OP", "UNARY_INVERT", "UNARY_NEGATIVE"}


@dataclass(slots=True)
class Work:
    """An amount for each unit of work."""

    operations: float = 0
    """Calls and operators, and one for each line."""
    elements: float = 0
    """The size of the line's largest array, for each call or operator."""
    numpy_calls: float = 0
    """Of those NumPy functions that are written in Python."""

    def seconds(self) -> float:
        """What it takes on a desktop."""
        return (
            self.operations * SECONDS_EACH.operations
            + self.elements * SECONDS_EACH.elements
            + self.numpy_calls * SECONDS_EACH.numpy_calls
        )


SECONDS_EACH = Work(7.3e-7, 9.6e-10, 2.2e-5)
"""As `python -m tests.benchmarks.host_cost` fits them to a thread's processor time."""


class WorkCounter:
    """Counts the work of the thread that is inside `counting`."""

    def __init__(self, on_leaving: Callable[[], None]) -> None:
        """`on_leaving` is called whenever counted code calls the simulator."""
        self.work, self._on_leaving = Work(), on_leaving
        self._is_paused = False
        # By id, since hashing code is slow. The code is kept so that its id stays its own.
        self._tracers: dict[int, tuple[CodeType, _Tracer]] = {}

    @contextmanager
    def counting(self) -> Iterator[None]:
        before = sys.gettrace()
        sys.settrace(self._on_call)
        try:
            yield
        finally:
            sys.settrace(before)

    def _on_call(self, frame: FrameType, event: str, _: Any) -> _Tracer | None:
        if self._is_paused:
            return None
        module, code = frame.f_globals.get("__name__") or "", frame.f_code
        if module.startswith("firmware_py.sim."):
            self._on_leaving()
            return self._pause(frame)
        # Whether a cached function runs depends on what the process did before.
        is_cached = hasattr(frame.f_globals.get(code.co_name), "cache_info")
        if is_cached or module.startswith(_UNCOUNTED):
            return self._pause(frame)
        if module.startswith("firmware_py."):
            if id(code) not in self._tracers:
                self._tracers[id(code)] = code, self._line_tracer(code, "np" in frame.f_globals)
            return self._tracers[id(code)][1]
        if module.startswith("numpy.") and frame.f_back and frame.f_back.f_trace:
            self.work.numpy_calls += 1
        return None

    def _pause(self, frame: FrameType) -> _Tracer:
        self._is_paused, frame.f_trace_lines = True, False
        return self._until_return

    def _until_return(self, frame: FrameType, event: str, _: Any) -> _Tracer:
        self._is_paused = event != "return"
        return self._until_return

    def _line_tracer(self, code: CodeType, has_arrays: bool) -> _Tracer:
        work, (operations, names) = self.work, _read_lines(code)

        def on_line(frame: FrameType, event: str, _: Any) -> _Tracer:
            if event == "line":
                count = operations[line := frame.f_lineno]
                work.operations += 1 + count
                if has_arrays and count:
                    work.elements += count * _largest(frame, names[line])
            return on_line

        return on_line


def _read_lines(code: CodeType) -> tuple[dict[int, int], dict[int, list[list[str]]]]:
    """For each line: how many operations it has, and its variables, each with its attributes."""
    operations: dict[int, int] = defaultdict(int)
    names: dict[int, list[list[str]]] = defaultdict(list)
    path: list[str] = []
    for each in dis.get_instructions(code):
        line = (each.positions and each.positions.lineno) or 0
        operations[line] += each.opname in _OPERATIONS
        if "LOAD_FAST" in each.opname or each.opname == "LOAD_DEREF":
            # From Python 3.13, one instruction may load two.
            for name in each.argval if isinstance(each.argval, tuple) else [each.argval]:
                names[line].append(path := [name])
        elif each.opname == "LOAD_ATTR" and "NULL" not in each.argrepr:  # Not a method.
            path.append(each.argval)
        else:
            path = []
    return operations, names


def _largest(frame: FrameType, paths: list[list[str]]) -> int:
    """The size of the largest array among a line's variables. No property is run to find it."""
    variables, largest = frame.f_locals, 0
    for name, *attributes in paths:
        value = variables.get(name)
        for attribute in attributes:
            value = getattr(value, "__dict__", {}).get(attribute)
        if isinstance(value, np.ndarray):
            largest = max(largest, value.size)
    return largest
