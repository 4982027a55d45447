"""Driving by a network that has finished learning."""

import warnings
from collections.abc import Callable
from functools import cached_property

import numpy as np
import torch

from duecare.actions.mask import Mask
from duecare.actions.scene import Scene
from duecare.core.jit.records import Array
from duecare.envs.sim.observation import OBSERVATION_SIZE
from duecare.models.qnet import factors
from duecare.models.qnet.policy import QPolicy


class TracedPolicy(QPolicy):
    """For one car, most of a decision's time is Python calling torch. Replaying a trace spares that."""

    def act(self, scenes: Array[Scene], masks: Array[Mask], observations: np.ndarray) -> np.ndarray:
        if len(observations) != 1:
            return super().act(scenes, masks, observations)
        return factors.best_actions(self._run(self._preferences_of_one, observations), masks)

    @cached_property
    def _preferences_of_one(self) -> Callable[[torch.Tensor], torch.Tensor]:
        with warnings.catch_warnings(action="ignore"):  # that the trace holds for this batch size alone
            example = {"preferences": torch.zeros(1, OBSERVATION_SIZE)}
            traced = torch.jit.trace_module(self.network.eval(), example, check_trace=False)
            return torch.jit.freeze(traced, ["preferences"]).preferences
