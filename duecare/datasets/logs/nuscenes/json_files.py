"""nuScenes' JSON files as tables. A table's index says where in its file each record stands, such as `[3]`."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from duecare.core.errors import InputError
from duecare.core.text import MB
from duecare.datasets.io.text_files import read_json

BOX = ("translation", "size", "rotation")
_MOST_BYTES = 8000 * MB


def read_records(path: Path, required: Sequence[str], keep: Callable[[dict], Any] | None = None) -> pd.DataFrame:
    """Records that fail `keep` are let go while parsing, since the largest tables hold millions."""
    records = read_json(path, _MOST_BYTES, keep and (lambda record: record if keep(record) else None))
    if not isinstance(records, list):
        raise InputError("expected a list of records", file=path)
    return _table({f"[{n}]": record for n, record in enumerate(records) if record is not None}, required, path)


def read_results(path: Path) -> tuple[pd.DataFrame, set[str], bool]:
    """The boxes of a detection or tracking submission, the samples that it reports on, and whether it is tracking."""
    content = read_json(path, _MOST_BYTES)
    results = content.get("results") if isinstance(content, dict) else None
    if not isinstance(results, dict) or not all(isinstance(boxes, list) for boxes in results.values()):
        raise InputError("expected a list of boxes for each sample token", file=path, field="results")
    records = {f"results.{token}[{n}]": box for token, boxes in results.items() for n, box in enumerate(boxes)}
    table = _table(records, BOX, path)
    tokens = np.repeat(np.array(list(results), object), [len(boxes) for boxes in results.values()])
    if "sample_token" in table:
        elsewhere = table["sample_token"].notna() & (table["sample_token"] != tokens)
        refuse_record(table, elsewhere, path, "sample_token", "expected the token that the box is listed under")
    task = "tracking" if "tracking_name" in table else "detection"
    name = f"{task}_name"
    score = f"{task}_score"
    table = table.reindex(columns=[*BOX, "velocity", "tracking_id", name, score])
    refuse_record(table, [not isinstance(kind, str) for kind in table[name]], path, name, "expected a class name")
    scores = pd.to_numeric(table[score], errors="coerce").astype(float)
    if table[score].notna().any():
        refuse_record(table, ~np.isfinite(scores), path, score, "expected a finite number")
    # An earlier version of the format has a third, upward part.
    table["velocity"] = [
        given[: 2 if len(given) == 3 else None] if isinstance(given, list) else [None, None]
        for given in table["velocity"]
    ]
    velocity = vectors(table, "velocity", 2, path, blanks=True)
    velocity[~np.isfinite(velocity).all(axis=1)] = np.nan
    ids = table["tracking_id"].astype("string").fillna("")
    boxes = box_columns(table, path).assign(sample_token=tokens, kind=table[name], score=scores, id=ids)
    twice = boxes.duplicated(["sample_token", "id"]) & (ids != "")
    refuse_record(table, twice, path, "tracking_id", "expected each id once in a sample")
    return boxes.assign(vx=velocity[:, 0], vy=velocity[:, 1]), set(results), task == "tracking"


def pose_columns(table: pd.DataFrame, path: Path) -> pd.DataFrame:
    position = vectors(table, "translation", 3, path)
    rotation = vectors(table, "rotation", 4, path)
    refuse_record(table, np.linalg.norm(rotation, axis=1) < 1e-6, path, "rotation", "expected a quaternion w, x, y, z")
    return pd.DataFrame(np.hstack([position, rotation]), table.index, ["x", "y", "z", "qw", "qx", "qy", "qz"])


def box_columns(table: pd.DataFrame, path: Path) -> pd.DataFrame:
    size = vectors(table, "size", 3, path)
    refuse_record(table, (size[:, :2] <= 0).any(axis=1), path, "size", "expected a positive width and length")
    return pose_columns(table, path).assign(width=size[:, 0], length=size[:, 1])


def vectors(table: pd.DataFrame, field: str, size: int, path: Path, blanks: bool = False) -> np.ndarray:
    problem = f"expected {size} finite numbers"
    values = table[field].tolist()
    refuse_record(table, [not isinstance(v, list) or len(v) != size for v in values], path, field, problem)
    numbers = np.array(pd.to_numeric(pd.Series([n for v in values for n in v], dtype=object), errors="coerce"), float)
    numbers = numbers.reshape(-1, size)
    if not blanks:
        refuse_record(table, ~np.isfinite(numbers).all(axis=1), path, field, problem)
    return numbers


def follow(table: pd.DataFrame, field: str, path: Path, target: pd.DataFrame) -> pd.DataFrame:
    """The record of `target` that each row's foreign key names."""
    target = target.drop_duplicates("token")
    rows = pd.Index(target["token"]).get_indexer(table[field])
    refuse_record(table, rows < 0, path, field, f"expected a token of {field.removesuffix('_token')}.json")
    return target.iloc[rows].set_axis(table.index)


def refuse_record(table: pd.DataFrame, wrong: ArrayLike, path: Path, field: str, problem: str) -> None:
    rows = np.flatnonzero(np.asarray(wrong))
    if len(rows):
        value = table[field].iloc[rows[0]]
        got = "nothing" if pd.isna(value) is True else repr(str(value))
        raise InputError(f"{problem}, got {got}", file=path, field=f"{table.index[rows[0]]}.{field}")


def _table(records: dict[str, Any], required: Sequence[str], path: Path) -> pd.DataFrame:
    for place, record in records.items():
        if not isinstance(record, dict):
            raise InputError("expected a record", file=path, field=place)
        for name in required:
            if record.get(name) is None:
                raise InputError("expected a value", file=path, field=f"{place}.{name}")
    return pd.DataFrame(list(records.values()), list(records), None if records else list(required), dtype=object)
