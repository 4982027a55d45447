"""What every policy offers."""

from typing import Protocol

import numpy as np

from duecare.actions.mask import Mask
from duecare.actions.scene import Scene
from duecare.core.jit.records import Array


class Policy(Protocol):
    """Anything that drives: it chooses for many worlds at once, with a row for each."""

    def act(self, scenes: Array[Scene], masks: Array[Mask], observations: np.ndarray) -> np.ndarray:
        """One action for each world: an index below 14,400, or AUTOPILOT to let IDM and MOBIL drive."""
