"""Logging a trained policy as an MLflow model. duecare.models.mlflow_model loads it again."""

import shutil
import tempfile
import warnings
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np

from duecare.actions import space
from duecare.envs.sim.observation import OBSERVATION_SIZE
from duecare.models.qnet.storage import DESCRIPTION, WEIGHTS
from duecare.tracking.tracker import Tracker


def log_policy(tracker: Tracker, folder: Path, steps: int) -> str | None:
    """Log the policy saved in `folder`. Returns the model's URI, or None if the store cannot be reached."""
    return tracker.call_in_active_run(lambda: _log_model(folder, steps))


def _log_model(folder: Path, steps: int) -> str:
    import mlflow
    from mlflow.types import Schema, TensorSpec

    inputs: list[Any] = [
        TensorSpec(np.dtype("float32"), (-1, OBSERVATION_SIZE), "observation"),
        TensorSpec(np.dtype("int8"), (-1, space.COUNT), "action_mask"),
    ]
    signature = mlflow.models.ModelSignature(Schema(inputs), Schema([TensorSpec(np.dtype("int64"), (-1,))]))
    with tempfile.TemporaryDirectory() as scratch, warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*input example was not provided")  # the signature says as much
        policy = Path(scratch, "policy")
        policy.mkdir()
        for name in (WEIGHTS, DESCRIPTION):
            shutil.copy(folder / name, policy)
        return mlflow.pyfunc.log_model(
            name="policy",
            loader_module="duecare.models.mlflow_model",
            data_path=str(policy),
            signature=signature,
            pip_requirements=[f"duecare=={metadata.version('duecare')}"],
            step=steps,
        ).model_uri
