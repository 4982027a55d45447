"""Opening an MLflow store. MLflow is imported late, once its telemetry is off."""

import logging
import os
import warnings
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING

from filelock import FileLock

from duecare.core.errors import InputError
from duecare.core.terminal import quoted
from duecare.tracking.database import create_database, require_current_schema, sqlite_file, sqlite_uri

if TYPE_CHECKING:
    from mlflow.tracking.client import MlflowClient

# MLflow's own defaults would hold a run up for minutes whenever its server is away.
_PATIENCE = {"MAX_RETRIES": "2", "BACKOFF_FACTOR": "1", "TIMEOUT": "30"}


def resolve_uri(given: str | None, folder: Path) -> str:
    """What the user gave, else MLflow's own variable, else a database in `folder`. It works from any directory."""
    uri = given or os.environ.get("MLFLOW_TRACKING_URI")
    try:
        if not uri:
            return sqlite_uri((folder / "mlflow.db").resolve())
        return sqlite_uri(database.resolve(), uri.partition("?")[2]) if (database := sqlite_file(uri)) else uri
    except ValueError as error:
        raise InputError(str(error), field="tracking-uri") from None


def mlflow_hint(tracking_uri: str) -> str:
    """The address to open, or the command that serves one."""
    served = tracking_uri.startswith(("http://", "https://"))
    return tracking_uri if served else f"mlflow ui --backend-store-uri {quoted(tracking_uri)}"


def is_gone(uri: str) -> bool:
    """Whether it names a database file that is not there, as after its folder was moved."""
    return (database := sqlite_file(uri)) is not None and not database.is_file()


def open_store(uri: str) -> tuple["MlflowClient", str]:
    """A client, and the id of the experiment."""
    if "DO_NOT_TRACK" not in os.environ:
        os.environ.setdefault("MLFLOW_DISABLE_TELEMETRY", "true")
    for name, value in _PATIENCE.items():
        os.environ.setdefault(f"MLFLOW_HTTP_REQUEST_{name}", value)
    with quiet_mlflow():
        import mlflow

    database = sqlite_file(uri)
    with quiet_mlflow(), _alone_with(database):
        if database and not database.exists():
            create_database(database)
        require_current_schema(uri)
        client = mlflow.MlflowClient(uri)
        return client, _experiment(client, database)


@contextmanager
def quiet_mlflow() -> Iterator[None]:
    """Its failures reach us as exceptions. The rest is about its own internals, unless the user asked to see it."""
    level = logging.root.manager.disable
    if "MLFLOW_LOGGING_LEVEL" not in os.environ:
        logging.disable(logging.ERROR)
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    finally:
        logging.disable(level)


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
