"""A TSL2591: a TSL2571 with other commands, and its gain and time in one register."""

from firmware_py.sim.sensors.taos import SimulatedTaos

_CONTROL = 1
_SET_UP_STEPS = 0.015


class SimulatedTsl2591(SimulatedTaos):
    """A cycle of 100 ms takes about 102.5, of which a part is taken to be a pause."""

    _clear_commands, _register_commands = (0xE7,), (0xA0,)
    _moments_per_step = 200

    def power_up(self) -> None:
        super().power_up()
        self._registers[_CONTROL] = 0

    def _exposure(self) -> tuple[int, int]:
        control = self._registers[_CONTROL]
        return control >> 4 & 3, min(control & 7, 5) + 1

    def _idle_steps(self, is_first: bool) -> float:
        return self._quirks.set_up_step * _SET_UP_STEPS
