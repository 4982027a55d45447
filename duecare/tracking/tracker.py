"""One MLflow run. Once it is open, a store that fails never stops the work: what it missed is sent again later."""

import re
import sys
import tempfile
import time
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

from duecare.core.errors import InputError
from duecare.core.version import __version__
from duecare.tracking.store import open_store, quiet_mlflow, resolve_uri

if TYPE_CHECKING:
    from mlflow.tracking.client import MlflowClient

T = TypeVar("T")

_RETRY_AFTER = 30.0  # seconds
_LONGEST_NAME, _LONGEST_VALUE = 250, 6000  # MLflow's limits. Its client splits large batches itself
_FOLDER = "duecare.folder"


class Tracker:
    """The MLflow run of one job: its settings, figures, tags and files."""

    def __init__(
        self, uri: str, run_id: str | None = None, name: str | None = None, folder: Path | None = None
    ) -> None:
        """Reopens the run `run_id`, or begins one called `name`. A run that died unused in `folder` is taken over."""
        self.uri = uri
        self._unsent = deque[Callable[[], object]]()
        self._retry_at = 0.0
        tags = {_FOLDER: re.sub("['\"]", "_", str(folder.resolve()))} if folder else {}
        try:
            self.client, experiment = open_store(uri)
            if run_id and not _holds(self.client, run_id):
                print(f"warning: MLflow has no run {run_id} there, so a new one begins.", file=sys.stderr)
                run_id = None
            if tags and not run_id:
                same = self.client.search_runs([experiment], f"tags.`{_FOLDER}` = '{tags[_FOLDER]}'")
                run_id = next((run.info.run_id for run in same if not run.data.params), None)
            self.run_id: str = run_id or self.client.create_run(experiment, tags=tags, run_name=name).info.run_id
            self.client.update_run(self.run_id, status="RUNNING")
            self.client.set_tag(self.run_id, "duecare.version", __version__)
        except Exception as error:  # each kind of store raises its own
            raise InputError(f"MLflow cannot open a run there: {_one_line(error)}", field="tracking-uri") from error

    @contextmanager
    def running(self) -> Iterator[None]:
        """Ends the run with the status that the block earns, or as failed if something could not be logged."""
        status = "FAILED"
        try:
            yield
            status = "FINISHED"
        except KeyboardInterrupt:
            status = "KILLED"
            raise
        finally:
            self._end(status)

    def log_settings(self, settings: Mapping[str, object]) -> None:
        """MLflow's parameters cannot change, so a new budget on resuming becomes a tag."""
        from mlflow.entities import Param, RunTag

        def send() -> None:
            known = self.client.get_run(self.run_id).data.params
            params = [Param(name, text) for name, text in texts.items() if name not in known]
            changed = {name: text for name, text in texts.items() if known.get(name, text) != text}
            tags = [RunTag(_allowed(f"resumed.{name}"), text) for name, text in changed.items()]
            self.client.log_batch(self.run_id, params=params, tags=tags)

        texts = {_allowed(name): str(value)[:_LONGEST_VALUE] for name, value in settings.items()}
        self._send(send)

    def log_figures(self, prefix: str, row: Mapping[str, float]) -> None:
        """Each number as the metric `prefix/name`, at the step `row["steps"]`, or at 0 if the row has none."""
        from mlflow.entities import Metric

        now = int(time.time() * 1000)
        step = int(row.get("steps", 0))
        metrics = [Metric(_allowed(f"{prefix}/{name}"), row[name], now, step) for name in row if name != "steps"]
        self._send(lambda: self.client.log_batch(self.run_id, metrics=metrics))

    def logged_steps(self, metric: str) -> set[int]:
        """The steps at which the store already holds a value of `metric`."""
        steps: set[int] = set()
        self._send(lambda: steps.update(one.step for one in self.client.get_metric_history(self.run_id, metric)))
        return steps

    def log_tag(self, name: str, value: str | None) -> None:
        self._send(lambda: self.client.set_tag(self.run_id, name, value))

    def nest_under(self, run_id: str) -> None:
        """Show this run beneath another in MLflow's pages, if that one is in the same experiment."""

        def send() -> None:
            if _holds(self.client, run_id):
                theirs, ours = (self.client.get_run(one).info.experiment_id for one in (run_id, self.run_id))
                if theirs == ours:
                    self.client.set_tag(self.run_id, "mlflow.parentRunId", run_id)

        self._send(send)

    def log_file(self, file: Path) -> None:
        self._send(lambda: self.client.log_artifact(self.run_id, str(file)))

    def log_new_file(self, name: str, write: Callable[[Path], object]) -> None:
        """Log a file that is kept nowhere else."""

        def send() -> None:
            with tempfile.TemporaryDirectory() as scratch:
                write(file := Path(scratch, name))
                self.client.log_artifact(self.run_id, str(file))

        self._send(send)

    def call_in_active_run(self, call: Callable[[], T]) -> T | None:
        """For what MLflow can log only to its active run, such as a model. None if the store cannot be reached."""
        results: list[T] = []

        def send() -> None:
            with self._as_active_run():
                results.append(call())

        self._send(send, now=True)
        return next(iter(results), None)

    def _end(self, status: str) -> None:
        """Try once more all that is unsent. What the store refuses must not hold up the rest, nor the status."""
        refusals = []
        try:
            with quiet_mlflow():
                while self._unsent:
                    try:
                        self._unsent.popleft()()
                    except Exception as error:
                        refusals.append(_one_line(error))
                        self.client.get_run(self.run_id)  # if the store itself is away, give up at once
                status = "FAILED" if refusals and status == "FINISHED" else status
                self.client.set_terminated(self.run_id, status)
        except Exception as error:
            problem = f"MLflow's record of run {self.run_id} is incomplete: {_one_line(error)}"
        else:
            if not refusals:
                return
            problem = f"MLflow's record of run {self.run_id} is incomplete, and ends as {status}: {refusals[0]}"
        print(f"warning: {problem}. The local files are kept.", file=sys.stderr)

    def _send(self, call: Callable[[], object], now: bool = False) -> None:
        self._unsent.append(call)
        try:
            while self._unsent and (now or time.monotonic() >= self._retry_at):
                with quiet_mlflow():
                    self._unsent[0]()
                self._unsent.popleft()
                self._retry_at = 0.0
        except Exception as error:
            if not self._retry_at:
                print(f"warning: MLflow failed, and will be tried again: {_one_line(error)}", file=sys.stderr)
            self._retry_at = time.monotonic() + _RETRY_AFTER

    @contextmanager
    def _as_active_run(self) -> Iterator[None]:
        """The active run is MLflow's global state, so it is put back afterwards."""
        import mlflow

        previous = mlflow.get_tracking_uri() if mlflow.is_tracking_uri_set() else None
        mlflow.set_tracking_uri(self.uri)
        try:
            with mlflow.start_run(self.run_id, nested=mlflow.active_run() is not None):
                yield
        finally:
            mlflow.set_tracking_uri(previous)  # type: ignore[arg-type]
            self.client.update_run(self.run_id, status="RUNNING")  # leaving the block has ended it


@contextmanager
def tracked(uri: str | None, name: str) -> Iterator[Tracker | None]:
    """A run for a job that logs only when it is given a store."""
    if not uri:
        yield None
        return
    tracker = Tracker(resolve_uri(uri, Path()), name=name)
    with tracker.running():
        yield tracker


def _holds(client: "MlflowClient", run_id: str) -> bool:
    from mlflow.exceptions import MlflowException

    try:
        return client.get_run(run_id).info.lifecycle_stage == "active"
    except MlflowException as error:
        if error.error_code != "RESOURCE_DOES_NOT_EXIST":
            raise
        return False


def _allowed(name: str) -> str:
    return re.sub(r"[^\w./ -]", "_", name)[:_LONGEST_NAME]


def _one_line(error: Exception) -> str:
    return " ".join(str(error).split())[:500]
