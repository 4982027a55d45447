"""The loader that `mlflow.pyfunc.load_model` calls. Logged models name this module, so it must not move."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import torch

from duecare.actions import space
from duecare.core.errors import InputError
from duecare.models.qnet.base import FactorNetwork
from duecare.models.qnet.decision import Decision
from duecare.models.qnet.policy import one_torch_thread
from duecare.models.qnet.storage import load_network


class MlflowPolicy:
    def __init__(self, network: FactorNetwork) -> None:
        self._decision = Decision(network)

    def predict(self, model_input: Mapping[str, np.ndarray]) -> np.ndarray:
        """The policy's action for each row of `observation` and `action_mask`, as the environments give them."""
        observations = model_input["observation"]
        allowed = np.asarray(model_input["action_mask"], bool)
        if allowed.shape != (len(observations), space.COUNT) or not allowed.any(axis=1).all():
            raise InputError("expected one row per observation, each allowing some action", field="action_mask")
        with torch.inference_mode(), one_torch_thread():
            actions, _ = self._decision(torch.tensor(observations, dtype=torch.float32), torch.tensor(allowed))
        return actions.numpy()


def _load_pyfunc(path: str) -> MlflowPolicy:
    return MlflowPolicy(load_network(Path(path)))
