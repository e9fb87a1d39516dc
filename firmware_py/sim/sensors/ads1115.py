"""A photodiode and its amplifier on an ADS1115 or an ADS1015, register by register."""

import math

import numpy as np

from firmware_py.sim.lamp import lit_share
from firmware_py.sim.sensors.chip import Cycle, SimulatedChip

_RESULT, _CONFIG = 0, 1
_POWER_UP = (0, 0x0583, 0x8000, 0x7FFF)
_START, _SINGLE_SHOT = 0x8000, 0x0100
_RATES_1115 = (8, 16, 32, 64, 128, 250, 475, 860)
_RATES_1015 = (128, 250, 490, 920, 1600, 2400, 3300, 3300)
_GAINS = (2 / 3, 1, 2, 4, 8, 16, 16, 16)
_COUNTS_PER_VOLT = 8000
_WAKE_SECONDS = 25e-6

# Estimates, not measurements. The amplifier's noise and the rails of its output are in volts, its
# delay in seconds, and its offset's drift in volts a second.
_AMPLIFIER_NOISE, _RAILS, _AMPLIFIER_DELAY, _OFFSET_DRIFT = 3e-6, (0.0, 3.25), 50e-6, 2e-8
# An input with nothing on it floats at about these volts.
_FLOATING = 0.58
_MOMENTS = (np.arange(4) + 0.5) / 4


class SimulatedAds1115(SimulatedChip):
    """Each result is the mean of the amplifier's output over one conversion."""

    def power_up(self) -> None:
        self._registers, self._pointer = list(_POWER_UP), _RESULT
        self._cycle: Cycle | None = None
        self.latched, self._is_converted = None, True

    @property
    def is_asleep(self) -> bool:
        return bool(self._registers[_CONFIG] & _SINGLE_SHOT)

    def write(self, data: bytes) -> None:
        self._catch_up()
        self._pointer = data[0] & 3
        if len(data) < 3 or self._pointer == _RESULT:
            return
        value = int.from_bytes(data[1:3])
        if self._pointer != _CONFIG:
            self._registers[self._pointer] = value
            return
        self._registers[_CONFIG] = value & ~_START
        # A conversion that is under way ends with its old settings, and a start is then ignored.
        if not self._cycle and (value & _START or not self.is_asleep):
            self._begin(self._clock.now() + _WAKE_SECONDS)

    def read(self, length: int) -> bytes:
        self._catch_up()
        if self._pointer == _RESULT and self.latched and not self._is_converted:
            self._registers[_RESULT], self._is_converted = self._convert(self.latched)[0], True
        value = self._registers[self._pointer] & 0xFFFF
        if self._pointer == _CONFIG and (self._settings.always_ready or not self._cycle):
            value |= _START
        return (value.to_bytes(2) * length)[:length]

    def _begin(self, moment: float) -> None:
        config = self._registers[_CONFIG]
        rate = (_RATES_1015 if self._settings.ads1015 else _RATES_1115)[config >> 5 & 7]
        end = moment + self._true_seconds(1 / rate, moment)
        self._cycle = Cycle(moment, end, 1, _GAINS[config >> 9 & 7])
        self._is_wired = config >> 12 == 4 + self._sensor.input

    def _catch_up(self) -> None:
        self._brown_out_if_due()
        while self._cycle and self._cycle.end <= self._clock.now():
            ended, self._cycle = self._cycle, None
            self._latch(ended)
            if not self.is_asleep:
                self._begin(ended.end)

    def _latch(self, cycle: Cycle) -> None:
        self.latched, self._is_converted, self._was_wired = cycle, False, self._is_wired

    def _convert(self, cycle: Cycle) -> list[int]:
        settings, seconds = self._settings, cycle.end - cycle.start
        times = cycle.start - _AMPLIFIER_DELAY + seconds * _MOMENTS
        light = self._light(times)[0] / _COUNTS_PER_VOLT
        offset = settings.amplifier_offset + _OFFSET_DRIFT * (cycle.start - self._made_at)
        output = offset + (-light if settings.amplifier_falls else light)
        lit = lit_share(settings, times, seconds / len(times))
        output = lit * output.clip(*_RAILS) + (1 - lit) * np.clip(offset, *_RAILS)
        volts = float(output.mean()) if self._was_wired else _FLOATING
        scale = _COUNTS_PER_VOLT * cycle.gain
        # The photodiode's shot noise is as that of an integrating chip with the same counts.
        shot = (
            settings.shot_noise
            * math.sqrt(max(light[0] * lit.mean(), 0) * _COUNTS_PER_VOLT)
            * cycle.gain
        )
        electronic = settings.converter_noise * math.hypot(1, _AMPLIFIER_NOISE * scale)
        noise = math.hypot(electronic, shot) / math.sqrt(860 * seconds)
        unit = 16 if settings.ads1015 else 1
        result = unit * round((volts * scale + self._rng.normal(0, noise)) / unit)
        return [min(max(result, -32768), 32768 - unit)]
