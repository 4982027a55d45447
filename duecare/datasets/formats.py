"""Recognises a sensor log by its layout."""

from collections.abc import Sequence
from pathlib import Path

from duecare.core.errors import InputError
from duecare.datasets.kitti import read_kitti
from duecare.datasets.log import Log
from duecare.datasets.log_folder import read_log_folder
from duecare.datasets.tables import find_table


def open_log(folder: Path, sensors: Sequence[str] | None = None) -> Log:
    """The log in `folder`, with the named sensors or all of them."""
    if not folder.is_dir():
        raise InputError("no such folder", file=folder)
    if (folder / "label_02").is_dir():
        return read_kitti(folder, sensors)
    if (folder / "sensors").is_dir() or find_table(folder, "truth"):
        return read_log_folder(folder, sensors)
    expected = "a log folder (ego.csv, truth.csv, sensors/) or a KITTI tracking folder (label_02/, calib/, detections/)"
    raise InputError(f"expected {expected}", file=folder)
