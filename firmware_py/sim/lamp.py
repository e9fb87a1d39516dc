"""How the light on the scene changes with time."""

import math

import numpy as np

from firmware_py.base.arrays import Doubles
from firmware_py.sim.settings import SimSettings

_WANDER_WAVES = 4
_WANDER_PERIODS = (30.0, 300.0)
_MAINS_PERIODS = (40.0, 200.0)
# The ripple's harmonics beside its fundamental, as in the worst of thirteen recorded lamps.
_HARMONICS = np.array([1, 0.26, 0.08])


class Lamp:
    """The light on the scene, with warm-up, wander, fade, flicker and the configured faults."""

    def __init__(self, settings: SimSettings, switched_on: float, rng: np.random.Generator) -> None:
        self._settings = settings
        self._switched_on = switched_on
        self._wander_rates = math.tau / rng.uniform(*_WANDER_PERIODS, _WANDER_WAVES)
        self._wander_phases = rng.uniform(0, math.tau, _WANDER_WAVES)
        self._flicker_phase = rng.uniform(0, math.tau)
        self._mains_rate = math.tau / rng.uniform(*_MAINS_PERIODS)
        self._mains_phase = rng.uniform(0, math.tau)
        self._harmonic_phases = np.append(0, rng.uniform(0, math.tau, len(_HARMONICS) - 1))
        mean = settings.lux if settings.subject_lux == "auto" else settings.subject_lux
        self._peak = mean / settings.pulse_duty

    def lux(self, times: Doubles) -> Doubles:
        """The illuminance at each of the clock's `times`. A pulsed lamp's is that of its pulses."""
        settings = self._settings
        age = times - self._switched_on
        warm_up = 1 + settings.warm_up * np.expm1(-age / settings.warm_up_seconds)
        waves = np.sin(self._wander_rates[:, None] * age + self._wander_phases[:, None])
        wander = 1 + settings.wander * math.sqrt(2 / _WANDER_WAVES) * waves.sum(axis=0)
        fade = 1 - settings.fade * np.minimum(age / settings.fade_seconds, 1)
        swing = np.sin(self._mains_rate * age + self._mains_phase) / self._mains_rate
        ripples = settings.flicker_hz * age + 2 * settings.mains_wander_hz * swing
        angles = np.arange(1, len(_HARMONICS) + 1)[:, None] * (
            math.tau * ripples + self._flicker_phase
        )
        ripple = _HARMONICS @ np.sin(angles + self._harmonic_phases[:, None])
        flicker = np.maximum(1 + settings.flicker * ripple, 0)
        return self._peak * warm_up * wander * fade * flicker * self._faults(age)

    def _faults(self, age: Doubles) -> Doubles:
        """The factor by which a step, a shadow or a cover changes the light."""
        settings = self._settings
        step = 1 + settings.step * (age >= settings.step_at)
        shaded = (age >= settings.shadow_at) & (age < settings.shadow_at + settings.shadow_seconds)
        return step * (1 - settings.shadow * shaded) * (age < settings.covered_at)


def lit_share(settings: SimSettings, times: Doubles, interval: float) -> Doubles:
    """The share of the `interval` about each of the times in which the lamp's pulses are on."""
    duty, hz = settings.pulse_duty, settings.pulse_hz
    if duty == 1:
        return np.ones_like(times)
    whole, part = np.divmod(hz * np.add.outer([-interval / 2, interval / 2], times), 1)
    before, after = whole * duty + np.minimum(part, duty)
    return (after - before) / (hz * interval)
