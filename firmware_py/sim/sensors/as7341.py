"""An AS7341, register by register, and the spectral response of its photodiodes."""

import numpy as np

from firmware_py.base.arrays import Doubles
from firmware_py.sim.lamp import lit_share
from firmware_py.sim.sensors.chip import Cycle, SimulatedChip
from firmware_py.sim.spectra import WAVELENGTHS, bell

_ENABLE, _ATIME, _ID, _ASTATUS, _STATUS2 = 0x80, 0x81, 0x92, 0x94, 0xA3
_CFG1, _CFG6, _ASTEP = 0xAA, 0xAF, 0xCA
_PON, _SP_EN, _SMUXEN, _AVALID, _ASAT = 0x01, 0x02, 0x10, 0x40, 0x80
_RESET = {_CFG1: 9, _CFG6: 0x10, _ASTEP: 0xE7, _ASTEP + 1: 0x03}
_SMUX_WRITE = 2
_TICK_SECONDS, _AUTO_ZERO_SECONDS, _SMUX_SECONDS = 2.78e-6, 0.015, 0.0005
_MOMENTS_PER_STEP = 8
_CONVERTERS = 6

# The photodiode behind the low and the high half of each byte of the routing.
_DIE = (
    "-:f3 f1:- -:- -:f8 f6:- f2:f4 -:f5 f7:- -:clear -:f5 "
    "f7:- -:- -:f2 f4:- f8:f6 -:f3 f1:- -:clear -:- nir:-"
).replace(":", " ")
# Each filter's peak and width in nanometres, and its height beside the clear photodiodes'.
_FILTERS = (
    (415, 26, 1.0),
    (445, 30, 1.2),
    (480, 36, 1.3),
    (515, 39, 1.4),
    (555, 39, 1.4),
    (590, 40, 1.4),
    (630, 50, 1.5),
    (680, 52, 1.5),
)
# Estimates: what a filter passes outside its band, and the NIR one of visible light.
_STOP_BAND = 0.002
# Of the clear photodiodes' count from infrared.
_BAND_INFRARED, _NIR_INFRARED = 0.02, 1.5


def _response() -> Doubles:
    """(channels, planes): to an even spectrum, and to infrared."""
    silicon = WAVELENGTHS / WAVELENGTHS[-1]
    filters = [height * (bell(peak, width, 2.5) + _STOP_BAND) for peak, width, height in _FILTERS]
    passed = np.array([np.ones_like(silicon), *filters, np.full_like(silicon, _STOP_BAND)])
    return np.c_[passed * silicon, [1, *[_BAND_INFRARED] * len(filters), _NIR_INFRARED]]


RESPONSE = _response()


class SimulatedAs7341(SimulatedChip):
    """Of the quirks, `set_up_step` has it zero its converters at each start.

    Without `avalid_drops` it is reading the result, and not stopping, that clears AVALID.
    """

    def power_up(self) -> None:
        self._registers = bytearray(256)
        for register, value in (_RESET | {_ID: self._id}).items():
            self._registers[register] = value
        self._pointer = 0
        self._routing = np.zeros((_CONVERTERS, len(self._chip.channels)))
        """The share of each channel's photodiodes that each converter has."""
        self._loaded_at: float | None = None
        self._cycle: Cycle | None = None
        self._routings: dict[Cycle, Doubles] = {}
        self.latched = None

    @property
    def is_asleep(self) -> bool:
        return not self._enabled(_PON)

    def write(self, data: bytes) -> None:
        self._catch_up()
        self._pointer = data[0]
        for register, value in enumerate(data[1:], data[0]):
            if register == _ENABLE:
                self._enable(value)
            elif not _ID <= register <= _STATUS2:
                self._registers[register] = value

    def read(self, length: int) -> bytes:
        self._catch_up()
        if self._pointer == _ASTATUS and self.latched:
            counts = self._convert(self.latched)
            status = self._registers[_CFG1] | _ASAT * self._is_saturated
            block = bytes([status]) + np.array(counts, "<u2").tobytes()
            self._registers[_ASTATUS : _ASTATUS + len(block)] = block
            if not self._quirks.avalid_drops:
                self._registers[_STATUS2] &= ~_AVALID
        return bytes(self._registers[self._pointer : self._pointer + length])

    def _enabled(self, bits: int) -> bool:
        return self._registers[_ENABLE] & bits == bits

    def _enable(self, value: int) -> None:
        now, self._registers[_ENABLE] = self._clock.now(), value
        self._loaded_at = now + _SMUX_SECONDS if self._enabled(_PON | _SMUXEN) else None
        if self._enabled(_PON | _SP_EN):
            delay = self._true_seconds(self._quirks.set_up_step * _AUTO_ZERO_SECONDS, now)
            self._cycle = self._cycle or self._cycle_from(now + delay)
            return
        if self._quirks.abandons_cycle:
            self._cycle = None
        if self._quirks.avalid_drops:
            self._registers[_STATUS2] &= ~_AVALID

    def _load_routing(self) -> None:
        if self._registers[_CFG6] >> 3 & 3 != _SMUX_WRITE or self._enabled(_SP_EN):
            return
        self._routing, diodes = np.zeros_like(self._routing), _DIE.split()
        for half, name in enumerate(diodes):
            converter = self._registers[half // 2] >> 4 * (half % 2) & 7
            if name != "-" and 1 <= converter <= _CONVERTERS:
                channel = self._chip.channels.index(name)
                self._routing[converter - 1, channel] += 1 / diodes.count(name)

    def _cycle_from(self, start: float) -> Cycle:
        steps, code = self._registers[_ATIME] + 1, self._registers[_CFG1]
        gain = 2 ** (code - 1) * (1 + self._quirks.gain_error if code else 1)
        seconds = self._true_seconds(steps * self._ticks_per_step * _TICK_SECONDS, start)
        cycle = Cycle(start, start + seconds, steps, gain)
        self._routings = {each: r for each, r in self._routings.items() if each == self.latched}
        self._routings[cycle] = self._routing
        return cycle

    @property
    def _ticks_per_step(self) -> int:
        return int.from_bytes(self._registers[_ASTEP : _ASTEP + 2], "little") + 1

    def _catch_up(self) -> None:
        """Run the chip up to the present."""
        self._brown_out_if_due()
        now = self._clock.now()
        if self._loaded_at is not None and self._loaded_at <= now:
            self._load_routing()
            self._registers[_ENABLE] &= ~_SMUXEN
            self._loaded_at = None
        while self._cycle and self._cycle.end <= now:
            ended, self._cycle = self._cycle, None
            self._latch(ended)
            if self._enabled(_PON | _SP_EN):
                self._cycle = self._cycle_from(ended.end)

    def _latch(self, cycle: Cycle) -> None:
        self.latched = cycle
        self._registers[_STATUS2] |= _AVALID

    def _convert(self, cycle: Cycle) -> list[int]:
        settings, moments = self._settings, cycle.steps * _MOMENTS_PER_STEP
        interval = (cycle.end - cycle.start) / moments
        times = cycle.start + (np.arange(moments) + 0.5) * interval
        dark = settings.dark_counts / (0.1 * max(self._chip.gains) * settings.pulse_duty)
        charge = (self._routings[cycle] @ self._light(times) + dark) * (cycle.gain * interval)
        # A converter counts at most once a tick, so the peaks of flicker clip before the sum does.
        top_speed = self._ticks_per_step / _MOMENTS_PER_STEP
        self._is_saturated = bool(charge.max() > top_speed)
        totals = np.minimum(charge, top_speed) @ lit_share(settings, times, interval)
        totals += self._rng.normal(0, settings.shot_noise * np.sqrt(totals * cycle.gain))
        ceiling = min(cycle.steps * self._ticks_per_step, 0xFFFF)
        return [int(count) for count in totals.round().clip(0, ceiling)]
