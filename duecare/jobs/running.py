"""What holds for as long as a job runs: its settings, the files that it has read, and its workers."""

import multiprocessing
import sys
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager

from duecare.core.errors import InputError
from duecare.core.inputs import noted_inputs, noting_inputs
from duecare.core.parallel.workers import use_workers
from duecare.core.reading import using_file_settings
from duecare.jobs.arguments import PathArgument, as_count, optional_text
from duecare.jobs.config import Config, Flags, Overrides, read_config, with_flags
from duecare.jobs.output import disk_errors


@contextmanager
def configured(
    file: PathArgument | Config | None, overrides: Overrides | None, flags: Flags | None = None
) -> Iterator[Config]:
    """Yields the settings. The block reads files as their section `files` says, and notes each for the report."""
    with disk_errors(), noting_inputs(noted_inputs()):
        config = with_flags(read_config(file, overrides), flags or {})
        with using_file_settings(config.files):
            yield config


def working(workers: int | None, ray: str | None = None) -> AbstractContextManager[None]:
    """The block's work is spread over `workers` processes, by default one per core, or over a Ray cluster."""
    count = None if workers is None else as_count(workers, "workers")
    if multiprocessing.current_process().daemon:  # a worker of the user's own pool can have none of its own
        if count and count > 1:
            raise InputError("a process of a multiprocessing pool cannot start workers; give 1", field="workers")
        count = 1
    return use_workers(count, optional_text(ray, "ray"))


def print_warnings(warnings: Iterable[str]) -> None:
    for warning in warnings:
        print(f"warning: {warning}", file=sys.stderr)
