"""The forms in which a policy may give its action, and the simulator's code for each. Arrays have a row per world."""

import reprlib
from abc import ABC, abstractmethod
from typing import ClassVar

import gymnasium as gym
import numpy as np
from numpy.typing import ArrayLike

from duecare.actions.space import COUNT, SHAPE
from duecare.core.errors import InputError
from duecare.envs.sim import continuous


class ActionForm(ABC):
    """One value of the keyword `actions`."""

    name: ClassVar[str]
    expected: ClassVar[str]  # one action, in words
    shape: ClassVar[tuple[int, ...]]  # of one action
    no_action: ClassVar[int] = -1  # what `info["action"]` is filled with before an episode's first step

    @abstractmethod
    def space(self) -> gym.Space:
        """The action space of one world."""

    @abstractmethod
    def actions(self, codes: np.ndarray) -> np.ndarray:
        """From the simulator's codes back to this form."""

    @abstractmethod
    def _codes(self, actions: np.ndarray) -> np.ndarray | None:
        """None if they are not all actions."""

    def masks(self, flat: np.ndarray) -> np.ndarray:
        """What sb3-contrib takes, from int8 masks of shape (worlds, 14400)."""
        return flat.view(bool)

    def codes(self, given: ArrayLike, worlds: int | None = None) -> np.ndarray:
        """The simulator's codes for one action per world or, with no `worlds`, for a single action."""
        try:
            actions = np.asarray(given)
        except (ValueError, TypeError, RuntimeError):
            actions = np.array(None)
        if worlds is None and actions.shape == self.shape:
            actions = actions[None]
        codes = self._codes(actions) if actions.shape == (worlds or 1, *self.shape) else None
        if codes is None:
            each = f", for each of {worlds} worlds" if worlds else ""
            got = " ".join(reprlib.repr(given.tolist() if isinstance(given, np.ndarray) else given).split())
            raise InputError(f"expected {self.expected}{each}, got {got}", field="actions")
        return codes


class Discrete(ActionForm):
    """The index of one of the 14,400 semantic actions."""

    name = "discrete"
    expected = f"one whole number from 0 to {COUNT - 1}"
    shape = ()

    def space(self) -> gym.Space:
        return gym.spaces.Discrete(COUNT)

    def actions(self, codes: np.ndarray) -> np.ndarray:
        return codes.copy()

    def _codes(self, actions: np.ndarray) -> np.ndarray | None:
        if actions.dtype.kind not in "iu":
            return None
        numbers = actions.tolist()  # NumPy's own min and max are slow on the few numbers of a single environment
        return actions if min(numbers) >= 0 and max(numbers) < COUNT else None


class Factored(ActionForm):
    """The same action, as its four factors."""

    name = "factored"
    expected = f"four whole numbers, from 0 to below {SHAPE}"
    shape = (len(SHAPE),)

    def space(self) -> gym.Space:
        return gym.spaces.MultiDiscrete(np.array(SHAPE))

    def actions(self, codes: np.ndarray) -> np.ndarray:
        return np.column_stack(np.unravel_index(codes, SHAPE))

    def masks(self, flat: np.ndarray) -> np.ndarray:
        """The four factors' masks end to end. A value is allowed if some allowed action has it."""
        allowed = flat.view(bool).reshape(len(flat), SHAPE[0], -1)
        rest = allowed.any(axis=1).reshape(len(flat), *SHAPE[1:])
        manner = np.asarray(rest.any(axis=1))
        return np.hstack([allowed.any(axis=2), rest.any(axis=(2, 3)), manner.any(axis=2), manner.any(axis=1)])

    def _codes(self, actions: np.ndarray) -> np.ndarray | None:
        if actions.dtype.kind not in "iu" or (actions < 0).any() or (actions >= SHAPE).any():
            return None
        return np.asarray(np.ravel_multi_index(tuple(actions.astype(np.int64).T), SHAPE))


class Continuous(ActionForm):
    """See sim/continuous.py. Values beyond ±1 are clipped, as a Gaussian policy's must be."""

    name = "continuous"
    expected = "two finite numbers, along and across the lane"
    shape = (2,)
    no_action = 0

    def space(self) -> gym.Space:
        return gym.spaces.Box(-1.0, 1.0, self.shape, np.float32)

    def actions(self, codes: np.ndarray) -> np.ndarray:
        return continuous.unpack(codes).astype(np.float32)

    def masks(self, flat: np.ndarray) -> np.ndarray:
        raise InputError("continuous actions have no mask; the shield corrects them on every tick", field="actions")

    def _codes(self, actions: np.ndarray) -> np.ndarray | None:
        if actions.dtype.kind not in "iuf" or not np.isfinite(actions).all():
            return None
        return continuous.pack(np.clip(actions.astype(float), -1, 1))


FORMS = {form.name: form for form in (Discrete(), Factored(), Continuous())}


def action_form(name: object) -> ActionForm:
    if not isinstance(name, str) or name not in FORMS:
        raise InputError(f"expected discrete, factored or continuous, got {name!r}", field="actions")
    return FORMS[name]
