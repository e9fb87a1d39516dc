"""A light sensor of the TAOS family, register by register."""

import math

import numpy as np

from firmware_py.sim.lamp import lit_share
from firmware_py.sim.sensors.chip import Cycle, SimulatedChip

_ENABLE, _ATIME, _WTIME, _THRESHOLDS, _PERS, _CONFIG, _CONTROL = 0, 1, 3, 4, 0x0C, 0x0D, 0x0F
_ID, _STATUS, _DATA = 0x12, 0x13, 0x14
_PON, _AEN, _WEN, _AIEN = 0x01, 0x02, 0x08, 0x10
_AVALID, _AINT = 0x01, 0x10
_WLONG = 0x02


class SimulatedTaos(SimulatedChip):
    """A chip that integrates light in cycles, as a TSL2571 or TCS34725 does."""

    _clear_commands: tuple[int, ...] = (0xE6,)
    _register_commands: tuple[int, ...] = (0x80, 0xA0)
    _moments_per_step = 8
    """The light is summed at so many: some thirty to a period of flicker."""

    @property
    def is_asleep(self) -> bool:
        return not self._registers[_ENABLE]

    def power_up(self) -> None:
        self._registers = bytearray(32)
        self._registers[_ATIME] = self._registers[_WTIME] = 0xFF
        self._registers[_ID] = self._id
        self._pointer = 0
        self._increments = False
        self._cycle: Cycle | None = None
        self._cycles_out_of_range = 0
        self.latched = None
        self._is_converted = True

    def write(self, data: bytes) -> None:
        self._catch_up()
        command = data[0]
        if command in self._clear_commands:
            self._registers[_STATUS] &= ~_AINT
        elif command & 0xE0 in self._register_commands:
            self._pointer, self._increments = command & 0x1F, bool(command & 0x20)
            for value in data[1:]:
                self._set(self._next_register(), value)

    def read(self, length: int) -> bytes:
        self._catch_up()
        if self._pointer + (length - 1) * self._increments >= _DATA:
            self._fill_data()
        return bytes(self._registers[self._next_register()] for _ in range(length))

    def pulls_int_low(self) -> bool:
        self._catch_up()
        return self._enabled(_AIEN) and bool(self._registers[_STATUS] & _AINT)

    def _next_register(self) -> int:
        register = self._pointer
        self._pointer = (register + self._increments) % len(self._registers)
        return register

    def _set(self, register: int, value: int) -> None:
        if register == _CONTROL and self._quirks.control_has_diode_bit:
            value |= 0x20
        if register < _ID:
            self._registers[register] = value
        if self._enabled(_PON | _AEN):
            self._cycle = self._cycle or self._cycle_from(self._clock.now(), is_first=True)
            return
        if self._quirks.abandons_cycle:
            self._cycle = None
        if self._quirks.avalid_drops:
            self._registers[_STATUS] &= ~_AVALID

    def _enabled(self, bits: int) -> bool:
        return self._registers[_ENABLE] & bits == bits

    def _exposure(self) -> tuple[int, int]:
        """The code of the gain, and the steps."""
        return self._registers[_CONTROL] & 3, 256 - self._registers[_ATIME]

    def _idle_steps(self, is_first: bool) -> float:
        """Those before a cycle, in which no light is counted."""
        idle_steps = self._quirks.set_up_step + is_first * self._quirks.start_up_step
        if self._enabled(_WEN):
            factor = 12 if self._registers[_CONFIG] & _WLONG else 1
            idle_steps += factor * (256 - self._registers[_WTIME])
        return idle_steps

    def _cycle_from(self, moment: float, is_first: bool = False) -> Cycle:
        code, steps = self._exposure()
        step = self._true_seconds(self._chip.step_seconds, moment)
        start = moment + self._idle_steps(is_first) * step
        gain = self._chip.gains[code] * (1 + self._quirks.gain_error if code else 1)
        return Cycle(start, start + steps * step, steps, gain)

    def _catch_up(self) -> None:
        """Run the chip up to the present."""
        now = self._clock.now()
        self._brown_out_if_due()
        while self._cycle and self._cycle.end <= now:
            ended, self._cycle = self._cycle, None
            self._latch(ended)
            if self._enabled(_PON | _AEN):
                period = self._cycle_from(ended.end).end - ended.end
                # With PERS at 0, a cycle that the next overwrites unread leaves no trace.
                unseen = 0 if self._registers[_PERS] else max((now - ended.end) // period - 1, 0)
                self._cycle = self._cycle_from(ended.end + unseen * period)

    def _latch(self, cycle: Cycle) -> None:
        self.latched, self._is_converted = cycle, False
        self._registers[_STATUS] |= _AVALID
        if self._persists() and (self._enabled(_AIEN) or not self._quirks.aint_needs_aien):
            self._registers[_STATUS] |= _AINT

    def _fill_data(self) -> None:
        """Work the counts out only when they are needed: in real time that would delay a poll."""
        if self.latched and not self._is_converted:
            counts, self._is_converted = self._convert(self.latched), True
            self._registers[_DATA : _DATA + 2 * len(counts)] = np.array(counts, "<u2").tobytes()

    def _persists(self) -> bool:
        if not (code := self._registers[_PERS] & 0xF):
            return True
        self._fill_data()
        count = int.from_bytes(self._registers[_DATA : _DATA + 2], "little")
        low, high = np.frombuffer(self._registers, "<u2", 2, _THRESHOLDS).tolist()
        self._cycles_out_of_range = 0 if low <= count <= high else self._cycles_out_of_range + 1
        return self._cycles_out_of_range >= (code if code <= 3 else 5 * (code - 3))

    def _convert(self, cycle: Cycle) -> list[int]:
        settings = self._settings
        moments = cycle.steps * self._moments_per_step
        interval = (cycle.end - cycle.start) / moments
        times = cycle.start + (np.arange(moments) + 0.5) * interval
        dark = settings.dark_counts / (0.1 * max(self._chip.gains))
        charge = (self._light(times) + dark / settings.pulse_duty) * (cycle.gain * interval)
        lit = lit_share(settings, times, interval)
        # The converter has a top speed, so the peaks of flicker clip before the sum does.
        top_speed = self._chip.counts_per_step / self._moments_per_step
        totals = (np.minimum(charge, top_speed) @ lit).tolist()
        unclipped = (np.where(charge < top_speed, charge, 0) @ lit).tolist()
        ceiling = min(
            0xFFFF, self._chip.counts_per_step * cycle.steps - self._quirks.stops_one_short
        )
        counts = []
        for total, noisy in zip(totals, unclipped, strict=True):
            noise = self._rng.normal(0, settings.shot_noise * math.sqrt(noisy * cycle.gain))
            counts.append(min(max(round(total + noise), 0), ceiling))
        return counts
