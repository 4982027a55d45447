"""`duecare.Log`, a sensor log that is made of DataFrames. Opened, it is the `Log` of datasets/logs/log.py."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from duecare.core.errors import InputError
from duecare.datasets.io.frames import NamedFrame, Source
from duecare.datasets.logs.log_folder import LogTables
from duecare.datasets.logs.rig import TRUTH, Rig, read_rig
from duecare.jobs.arguments import PathArgument, as_flag, as_names, as_path, wrong_type

Table: TypeAlias = pd.DataFrame | PathArgument


@dataclass(frozen=True, eq=False, repr=False)
class Log:
    """The tables of a log folder, for `validate`. Each is a DataFrame or the path of a file, with the same columns.

    `ego` has a row per frame. `truth` and each of `sensors` have a row per object, in that frame's ego coordinates
    (metres; x forward, y left). `coverage` lists, for a sensor that did not report on every frame, those that it did,
    and under "truth" those that were labelled. `rig` is a dict in the form of rig.yaml, or such a file.
    `simulated` labels the report so. The frame numbers of the sensors in `aligned` are taken on trust.
    """

    ego: Table
    truth: Table
    sensors: Mapping[str, Table]
    _: KW_ONLY
    coverage: Mapping[str, Table] | None = None
    rig: Mapping[str, object] | PathArgument | None = None
    simulated: bool = False
    aligned: Sequence[str] = ()

    def __post_init__(self) -> None:
        log_tables(self)  # a wrong type is refused where it is given; the rows are checked when they are read
        as_rig(self.rig)


def log_tables(log: Log) -> LogTables:
    """The log as its reader takes it."""
    sensors = _sources(log.sensors, "sensors")
    if not sensors:
        raise InputError("expected at least one sensor", field="sensors")
    coverage = _sources({} if log.coverage is None else log.coverage, "coverage")
    aligned = [] if isinstance(log.aligned, list | tuple) and not log.aligned else as_names(log.aligned, "aligned")
    labelled = None if TRUTH in sensors else coverage.pop(TRUTH, None)
    for field, names in (("coverage", list(coverage)), ("aligned", aligned)):
        if unknown := [name for name in names if name not in sensors]:
            raise InputError(f"no sensor '{unknown[0]}'; found {', '.join(sensors)}", field=field)
    return LogTables(
        path=Path("DataFrames"),
        ego=as_source(log.ego, "ego"),
        truth=as_source(log.truth, "truth"),
        sensors=sensors,
        coverage=coverage,
        labelled=labelled,
        simulated=as_flag(log.simulated, "simulated"),
        aligned=tuple(aligned),
    )


def as_rig(given: Mapping[str, object] | PathArgument | None) -> Rig | None:
    """None stays None."""
    if given is None:
        return None
    return read_rig(given if isinstance(given, Mapping) else as_path(given, "rig", "a dict or a path"))


def as_source(table: object, name: str) -> Source:
    """`name` is what messages call a DataFrame."""
    if isinstance(table, pd.DataFrame):
        return NamedFrame(Path(name), table)
    return as_path(table, name, "a pandas DataFrame or a path")


def _sources(tables: object, field: str) -> dict[str, Source]:
    if not isinstance(tables, Mapping):
        raise wrong_type(tables, 'a dict of tables by sensor, such as {"radar": table}', field)
    for name in tables:
        if not isinstance(name, str) or not name.strip() or name.startswith(".") or "/" in name:
            raise wrong_type(name, "a sensor's name that could be a file's", field)
    return {name: as_source(table, f"{field}/{name}") for name, table in tables.items()}
