"""Logging a trained policy as an MLflow model. duecare is on no package index, so the model carries its source."""

import re
import shutil
import tempfile
from importlib import metadata
from pathlib import Path
from typing import Any
from zipfile import ZIP_DEFLATED, ZipFile

import numpy as np

from duecare.actions import space
from duecare.core.version import __version__
from duecare.envs.sim.observation import OBSERVATION_SIZE
from duecare.models import mlflow_loader
from duecare.models.qnet.description import DESCRIPTION, WEIGHTS
from duecare.tracking.tracker import Tracker

_LOADER = "duecare_policy_loader"
_PACKAGE = Path(__file__).parents[1]


def log_policy(tracker: Tracker, folder: Path, steps: int) -> str | None:
    """Log the policy saved in `folder`. Returns the model's URI, or None if the store cannot be reached."""
    return tracker.call_in_active_run(lambda: _log_model(folder, steps))


def _log_model(folder: Path, steps: int) -> str:
    import mlflow
    from mlflow.types import ColSpec, Schema, TensorSpec
    from mlflow.types.schema import AnyType

    # A tensor's entry would admit one dtype alone, and masks come as int8 or as bool. The model checks its own input.
    inputs: list[Any] = [ColSpec(AnyType(), "observation"), ColSpec(AnyType(), "action_mask")]
    signature = mlflow.models.ModelSignature(Schema(inputs), Schema([TensorSpec(np.dtype("int64"), (-1,))]))
    with tempfile.TemporaryDirectory() as scratch:
        policy = Path(scratch, "policy")
        policy.mkdir()
        for name in (WEIGHTS, DESCRIPTION):
            shutil.copy(folder / name, policy)
        loader = shutil.copy(mlflow_loader.__file__, Path(scratch, f"{_LOADER}.py"))
        _write_source(source := Path(scratch, "duecare.zip"))
        shapes = {"observation": [-1, OBSERVATION_SIZE], "action_mask": [-1, space.COUNT]}
        return mlflow.pyfunc.log_model(
            name="policy",
            loader_module=_LOADER,
            code_paths=[str(loader), str(source)],
            data_path=str(policy),
            signature=signature,
            pip_requirements=_requirements(),
            metadata={"duecare_version": __version__, "shapes": shapes},
            step=steps,
        ).model_uri


def _write_source(file: Path) -> None:
    with ZipFile(file, "w", ZIP_DEFLATED, strict_timestamps=False) as archive:
        for source in sorted(_PACKAGE.rglob("*.py")):
            archive.write(source, source.relative_to(_PACKAGE.parent))


def _requirements() -> list[str]:
    """What duecare needs, at the installed versions. A label such as +cpu is left off, as PyPI has none."""
    return [_pinned(line) for line in metadata.requires("duecare") or [] if ";" not in line]


def _pinned(requirement: str) -> str:
    name = re.split(r"[^\w.-]", requirement)[0]
    try:
        return f"{name}=={metadata.version(name).partition('+')[0]}"
    except metadata.PackageNotFoundError:
        return requirement
