"""Work on a Ray cluster. Ray does a piece again elsewhere if its worker dies.

- The work is cut up by drive, seed or run, and put together in order, so the figures do not depend on the workers.
- If a worker or a node dies, its piece is done again elsewhere, up to five times. A training run then goes on from its
  checkpoint, so its weights differ from those of an undisturbed run.
- Workers need the same version of duecare, and must see the input and `--out` under the same paths.
- Log to an MLflow server. SQLite's locks do not hold over a network file system.
- `--ray local` listens on loopback and sends no usage statistics. A cluster that you start yourself follows Ray's own
  settings: Ray 2.61 asks cloud metadata addresses where it runs, even with its statistics off.
"""

import logging
import os
import pickle
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import lru_cache, partial
from importlib import metadata
from types import ModuleType
from typing import TypeVar
from unittest import mock

from duecare.core.errors import InputError
from duecare.core.file_settings import FileSettings
from duecare.core.parallel.workers import Spreader, in_order
from duecare.core.reading import file_settings, using_file_settings

T = TypeVar("T")
R = TypeVar("R")

_RETRIES = 5


@contextmanager
def connected(address: str, cores: int | None) -> Iterator[Spreader]:
    """`local` starts a cluster of this machine alone, on loopback, and ends it afterwards."""
    local = address == "local"
    if cores and not local:
        raise InputError("a cluster brings its own workers, so leave this out", field="--workers")
    with private_ray(loopback=local) as ray:
        own = {"num_cpus": cores or None, "include_dashboard": False} if local else {}
        try:
            ray.init(address, logging_level=logging.ERROR, log_to_driver=False, **own)
        except (ConnectionError, ValueError, ray.exceptions.RayError) as error:
            problem = f"expected local, or HOST:PORT of a running cluster: {' '.join(str(error).split())}"
            raise InputError(problem, field="--ray") from None
    try:
        yield partial(_on_cluster, ray)
    finally:
        ray.shutdown()


@contextmanager
def private_ray(loopback: bool) -> Iterator[ModuleType]:
    """Ray, set up so that a node started in this block talks to nobody outside."""
    os.environ.setdefault("RAY_USAGE_STATS_ENABLED", "0")
    if loopback:
        os.environ.setdefault("RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER", "0")  # on Linux too, despite its name
    try:
        import ray
    except ImportError:
        raise InputError("this needs the ray extra: pip install '.[ray]' in duecare's folder", field="--ray") from None
    # Even with usage statistics and the dashboard off, this server asks cloud metadata addresses where it runs.
    with mock.patch("ray._private.node.Node.start_api_server"):
        yield ray


def _on_cluster(ray: ModuleType, work: Callable[[T], R], pieces: Sequence[T]) -> Iterator[R]:
    # Our own pickles, since Ray would hand back read-only arrays, which are another type to a kernel.
    job = ray.put((metadata.version("duecare"), os.getcwd(), file_settings(), ray.cloudpickle.dumps(work)))
    task = ray.remote(max_retries=_RETRIES)(_do)

    def fetch(reference: object) -> R:
        try:
            result = pickle.loads(ray.get(reference))
        except ray.exceptions.RayTaskError:
            raise
        except ray.exceptions.RayError as error:
            raise InputError(f"the cluster lost its workers: {' '.join(str(error).split())}", field="--ray") from None
        if isinstance(result, InputError):
            raise result
        return result

    def cores() -> int:
        return max(int(ray.cluster_resources().get("CPU", 0)), 1)

    return in_order(lambda piece: partial(fetch, task.remote(job, piece)), pieces, cores)


def _do(job: tuple[str, str, FileSettings, bytes], piece: object) -> bytes:
    version, folder, settings, work = job
    with suppress(OSError):  # work that reads no file needs no shared folder
        os.chdir(folder)
    try:
        if (own := metadata.version("duecare")) != version:
            raise InputError(f"a worker has duecare {own}, and this machine {version}", field="--ray")
        with using_file_settings(settings):
            return pickle.dumps(_unpacked(work)(piece))
    except InputError as error:
        return pickle.dumps(error)


_unpacked = lru_cache(maxsize=1)(pickle.loads)
