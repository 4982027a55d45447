"""One MLflow run. MLflow is imported late, once its telemetry is off."""

import logging
import os
import shutil
import tempfile
import time
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np

from duecare.actions import space
from duecare.core.errors import InputError
from duecare.envs.observation import OBSERVATION_SIZE

_SQLITE = "sqlite:///"


def resolve_uri(given: str | None, folder: Path) -> str:
    """What the user gave, else MLflow's own variable, else a database in `folder`. It works from any directory."""
    uri = given or os.environ.get("MLFLOW_TRACKING_URI") or f"{_SQLITE}{folder / 'mlflow.db'}"
    return f"{_SQLITE}{Path(uri.removeprefix(_SQLITE)).resolve()}" if uri.startswith(_SQLITE) else uri


class Tracker:
    def __init__(self, uri: str, run_id: str | None = None, name: str | None = None) -> None:
        """Reopens the run `run_id`, or begins a new one called `name`."""
        if "DO_NOT_TRACK" not in os.environ:
            os.environ.setdefault("MLFLOW_DISABLE_TELEMETRY", "true")
        import mlflow

        if "MLFLOW_LOGGING_LEVEL" not in os.environ:
            logging.getLogger("mlflow").setLevel(logging.WARNING)
        self.uri = uri
        try:
            self.client = mlflow.MlflowClient(uri)
            self.run_id: str = run_id or self.client.create_run(self._experiment(), run_name=name).info.run_id
            self.client.update_run(self.run_id, status="RUNNING")
        except Exception as error:  # each kind of store raises its own
            problem = f"MLflow cannot open a run there: {' '.join(str(error).split())}"
            raise InputError(problem, field="tracking-uri") from error

    def _experiment(self) -> str:
        name = os.environ.get("MLFLOW_EXPERIMENT_NAME", "duecare")
        if found := self.client.get_experiment_by_name(name):
            return found.experiment_id
        # Left to itself, a SQLite store puts artifacts under whatever the working directory is.
        beside = Path(self.uri.removeprefix(_SQLITE)).with_name("mlartifacts") if self.uri.startswith(_SQLITE) else None
        return self.client.create_experiment(name, beside.as_uri() if beside else None)

    @contextmanager
    def running(self) -> Iterator[None]:
        """Ends the run with the status that the block earns."""
        status = "FAILED"
        try:
            yield
            status = "FINISHED"
        except KeyboardInterrupt:
            status = "KILLED"
            raise
        finally:
            self.client.set_terminated(self.run_id, status)

    def log_settings(self, settings: Mapping[str, Any]) -> None:
        """MLflow's parameters cannot change, so a new budget on resuming becomes a tag."""
        from mlflow.entities import Param, RunTag

        known = self.client.get_run(self.run_id).data.params
        texts = {name: str(value) for name, value in settings.items()}
        params = [Param(name, text) for name, text in texts.items() if name not in known]
        tags = [RunTag(f"resumed.{name}", text) for name, text in texts.items() if known.get(name, text) != text]
        self.client.log_batch(self.run_id, params=params, tags=tags)

    def log_figures(self, prefix: str, row: Mapping[str, float]) -> None:
        """A row of a History, at its number of steps."""
        from mlflow.entities import Metric

        now, step = int(time.time() * 1000), int(row["steps"])
        metrics = [Metric(f"{prefix}/{name}", value, now, step) for name, value in row.items() if name != "steps"]
        self.client.log_batch(self.run_id, metrics=metrics)

    def log_file(self, file: Path) -> None:
        self.client.log_artifact(self.run_id, str(file))

    def log_policy(self, folder: Path, steps: int) -> str:
        """The policy saved in `folder`, as an MLflow model. Returns its URI."""
        import mlflow
        from mlflow.types import Schema, TensorSpec

        from duecare.models.storage import DESCRIPTION, WEIGHTS  # imports torch, which a validation does without

        inputs: list[Any] = [
            TensorSpec(np.dtype("float32"), (-1, OBSERVATION_SIZE), "observation"),
            TensorSpec(np.dtype("int8"), (-1, space.COUNT), "action_mask"),
        ]
        signature = mlflow.models.ModelSignature(Schema(inputs), Schema([TensorSpec(np.dtype("int64"), (-1,))]))
        with tempfile.TemporaryDirectory() as scratch, self._as_active_run(), warnings.catch_warnings():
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

    @contextmanager
    def _as_active_run(self) -> Iterator[None]:
        """Logging a model works only through MLflow's global state, which is put back afterwards."""
        import mlflow

        previous = mlflow.get_tracking_uri() if mlflow.is_tracking_uri_set() else None
        mlflow.set_tracking_uri(self.uri)
        try:
            with mlflow.start_run(self.run_id, nested=mlflow.active_run() is not None):
                yield
        finally:
            mlflow.set_tracking_uri(previous)  # type: ignore[arg-type]
