"""The two simplest policies."""

import numpy as np

from duecare.actions.mask import Mask, allows
from duecare.actions.scene import Scene
from duecare.actions.space import COUNT
from duecare.core.jit.kernel import kernel
from duecare.core.jit.records import Array, Record, UInt64
from duecare.envs.sim.state import AUTOPILOT, uniform


class _RandomState(Record):
    """The random policy's generator in one world, and the action that it holds."""

    random: UInt64
    action: int


class Idm:
    """IDM and MOBIL, at the speed limit and heading for the goal, with a brisker a and b than the traffic's."""

    def act(self, scenes: Array[Scene], masks: Array[Mask], observations: np.ndarray) -> np.ndarray:
        return np.full(len(scenes), AUTOPILOT)


class Random:
    """Uniform over the allowed actions, each kept for `lasts` decisions on average or until it is masked.

    A new action on every tick would average out to driving straight on, which tests nothing.
    """

    def __init__(self, *seed: int, lasts: int = 20) -> None:
        self._lasts = lasts
        self._seed = seed
        self._random = np.random.default_rng(seed or 0)
        self._states = _RandomState.zeros(0)

    def afresh(self, key: int) -> "Random":
        """One whose choices depend on this one's seed and on `key`, and not on what was driven before."""
        return Random(*self._seed, key, lasts=self._lasts)

    def act(self, scenes: Array[Scene], masks: Array[Mask], observations: np.ndarray) -> np.ndarray:
        if len(self._states) != len(masks):
            self._states = _RandomState.zeros(len(masks))
            self._states["random"] = self._random.integers(2**63, size=len(masks))
            self._states["action"] = self._random.integers(COUNT, size=len(masks))
        _draw(self._states, masks, 1 / self._lasts)
        return self._states["action"].copy()


@kernel
def _draw(states: Array[_RandomState], masks: Array[Mask], change_chance: float) -> None:
    for index in range(len(states)):
        state = states[index]
        if uniform(state) < change_chance or not allows(masks[index], state.action):
            for _ in range(20 * COUNT):  # bounded, since a world that was never reset has an empty mask
                state.action = int(uniform(state) * COUNT)
                if allows(masks[index], state.action):
                    break
