"""NGSIM trajectory tables. Our x is their Local_Y, and our y is minus their Local_X.

NGSIM gives the front of a vehicle, so its centre is put half a length back. The heading is that of the last vehicle
length that the front covered, and at least 5 m. Positions and speeds are not smoothed.

- Units. The width of a typical vehicle tells feet from metres. A file whose speeds or positions disagree is refused.
- Time is `Frame_ID` / 10. `Global_Time` only tells periods apart, each of which is a drive. If a spreadsheet has
  rounded it, the file is taken as one period, and refused if a vehicle is then in two places at once.
- Ids that pass to another vehicle within a period become `7-2`, `7-3`. Rows that repeat are left out.
- Locations in one file are laid 1 km apart in y.
- Lanes run where the vehicles of each `Lane_ID` and direction drove, in lanelets of 20 m. With few vehicles they
  follow those vehicles' wandering. Side streets and lights are not in the map.
"""

from pathlib import Path

import numpy as np
import pandas as pd

from duecare.core.errors import InputError
from duecare.datasets.io.notes import Notes
from duecare.datasets.io.tables import read_table, refuse, spellings, to_numbers
from duecare.datasets.io.text_files import bare_name
from duecare.datasets.maps.lanelets import sound_map
from duecare.datasets.recordings.driven_lanes import driven_lanes
from duecare.datasets.recordings.recording import Recording, as_tracks
from duecare.road.lane_map import LaneMap

_FIRST = "Vehicle_ID Frame_ID Total_Frames Global_Time Local_X Local_Y Global_X Global_Y v_Length v_Width v_Class v_Vel"
_LAST = "Preceding Following Space_Headway Time_Headway"
_ARTERIAL = "O_Zone D_Zone Int_ID Section_ID Direction Movement"
TEXT_COLUMNS = {  # of the original files, which have no header
    18: f"{_FIRST} v_Acc Lane_ID {_LAST}".split(),
    24: f"{_FIRST} v_Acc Lane_ID {_ARTERIAL} {_LAST}".split(),
}
_MEASURES = ["Local_X", "Local_Y", "v_Length", "v_Width", "v_Vel"]
_REQUIRED = ("Vehicle_ID", "Frame_ID", *_MEASURES)
_OPTIONAL = ("Total_Frames", "Global_X", "Global_Y", "v_Class", "Lane_ID", "Direction")
_FOOT = 0.3048
_STEP = 0.1
_LARGEST = 1e9
_WIDTH_IN_METRES = (0.5, 3.2)
_WIDTH_IN_FEET = (4.0, 10.5)
_KINDS = {1: "motorcycle", 2: "car", 3: "truck"}
_COMPASS = {1: -np.pi / 2, 2: 0.0, 3: np.pi / 2, 4: np.pi}  # east, north, west, south
_SHORTEST_CHORD, _LEAST_TRAVEL = 5.0, 2.0  # metres
_LOCATIONS_APART = 1000.0  # metres
_ABSENT_FRAMES = 100  # after which an id is another vehicle's, where Total_Frames cannot tell
_MOST_OFF_LANES = 0.5


def read_ngsim(path: Path, text_columns: int = 0, own_map: bool = True) -> Recording:
    """`text_columns` is their number, in a file with no header."""
    notes = Notes()
    rows = _read(path, text_columns)
    rows["drive"] = _drives(rows, path, notes)
    rows = _one_row_a_frame(rows, path, notes)
    rows[_MEASURES] *= _unit(rows, path, notes)
    locations, names = pd.factorize(rows["Location"], sort=True)
    if len(names) > 1:
        notes.add(f"The locations are laid {_LOCATIONS_APART:g} m apart in y, in this order", *names)
    front = rows["Local_Y"].to_numpy() + 1j * (locations * _LOCATIONS_APART - rows["Local_X"].to_numpy())
    heading = _headings(rows, front)
    centre = front - rows["v_Length"] / 2 * np.exp(1j * heading)
    velocity = rows["v_Vel"] * np.exp(1j * heading)
    if len(unknown := rows.loc[~rows["v_Class"].isin(_KINDS), "id"]):
        notes.add("Vehicles with no v_Class of 1, 2 or 3 are taken as cars", *unknown.unique())
    rows = rows.assign(x=np.real(centre), y=np.imag(centre), vx=np.real(velocity), vy=np.imag(velocity))
    rows = rows.assign(time=rows["Frame_ID"] * _STEP, heading=heading, length=rows["v_Length"], width=rows["v_Width"])
    rows["kind"] = rows["v_Class"].map(_KINDS).fillna("car")
    lane_map = _lanes(rows, path, notes) if own_map else None
    drives = {str(name): as_tracks(part) for name, part in rows.groupby("drive")}
    return Recording(path, tuple(drives), drives.__getitem__, False, notes.sentences(), lane_map)


def _read(path: Path, text_columns: int) -> pd.DataFrame:
    """The columns that we use, under NGSIM's own names. One that is absent is NaN."""
    table = read_table(path, (), names=TEXT_COLUMNS.get(text_columns, ()))
    own = spellings(table, (*_REQUIRED, *_OPTIONAL, "Global_Time", "Location"), _REQUIRED, path)
    rows = pd.DataFrame(np.nan, table.index, [*_REQUIRED, *_OPTIONAL, "Global_Time"])
    for name, column in own.items():
        if name != "Location" and not pd.api.types.is_numeric_dtype(table[column]):
            text = table[column].astype("string").str.strip()
            grouped = text.str.fullmatch(r"-?[1-9]\d{0,2}(,\d{3})+(\.\d*)?", na=False)
            table[column] = text.mask(grouped, text.str.replace(",", "")).astype(object)
        if name == "Global_Time":
            rows[name] = pd.to_numeric(table[column], errors="coerce").astype(float)
        elif name != "Location":
            rows[name] = to_numbers(table, column, path, blanks=name in _OPTIONAL)
            refuse(table, rows[name].abs() > _LARGEST, path, column, f"expected a number within ±{_LARGEST:.0e}")
        if name in ("Vehicle_ID", "Frame_ID"):
            refuse(table, rows[name] % 1 != 0, path, column, "expected a whole number")
            rows[name] = rows[name].astype(np.int64)
        elif name in ("v_Length", "v_Width"):
            refuse(table, rows[name] <= 0, path, column, "expected a positive size")
    rows["Location"] = table[own["Location"]].fillna("").astype(str).str.strip() if "Location" in own else ""
    return rows


def _drives(rows: pd.DataFrame, path: Path, notes: Notes) -> pd.Series:
    """A drive for each period at each location. Frames start again in each period, and so do ids."""
    names = pd.Series("", rows.index)
    for location, part in rows.groupby("Location"):
        began = part["Global_Time"] - 1000 * _STEP * part["Frame_ID"]
        steady = part.assign(began=began).duplicated(["Vehicle_ID", "began"], keep=False)
        period = np.zeros(len(part), int)
        if np.isfinite(began).all() and steady.mean() > 0.5:
            starts = np.unique(began)
            period = np.cumsum(np.diff(starts, prepend=starts[0]) > 1000)[np.searchsorted(starts, began)]
        else:
            notes.add("Global_Time does not advance by 100 ms a frame, so time is Frame_ID / 10, all in one period")
        name = "-".join(filter(None, [bare_name(path), str(location) if len(part) < len(rows) else ""]))
        names[part.index] = np.char.add(f"{name}-", (period + 1).astype(str)) if period.any() else name
    return names


def _one_row_a_frame(rows: pd.DataFrame, path: Path, notes: Notes) -> pd.DataFrame:
    """Sorted by vehicle and frame, with `track` and `id`."""
    repeated = rows.duplicated(["drive", *_REQUIRED])
    if repeated.any():
        notes.add(f"Rows that repeat an earlier one are left out, {repeated.sum():,} in all")
    rows = rows[~repeated]
    problem = "expected each vehicle once in a frame (to tell periods apart, Global_Time needs all its digits)"
    refuse(rows, rows.duplicated(["drive", "Vehicle_ID", "Frame_ID"]), path, "Frame_ID", problem)
    rows = rows.sort_values(["drive", "Vehicle_ID", "Frame_ID"])
    first = ~rows.duplicated(["drive", "Vehicle_ID"])
    total = rows["Total_Frames"].diff()
    another = ~first & (total.abs() > 0).where(total.notna(), rows["Frame_ID"].diff() > _ABSENT_FRAMES).astype(bool)
    ids = rows["Vehicle_ID"].astype(str)
    use = another.groupby(first.cumsum()).cumsum()
    if another.any():
        notes.add("Ids that pass to another vehicle get -2, -3 and so on", *ids[another])
    return rows.assign(track=(first | another).cumsum(), id=ids.where(use == 0, ids + "-" + (use + 1).astype(str)))


def _unit(rows: pd.DataFrame, path: Path, notes: Notes) -> float:
    """The width of a vehicle tells feet from metres. Speeds and positions must agree with it."""
    width = rows["v_Width"].median()
    feet = _WIDTH_IN_FEET[0] <= width <= _WIDTH_IN_FEET[1]
    if not feet and not _WIDTH_IN_METRES[0] <= width <= _WIDTH_IN_METRES[1]:
        raise InputError(
            f"expected feet or metres, but a typical vehicle is {width:g} wide", file=path, field="v_Width"
        )
    steps = rows[["track", "Frame_ID", "Local_X", "Local_Y", "Global_X", "Global_Y"]].diff()
    local = np.hypot(steps["Local_X"], steps["Local_Y"])
    moving = (steps["track"] == 0) & (steps["Frame_ID"] == 1) & (rows["v_Vel"] > width) & (local > 0)
    if moving.any():
        ratio = (rows["v_Vel"] * _STEP / local)[moving].median()
        if not 0.75 < ratio < 1.33:
            problem = f"speeds are {ratio:.2f} times what the positions show at 10 frames a second; expected one unit"
            raise InputError(problem, file=path, field="v_Vel")
        surveyed = (np.hypot(steps["Global_X"], steps["Global_Y"]) / local)[moving].dropna()
        if feet and len(surveyed) and abs(surveyed.median() * _FOOT - 1) < 0.1:
            raise InputError("sizes are in feet but positions in metres; expected one unit", file=path, field="Local_Y")
    notes.add(f"Lengths are taken to be in {'feet' if feet else 'metres'}, as a typical vehicle is {width:.3g} wide")
    return _FOOT if feet else 1.0


def _headings(rows: pd.DataFrame, front: np.ndarray) -> np.ndarray:
    """A body trails its front, so it points along the last few metres that the front has covered."""
    track = rows["track"].to_numpy()
    speed = rows["v_Vel"].abs().to_numpy()
    seconds = np.where(np.diff(track, prepend=0), 1.0, rows["Frame_ID"].diff() * _STEP)
    covered = pd.Series(np.cumsum(speed * seconds + 1e-5))  # by speed, since positions jitter at rest
    first, last = (covered.groupby(track).transform(end).to_numpy() for end in ("min", "max"))
    reach = np.maximum(rows["v_Length"].to_numpy(), _SHORTEST_CHORD)
    behind = np.maximum(covered - reach, first)
    chord = np.interp(np.minimum(behind + reach, last), covered, front) - np.interp(behind, covered, front)
    known = pd.Series(np.where(np.abs(chord) > _LEAST_TRAVEL, np.angle(chord), np.nan))
    known = known.groupby(track).ffill().groupby(track).bfill().to_numpy()
    return np.where(np.isnan(known), rows["Direction"].map(_COMPASS).fillna(0.0), known)


def _lanes(rows: pd.DataFrame, path: Path, notes: Notes) -> LaneMap | None:
    crossing = rows["Direction"].isin([1, 3])
    numbered = rows["Lane_ID"].between(1, 99) & ~crossing  # 0 is a junction, and 9999 unknown
    lanelets = []
    if numbered.mean() >= 1 - _MOST_OFF_LANES:
        for location, part in rows[numbered].rename(columns={"Lane_ID": "lane"}).groupby("Location"):
            lanelets += driven_lanes(part.assign(id=part["track"]), f"{location}:" if location else "")
    if not lanelets:
        notes.add("No lanes can be inferred, as most rows have no Lane_ID along one road")
        return None
    notes.add("NGSIM has no map, so lanes are inferred from where the vehicles of each Lane_ID drove")
    if crossing.any():
        notes.add("Side streets and their lights are not in the map; on them are", *rows.loc[crossing, "id"].unique())
    return sound_map(lanelets, path, notes)
