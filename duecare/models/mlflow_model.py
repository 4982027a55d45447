"""The loader that `mlflow.pyfunc.load_model` calls. Logged models name this module, so it must not move."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import torch

from duecare.actions import space
from duecare.core.errors import InputError
from duecare.envs.sim.observation import OBSERVATION_SIZE
from duecare.models.qnet.base import FactorNetwork
from duecare.models.qnet.decision import Decision
from duecare.models.qnet.policy import one_torch_thread
from duecare.models.qnet.storage import load_network


class MlflowPolicy:
    def __init__(self, network: FactorNetwork) -> None:
        self._decision = Decision(network)

    def predict(self, model_input: Mapping[str, np.ndarray]) -> np.ndarray:
        """The policy's action for each row of `observation` and `action_mask`, as the environments give them."""
        observations = _rows(model_input, "observation", np.float32)
        allowed = _rows(model_input, "action_mask", bool)
        if observations.shape[1] != OBSERVATION_SIZE or not np.isfinite(observations).all():
            raise InputError(f"expected rows of {OBSERVATION_SIZE} finite numbers", field="observation")
        if allowed.shape != (len(observations), space.COUNT) or not allowed.any(axis=1).all():
            raise InputError("expected one row per observation, each allowing some action", field="action_mask")
        with torch.inference_mode(), one_torch_thread():
            actions, _ = self._decision(torch.tensor(observations, dtype=torch.float32), torch.tensor(allowed))
        return actions.numpy()


def _rows(model_input: Mapping[str, np.ndarray], name: str, dtype: type) -> np.ndarray:
    """MLflow hands over an array, or a table's column with a list in each cell."""
    column = model_input[name]
    try:
        rows = np.asarray(column if isinstance(column, np.ndarray) else list(column))
    except (ValueError, TypeError):
        rows = np.array(None)
    if rows.ndim != 2 or rows.dtype.kind not in "biuf":
        raise InputError("expected a row of numbers for each state", field=name)
    return rows.astype(dtype, copy=False)


def _load_pyfunc(path: str) -> MlflowPolicy:
    return MlflowPolicy(load_network(Path(path)))
