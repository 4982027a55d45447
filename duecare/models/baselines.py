"""The two simplest policies."""

import numpy as np

from duecare.actions.mask import allows
from duecare.actions.space import COUNT
from duecare.core.jit.kernel import AnyRecord, kernel
from duecare.core.jit.records import Record, UInt64
from duecare.envs.sim.state import AUTOPILOT, uniform


class _RandomState(Record):
    """The random policy's generator in one world, and the action that it holds."""

    random: UInt64
    action: int


class Idm:
    """IDM and MOBIL, as the steady traffic drives, at the speed limit and heading for the goal."""

    def act(self, scenes: np.ndarray, masks: np.ndarray, observations: np.ndarray) -> np.ndarray:
        return np.full(len(scenes), AUTOPILOT)


class Random:
    """Uniform over the allowed actions, each kept for `lasts` decisions on average or until it is masked.

    A new action on every tick would average out to driving straight on, which tests nothing.
    """

    def __init__(self, *seed: int, lasts: int = 20) -> None:
        self._lasts = lasts
        self._seed = seed
        self._random = np.random.default_rng(seed or 0)
        self._whims = _RandomState.zeros(0)

    def afresh(self, key: int) -> "Random":
        """One whose choices depend on this one's seed and on `key`, and not on what was driven before."""
        return Random(*self._seed, key, lasts=self._lasts)

    def act(self, scenes: np.ndarray, masks: np.ndarray, observations: np.ndarray) -> np.ndarray:
        if len(self._whims) != len(masks):
            self._whims = _RandomState.zeros(len(masks))
            self._whims["random"] = self._random.integers(2**63, size=len(masks))
            self._whims["action"] = self._random.integers(COUNT, size=len(masks))
        _draw(self._whims, masks, 1 / self._lasts)
        return self._whims["action"].copy()


@kernel
def _draw(whims: np.ndarray, masks: np.ndarray, change_chance: float) -> None:
    for index in range(len(whims)):
        whim: AnyRecord = whims[index]
        if uniform(whim) < change_chance or not allows(masks[index], whim.action):
            for _ in range(20 * COUNT):  # bounded, since a world that was never reset has an empty mask
                whim.action = int(uniform(whim) * COUNT)
                if allows(masks[index], whim.action):
                    break
