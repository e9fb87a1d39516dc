"""That the filter tells jumps in the light from fades, edge loss and a scene's strong patterns."""

import numpy as np
import pytest

from firmware_py.acquire.contrast import Contrast
from firmware_py.acquire.light_watch import LightWatch, Reference
from firmware_py.acquire.takes import Reading, Take, TakeQueue
from firmware_py.base.size import Size
from firmware_py.patterns.plan import make_plan
from tests.rigs import shoot

PLAN = make_plan("variable", Size(32, 32), 400)
PERIOD = 0.1


def reference(time, light):
    return Reference(time, Contrast(20_000 * light, 0, 1))


def first_jump(light, edge_loss=0, strong=(), seed=0):
    """When the watch first sees a jump in `light(time)`, with a reference every four seconds."""
    watch = LightWatch(PLAN, reference(0, light(0)), lag=0)
    signals = np.random.default_rng(seed).normal(0, 0.007, len(PLAN.rows))
    signals[list(strong)] = -0.3
    passed = (1 + signals) * (1 - edge_loss * PLAN.sign_changes().sum(axis=0) / 16) / 2
    for place, row in enumerate(PLAN.rows[1:], 1):
        time = place * PERIOD
        counts = [20_000 * light(time) * passed[place]]
        if watch.spoiled_takes(Reading(Take(row, False), time, counts)):
            return time
        if place % 40 == 0 and watch.reference_jumps(reference(time, light(time))):
            return time
    return None


@pytest.mark.parametrize("seed", range(3))
def test_a_fade_that_stops_edge_loss_and_strong_patterns_are_no_jumps(seed):
    def fading(time):
        return 1 - 0.005 * min(time, 25)

    assert first_jump(fading, edge_loss=0.05, strong=(150, 300), seed=seed) is None


@pytest.mark.parametrize("change", [-1, -0.3, -0.05, 0.1])
def test_a_step_is_seen_within_a_few_patterns(change):
    assert 21 < first_jump(lambda time: 1 + change * (time > 21)) < 21 + 7 * PERIOD


def test_a_pattern_that_is_not_half_open_is_no_jump_though_lag_spreads_it():
    plan = make_plan("variable", Size(48, 48), 400)
    watch, rows = LightWatch(plan, reference(0, 1), lag=0.8), plan.rows[1:]
    shares = np.array([plan.pattern(row).mean() for row in rows])
    assert shares.min() < 0.35
    signals = np.convolve(2 * shares - 1, [0.25, 0.5, 0.25], "same")
    signals += np.random.default_rng(0).normal(0, 0.007, len(rows))
    for place, (row, signal) in enumerate(zip(rows, signals, strict=True), 1):
        reading = Reading(Take(row, False), place * PERIOD, [10_000 * (1 + signal)])
        assert not watch.spoiled_takes(reading)


def test_retakes_come_first_and_the_tries_run_out():
    queue = TakeQueue(np.array([5, 6, 7]), again=np.array([1]))
    takes = [queue.pop(is_pair=True) for _ in range(3)]
    for take in takes:
        queue.mark_read(take)
    assert ([take.row for take in takes], queue.taken) == ([1, 5, 6], 2)
    queue.retake(takes[1:])
    assert queue.remaining == 3
    assert [queue.pop(is_pair=False) for _ in range(3)] == [*takes[1:], Take(7, False)]
    assert sum(queue.spend_try() for _ in range(20)) == 8


FADE = {"sim": {"fade": 0.2, "fade_seconds": 40}, "sensor": {"chip": "tsl2591"}, "size": "48x48"}


@pytest.mark.parametrize("stream", [True, False])
@pytest.mark.parametrize(
    "options", [FADE, {"sim": {"edge_loss": 0.05}, "size": "32x32"}], ids=["fade", "edge loss"]
)
@pytest.mark.slow
def test_a_capture_takes_nothing_again_for_a_fade_or_edge_loss(tmp_path, options, stream):
    shot = shoot(tmp_path, ratio=0.2, stream=stream, **options)
    frames = shot.journal().frames
    shown = frames[frames["row"] != 0][["row", "kind"]].tolist()
    assert len(set(shown)) == len(shown)
    assert shot.folder.read_manifest().warnings == []
