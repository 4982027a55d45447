"""The simulators behind this process's Gymnasium environments, for a policy that needs more than the observation."""

from collections.abc import Iterator
from weakref import WeakSet

import numpy as np

from duecare.envs.sim.simulator import Simulator

LIVE_SIMULATORS: WeakSet[Simulator] = WeakSet()


def worlds_showing(observation: np.ndarray) -> Iterator[tuple[Simulator, int]]:
    """Each simulator and world of which this is the latest observation."""
    for simulator in list(LIVE_SIMULATORS):
        for world in np.flatnonzero((simulator.observations == observation).all(axis=1)).tolist():
            yield simulator, world
