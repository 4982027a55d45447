"""What a job returns."""

import html
import json
import shutil
import tempfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import pandas as pd

from duecare.core.errors import InputError
from duecare.core.files import atomic_path, plain, write_json
from duecare.core.inputs import noted_inputs, noting_inputs
from duecare.core.reading import file_settings, using_file_settings
from duecare.jobs.arguments import PathArgument, as_flag, as_path
from duecare.jobs.leftovers import without_leftovers
from duecare.jobs.output import WEIGHTS, claim, disk_errors, spare_training_runs
from duecare.reports.spreadsheet import write_csv

Writer = Callable[[Path], None]  # writes one file at the path that it is given
Loader = Callable[[], pd.DataFrame]
SUMMARY = "summary.json"
REPORT = "report.html"


class Result(dict[str, Any]):
    """A job's figures, as a dict that equals the command's summary.json. A notebook shows its report.

    `tables` holds a DataFrame for each table that the command writes, by the file's stem. `save` writes the files.
    """

    def __init__(
        self,
        summary: Mapping[str, object],
        tables: Mapping[str, Loader] | None = None,
        files: Mapping[str, Writer] | None = None,
    ) -> None:
        """`files` are those beside the summary, by name. None is drawn or written before it is asked for."""
        super().__init__(plain(summary))
        self._tables = dict(tables or {})
        self._files = dict(files or {})
        self._inputs = noted_inputs()
        self._file_settings = file_settings()

    @cached_property
    def tables(self) -> dict[str, pd.DataFrame]:
        """They are yours to change: what `save` writes stays as it was."""
        return {name: load() for name, load in self._tables.items()}

    def save(self, out: PathArgument, *, overwrite: bool = False) -> Path:
        """Write the command's files in the folder `out`, and return it. Another result there takes `overwrite`."""
        folder = as_path(out, "out")
        claim(folder, as_flag(overwrite, "overwrite") or self._is_in(folder))
        if WEIGHTS not in self._files and (folder / WEIGHTS).is_file():
            spare_training_runs(folder, [str(folder)])
        with self._as_when_run(), without_leftovers(folder, [folder / name for name in self._files]):
            write_files(self, folder)
        return folder

    @contextmanager
    def _as_when_run(self) -> Iterator[None]:
        """A report lists the files that the job read, and may read a recording again."""
        with disk_errors(), noting_inputs(self._inputs), using_file_settings(self._file_settings):
            yield

    def _is_in(self, folder: Path) -> bool:
        try:
            return bool(json.loads((folder / SUMMARY).read_bytes()) == self)
        except (OSError, ValueError):
            return False

    def _content(self, name: str) -> bytes:
        with tempfile.TemporaryDirectory() as folder, self._as_when_run():
            self._files[name](file := Path(folder, Path(name).name))
            return file.read_bytes()

    def _repr_html_(self) -> str | None:
        """The sandbox keeps the report's styles and scripts apart from the notebook's."""
        if REPORT not in self._files:
            return None
        page = html.escape(self._content(REPORT).decode())
        style = "width: 100%; height: 720px; border: 0; background: white"
        return f'<iframe sandbox="allow-scripts" title="duecare report" style="{style}" srcdoc="{page}"></iframe>'

    def __reduce__(self) -> tuple[type["Result"], tuple[object, ...]]:
        """A policy may not survive pickling, so a copy takes its files ready drawn."""
        tables = {name: table.copy for name, table in self.tables.items()}
        files = {name: partial(_write_bytes, self._content(name)) for name in self._files}
        return Result, (dict(self), tables, files)


def result_of(summary: Mapping[str, object], report: Writer | None, **tables: pd.DataFrame) -> Result:
    """The usual result: a report, and a CSV file for each table."""
    files: dict[str, Writer] = {f"{name}.csv": partial(write_csv, table=table) for name, table in tables.items()}
    if report:
        files[REPORT] = report
    return Result(summary, {name: table.copy for name, table in tables.items()}, files)


def add_file(result: Result, name: str, write: Writer, table: Loader | None = None) -> None:
    """For a job that is still putting its result together."""
    result._files[name] = write
    if table:
        result._tables[name.rpartition(".")[0]] = table


def add_folder(result: Result, folder: str, part: Result) -> None:
    """`part` is saved in a folder of `result`'s, and its tables are named `folder/stem`."""
    files = {SUMMARY: partial(write_json, content=part)} | part._files
    result._files |= {f"{folder}/{name}": write for name, write in files.items()}
    result._tables |= {f"{folder}/{name}": load for name, load in part._tables.items()}


def write_files(result: Result, out: Path) -> list[Path]:
    """For a job that has already claimed `out`."""
    write_json(out / SUMMARY, result)
    for name, write in result._files.items():
        write(out / name)
    return [out / name for name in (SUMMARY, *result._files)]


class Written:
    """A file that went to disk while the job ran. It is copied only while it is still the one that the job wrote."""

    def __init__(self, file: Path) -> None:
        self._file = file.resolve()
        self._stamp = self._read_stamp()

    def unchanged(self) -> Path:
        if self._read_stamp() != self._stamp:
            raise InputError("this result's file has since been replaced or removed", file=self._file)
        return self._file

    def write(self, path: Path) -> None:
        if path.resolve() != self.unchanged():
            with atomic_path(path) as scratch:
                shutil.copyfile(self._file, scratch)

    def _read_stamp(self) -> tuple[int, int] | None:
        status = self._file.stat() if self._file.is_file() else None
        return (status.st_size, status.st_mtime_ns) if status else None


def _write_bytes(content: bytes, path: Path) -> None:
    with atomic_path(path) as scratch:
        scratch.write_bytes(content)
