"""Drivers who try to crash, as far as their boxes let them. They find faults in the shield that random ones rarely do.

A purpose takes a harsh driver's pedals and aim over for a spell. Between spells it drives as harshly as ever.
"""

from enum import IntEnum

import numpy as np

from duecare.core.clock import TICK
from duecare.envs.sim.simulator import Simulator
from duecare.envs.sim.state import EGO, Style
from duecare.rss.situation import Kind


class Purpose(IntEnum):
    RAM = 0  # steer at the nearest road user, and speed up or brake into it
    TAILGATE = 1  # get into line behind the next one ahead, flat out
    WEAVE = 2  # from side to side, flat out
    STOP_DEAD = 3  # gather speed, then brake as hard as allowed to a standstill


_SPELL = 12.0  # seconds with a purpose, and as many without
_WEAVE = 2.5  # seconds toward each side
_OTHERS = 0.5  # the share of the other vehicles that have a purpose


class PurposefulDrivers:
    """For a simulator whose worlds have just been reset, in `worst` traffic. The ego always has a purpose."""

    def __init__(self, simulator: Simulator, random: np.random.Generator) -> None:
        self._simulator = simulator
        state = simulator.state
        shape = state.bodies.shape
        self._purpose = random.integers(len(Purpose), size=shape)
        self._phase = random.uniform(0, 2 * _SPELL, shape)
        self._chosen = (random.random(shape) < _OTHERS) & (state.bodies["kind"] != Kind.PEDESTRIAN)
        self._chosen[:, EGO] = True
        state.drivers["style"][:, EGO] = Style.HARSH

    def command(self, ticks: int) -> None:
        """Set what they want for the next `ticks`. The ego's action must then be AUTOPILOT."""
        state = self._simulator.state
        bodies = state.bodies
        drivers = state.drivers
        now = self._simulator.episodes["ticks"][:, None]
        clock = (now * TICK + self._phase) % (2 * _SPELL)
        active = self._chosen & (clock < _SPELL) & (drivers["style"] == Style.HARSH)
        nearest, ahead = self._targets()

        rams = self._purpose == Purpose.RAM
        brakes = (rams & (nearest.real < 0)) | ((self._purpose == Purpose.STOP_DEAD) & (clock > _SPELL / 2))
        accel = np.where(brakes, -bodies["rss"]["brake_max"], bodies["rss"]["accel_max"])
        sideways = np.select(
            [rams, self._purpose == Purpose.TAILGATE, self._purpose == Purpose.WEAVE],
            [nearest.imag, ahead.imag, np.where(clock // _WEAVE % 2, -4.0, 4.0)],
        )
        drivers["random_accel"][active] = accel[active]
        drivers["aim"][active] = (bodies["d"] + bodies["direction"] * np.clip(sideways, -4, 4))[active]
        drivers["random_until"][active] = np.broadcast_to(now + ticks + 1, active.shape)[active]

    def _targets(self) -> tuple[np.ndarray, np.ndarray]:
        """Where the nearest road user is, and the nearest ahead: x + iy in each one's own axes, in metres."""
        rectangles = self._simulator.state.rectangles
        place = rectangles["x"] + 1j * rectangles["y"]
        offset = (place[:, None, :] - place[:, :, None]) * np.exp(-1j * rectangles["heading"])[:, :, None]
        distance = offset.real**2 + offset.imag**2
        distance[distance == 0] = np.inf
        choices = (distance.argmin(axis=2), np.where(offset.real > 0, distance, np.inf).argmin(axis=2))
        nearest, ahead = (np.take_along_axis(offset, choice[:, :, None], 2)[:, :, 0] for choice in choices)
        return nearest, ahead
