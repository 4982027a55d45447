"""Opening an MLflow store. MLflow is imported late, once its telemetry is off."""

import logging
import os
import shlex
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING

from filelock import FileLock

from duecare.core.files import atomic_path

if TYPE_CHECKING:
    from mlflow.tracking.client import MlflowClient

_SQLITE = "sqlite:///"
# MLflow's own defaults would hold a run up for minutes whenever its server is away.
_PATIENCE = {"MAX_RETRIES": "2", "BACKOFF_FACTOR": "1", "TIMEOUT": "30"}


def resolve_uri(given: str | None, folder: Path) -> str:
    """What the user gave, else MLflow's own variable, else a database in `folder`. It works from any directory."""
    uri = given or os.environ.get("MLFLOW_TRACKING_URI") or f"{_SQLITE}{folder / 'mlflow.db'}"
    return f"{_SQLITE}{database.resolve()}" if (database := _database(uri)) else uri


def mlflow_hint(tracking_uri: str) -> str:
    """The address to open, or the command that serves one."""
    served = tracking_uri.startswith(("http://", "https://"))
    return tracking_uri if served else f"mlflow ui --backend-store-uri {shlex.quote(tracking_uri)}"


def is_gone(uri: str) -> bool:
    """Whether it names a database file that is not there, as after its folder was moved."""
    return (database := _database(uri)) is not None and not database.is_file()


def open_store(uri: str) -> tuple["MlflowClient", str]:
    """A client, and the id of the experiment."""
    if "DO_NOT_TRACK" not in os.environ:
        os.environ.setdefault("MLFLOW_DISABLE_TELEMETRY", "true")
    for name, value in _PATIENCE.items():
        os.environ.setdefault(f"MLFLOW_HTTP_REQUEST_{name}", value)
    import mlflow

    if "MLFLOW_LOGGING_LEVEL" not in os.environ:
        logging.getLogger("mlflow").setLevel(logging.WARNING)
    database = _database(uri)
    with _alone_with(database):
        if database and not database.exists():
            with atomic_path(database) as scratch:  # MLflow cannot open one whose making was cut short
                mlflow.MlflowClient(f"{_SQLITE}{scratch}").get_experiment("0")
        client = mlflow.MlflowClient(uri)
        return client, _experiment(client, database)


def _database(uri: str) -> Path | None:
    return Path(uri.removeprefix(_SQLITE)) if uri.startswith(_SQLITE) else None


def _alone_with(database: Path | None) -> AbstractContextManager[object]:
    """Runs that start at once would each make the tables."""
    return FileLock(database.with_name(f".{database.name}.lock")) if database else nullcontext()


def _experiment(client: "MlflowClient", database: Path | None) -> str:
    from mlflow.exceptions import MlflowException

    name = os.environ.get("MLFLOW_EXPERIMENT_NAME", "duecare")
    if found := client.get_experiment_by_name(name):
        return found.experiment_id
    try:  # left to itself, a SQLite store puts artifacts under whatever the working directory is
        return client.create_experiment(name, database.with_name("mlartifacts").as_uri() if database else None)
    except MlflowException as error:
        if error.error_code == "RESOURCE_ALREADY_EXISTS" and (found := client.get_experiment_by_name(name)):
            return found.experiment_id
        raise
