"""What every policy offers."""

from typing import Protocol

import numpy as np


class Policy(Protocol):
    def act(self, scenes: np.ndarray, masks: np.ndarray, observations: np.ndarray) -> np.ndarray:
        """One action for each world, from its SCENE, its MASK and its observation."""
