"""The loader that `mlflow.pyfunc.load_model` calls. Logged models name this module, so it must not move."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from duecare.actions import space
from duecare.core.errors import InputError
from duecare.models import qfactors
from duecare.models.qpolicy import QPolicy
from duecare.models.storage import load_network


class MlflowPolicy:
    def __init__(self, policy: QPolicy) -> None:
        self.policy = policy

    def predict(self, model_input: Mapping[str, np.ndarray]) -> np.ndarray:
        """The best allowed action for each row of `observation` and `action_mask`, as the environments give them."""
        observations, allowed = model_input["observation"], np.asarray(model_input["action_mask"], bool)
        if allowed.shape != (len(observations), space.COUNT) or not allowed.any(axis=1).all():
            raise InputError("expected one row per observation, each allowing some action", field="action_mask")
        values = qfactors.all_values(self.policy.terms(observations))
        values[~np.isfinite(values)] = np.finfo(values.dtype).min
        return np.where(allowed, values, -np.inf).argmax(axis=1)


def _load_pyfunc(path: str) -> MlflowPolicy:
    return MlflowPolicy(QPolicy(load_network(Path(path))))
