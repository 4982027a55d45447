"""The file of a map that duecare built. A curve is kept as the few points of a spline, in centimetre steps.

JSON with `format: "duecare-map"` and `format_version: 1`; another version is refused. Lengths are whole centimetres.

- `revision`, `drives`, `simulated`: 1 plus the count of updates; the drives in all; whether any was simulated.
- `landmarks`: rows of `kind, x, y, z, drives`.
- `marks`: each with `drives`, and `knots` of `index, x, y, z`.
- `lanes`: by id: `drives`, `successors`, the `left` and `right` neighbours, and `knots` of `index`, the left bound's
  `x, y, z`, and the vector from there to the right bound.

Each row of `knots` is the step from the row before. The curve is the not-a-knot cubic spline through them, taken at
every whole index, about a metre apart. It is within 3 cm of the built curve in x and y, and 5 cm in z.
"""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import BaseModel, Field, PositiveInt, ValidationError
from scipy.interpolate import CubicSpline, make_lsq_spline

from duecare.core.errors import InputError, check_version
from duecare.core.text import parse_json
from duecare.datasets.io.notes import Notes
from duecare.datasets.io.text_files import file_text
from duecare.datasets.maps.lanelets import LONGEST_ROAD, sound_map
from duecare.datasets.recordings.recording import Recording, one_drive
from duecare.mapping.model import CrowdMap, Landmarks, Mark, bound_heights
from duecare.road.lane_map import Lanelet

FORMAT = "duecare-map"
FORMAT_VERSION = 1
_TOLERANCE = np.array([0.03, 0.03, 0.05])  # metres in x, y and z

_Cm = Annotated[int, Field(gt=-(10**11), lt=10**11)]


class _Mark(BaseModel):
    drives: PositiveInt
    knots: list[tuple[_Cm, _Cm, _Cm, _Cm]]


class _Lane(BaseModel):
    drives: PositiveInt
    knots: list[tuple[_Cm, _Cm, _Cm, _Cm, _Cm, _Cm, _Cm]]
    successors: tuple[str, ...] = ()
    left: str | None = None
    right: str | None = None


class _File(BaseModel):
    revision: PositiveInt
    drives: PositiveInt
    simulated: bool
    landmarks: list[tuple[str, _Cm, _Cm, _Cm, PositiveInt]]
    marks: list[_Mark]
    lanes: dict[str, _Lane] = Field(min_length=1)


def map_text(made: CrowdMap) -> str:
    """The text of map.json. Places are stored in whole centimetres, and each line as the knots of a spline."""
    lanes = {}
    for lane in made.lanes:
        heights = bound_heights(lane)
        left = np.column_stack([lane.left, heights[:, 0]])
        lanes[lane.id] = _Lane(
            drives=made.lane_drives[lane.id],
            knots=_knots(np.column_stack([left, np.column_stack([lane.right, heights[:, 1]]) - left])),
            successors=lane.successors,
            left=lane.left_neighbour,
            right=lane.right_neighbour,
        )
    kinds, places, counts = made.landmarks
    content = _File(
        revision=made.revision,
        drives=made.drives,
        simulated=made.simulated,
        landmarks=list(zip(kinds.tolist(), *np.rint(100 * places).T.tolist(), counts.tolist(), strict=True)),
        marks=[_Mark(drives=mark.drives, knots=_knots(mark.xyz)) for mark in made.marks],
        lanes=lanes,
    )
    document = {"format": FORMAT, "format_version": FORMAT_VERSION, **content.model_dump(exclude_defaults=True)}
    return json.dumps(document, separators=(",", ":")) + "\n"


def is_crowd_map(path: Path) -> bool:
    """Wherever its name for the format stands, since other programs may reorder the keys."""
    return f'"{FORMAT}"' in file_text(path)


def read_map_lanes(path: Path) -> Recording:
    made = read_crowd_map(path)
    notes = Notes()
    notes.add("A built map holds no right of way, phases of lights or speed limits")
    if made.simulated:
        notes.add("The map was built from simulated drives")
    lane_map = sound_map(made.lanes, path, notes)
    return one_drive(path, path.stem, None, made.simulated, notes.sentences(), lane_map)


def read_crowd_map(path: Path) -> CrowdMap:
    """The map in a map.json, in metres in its own frame."""
    return parse_map(file_text(path), path)


def parse_map(text: str, path: Path) -> CrowdMap:
    """The map in the text of a map.json. `path` is only for error messages."""
    content = _content(text, path)
    lanes = []
    for name, lane in content.lanes.items():
        for field, links in (("successors", lane.successors), ("left", [lane.left]), ("right", [lane.right])):
            if unknown := [link for link in links if link is not None and link not in content.lanes]:
                raise InputError(f"there is no lane {unknown[0]!r}", file=path, field=f"lanes.{name}.{field}")
        rows = _curve(lane.knots, path, f"lanes.{name}.knots")
        rows[:, 3:] += rows[:, :3]
        links = lane.successors
        lanes.append(Lanelet(name, rows[:, :2], rows[:, 3:5], links, lane.left, lane.right, heights=rows[:, [2, 5]]))
    marks = [Mark(_curve(one.knots, path, f"marks.{k}.knots"), one.drives) for k, one in enumerate(content.marks)]
    numbers = np.array([row[1:] for row in content.landmarks], float).reshape(-1, 4)
    kinds = np.array([row[0] for row in content.landmarks], str)
    landmarks = Landmarks(kinds, numbers[:, :3] / 100, numbers[:, 3].astype(int))
    drives = {name: lane.drives for name, lane in content.lanes.items()}
    return CrowdMap(landmarks, marks, lanes, drives, content.drives, content.revision, content.simulated)


def _content(text: str, path: Path) -> _File:
    document = parse_json(text, path)
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise InputError(f"expected {FORMAT!r}, as in the map.json of duecare map build", file=path, field="format")
    check_version(document.get("format_version"), FORMAT_VERSION, path)
    try:
        return _File.model_validate(document)
    except ValidationError as error:
        first = error.errors()[0]
        raise InputError(first["msg"], file=path, field=".".join(map(str, first["loc"]))) from None


def _knots(curve: np.ndarray) -> Any:
    """Rows of an index and its point, each as the step from the row before. Knots are added where the fit is worst."""
    at = np.arange(len(curve))
    chosen = at[[0, -1]]
    while True:
        points = curve[chosen]
        if len(chosen) >= 4:  # the best spline with these knots needs fewer than the one through the noisy points
            inner = np.concatenate([[0] * 4, chosen[2:-2], [at[-1]] * 4])
            points = curve[0] + make_lsq_spline(at, curve - curve[0], inner)(chosen)
        rounded = np.rint(100 * points)
        error = (CubicSpline(chosen, rounded / 100)(at) - curve).reshape(len(at), -1, 3).cumsum(axis=1)
        misfit = (np.abs(error) / _TOLERANCE).max(axis=(1, 2))  # a second point is measured from the first
        if misfit.max() <= 1 or len(chosen) == len(at):
            return np.diff(np.column_stack([chosen, rounded]), axis=0, prepend=0).astype(np.int64).tolist()
        worst = np.maximum(np.maximum.reduceat(misfit, chosen[:-1]), misfit[chosen[1:]])
        wide = np.diff(chosen) > 1
        split = wide & (worst >= min(max(worst[wide].max() / 2, 1), worst[wide].max()))
        chosen = np.union1d(chosen, (chosen[:-1] + chosen[1:])[split] // 2)


def _curve(knots: Sequence[tuple[int, ...]], path: Path, field: str) -> np.ndarray:
    steps = [row[0] for row in knots]
    if len(steps) < 2 or steps[0] != 0 or min(steps[1:]) < 1 or sum(steps) > 10 * LONGEST_ROAD:
        raise InputError("expected two or more rows, whose indices start at 0 and rise", file=path, field=field)
    rows = np.cumsum(knots, axis=0)
    return CubicSpline(rows[:, 0], rows[:, 1:] / 100)(np.arange(rows[-1, 0] + 1))
