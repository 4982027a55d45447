"""Warnings for values that look like degrees, km/h, feet, milliseconds or swapped axes. They are used as they are.

Values without a stated unit are taken for metres, seconds and radians. The signs below give a warning, and `validate`
then meets no target until the unit is stated, or `units: si` in the rig vouches for the values. They are looked for in
an even sample of 50,000 rows of the whole table.

- Degrees: Headings that do not point the way of travel. Radians may wind past 2π if they do, or, with no velocities,
  if they lie along or across the road.
- km/h or mph: A quarter of the speeds of what moves are over 62; speeds that disagree with the positions; a sensor's
  velocities typically off by half.
- Feet: A typical car over 3.5 wide, or a lane over 7.5.
- Swapped axes: Objects that lie or move along y; cars that are wider than long.
- Milliseconds: Frames over 5 apart. A track table is refused for this.

A wrong unit can pass unnoticed where nothing contradicts it, such as a slow ego's km/h in a table without poses. The
drives for a map have stricter checks, which refuse them.
"""

from pathlib import Path

import numpy as np
import pandas as pd

from duecare.core.reading import UnitDoubt, warn
from duecare.datasets.kinds import kind_of

FULL_TURN = 2 * np.pi + 0.1
SLOWEST_CLOCK = 5.0  # seconds between frames
_FASTEST = 62.0  # m/s, or 223 km/h
_LONGEST_CAR, _WIDEST_CAR, _WIDEST_LANE = 9.0, 3.5, 7.5  # metres
_MOVING, _ASKEW = 3.0, 0.5  # m/s and radians
_FEWEST = 10  # rows that a pattern takes
_STRIDE = 0.5  # seconds, over which a position's noise is small beside the way driven
DEGREES = "Some headings are beyond 2π. They are read as radians, but look like degrees."
SAMPLED = ("kind", "x", "y", "vx", "vy", "heading", "length", "width", "lane_width", "speed", "interval")


def looks_like_degrees(heading: np.ndarray, velocity: np.ndarray | None = None) -> bool:
    """Radians may wind past 2π, but they still point the way of travel, or else along the road or across it.

    `velocity` is vx + i vy in m/s, in the frame of the headings, and may hold NaN.
    """
    beyond = heading[np.abs(heading) > FULL_TURN]
    if not len(beyond):
        return False
    telling = np.abs(heading) > 1  # near 0 both units agree
    if velocity is not None and (moving := telling & (np.abs(velocity) > _MOVING)).any():
        course = np.angle(velocity[moving])
        as_radians = np.abs(np.sin(course - heading[moving])).mean()
        as_degrees = np.abs(np.sin(course - np.radians(heading[moving]))).mean()
        if min(as_radians, as_degrees) < 0.3:
            return bool(as_radians > as_degrees + 0.05)
    if (beyond % 1 == 0).all():
        return True
    distinct = np.unique(heading[telling].round(3))  # so that a car that stands counts once
    if np.abs(beyond).max() > 45 and _squareness(np.radians(distinct)) > max(_squareness(distinct), 0.95):
        return True
    return _squareness(distinct) < 0.3


def _squareness(radians: np.ndarray) -> float:
    """1 if all lie along an axis, and about 0 if they point every way."""
    return float(np.cos(4 * radians).mean())


def doubt_objects(table: pd.DataFrame, path: Path, along_x: bool = True) -> None:
    """Of an even sample of the truth or a sensor. `along_x` says that its traffic should lie and move along x."""
    _doubt_sizes(table, path)
    velocity = _velocity(table)
    heading = table["heading"].to_numpy(float) if "heading" in table else np.full(len(table), np.nan)
    if looks_like_degrees(heading, velocity):
        _doubt(path, DEGREES)
    _doubt_speeds(np.abs(velocity), path)
    moving = np.abs(velocity) > _MOVING
    across = _mostly_in_y(table, "x", "y", 10.0)
    if moving.any() and _mostly_in_y(table[moving], "vx", "vy", _MOVING):
        # Cross traffic moves along y too, but it lies ahead and points the way that it moves.
        across |= _mostly_in_y(table[moving], "x", "y", 10.0) or _askew_share(heading, velocity) > 0.5
        across |= np.isnan(heading).all() and _mostly_in_y(table, "vx", "vy", _MOVING)
    if across and along_x:
        _doubt(
            path, "Objects lie or move along y rather than x, so the axes look swapped. x is forward, and y is left."
        )


def with_motion(ego: pd.DataFrame) -> pd.DataFrame:
    """The ego's rows with the `interval` since the one before, in seconds, and the `vx, vy` that its poses give."""
    ego = ego.sort_values(["drive", "time"])
    drives = ego.groupby("drive")
    interval = drives["time"].diff()
    if "x" not in ego:
        return ego.assign(interval=interval)
    usual = interval.median()
    rows = int(np.clip(_STRIDE / usual, 1, max(drives.size().max() // 4, 1))) if usual > 0 else 1
    steps = drives[["time", "x", "y"]].diff(rows)
    seconds = steps["time"].where(steps["time"] > 0)
    return ego.assign(interval=interval, vx=steps["x"] / seconds, vy=steps["y"] / seconds)


def doubt_ego(table: pd.DataFrame, path: Path) -> None:
    """Of the rows that `with_motion` gives, or an even sample."""
    _doubt_sizes(table, path)
    if "lane_width" in table and table["lane_width"].median() > _WIDEST_LANE:
        _doubt(
            path,
            f"A typical lane is {table['lane_width'].median():.3g} wide. That is read as metres, but looks like feet.",
        )
    if (usual := table["interval"].median()) > SLOWEST_CLOCK:
        _doubt(path, f"Frames are {usual:.3g} apart in time. That is read as seconds, but looks like a smaller unit.")
    if "x" not in table:
        _doubt_speeds(table["speed"].abs().to_numpy(float), path)
        return
    velocity = _velocity(table)
    heading = table["heading"].to_numpy(float)
    _doubt_speeds(np.abs(velocity), path)
    if _askew_share(heading, velocity) > 0.5:
        advice = "It should be in radians, counter-clockwise from x; check for degrees or swapped axes."
        _doubt(path, f"The heading does not point the way that x and y move. {advice}")
    elif (np.abs(velocity) > _MOVING).any() and looks_like_degrees(heading, velocity):
        _doubt(path, DEGREES)
    if "speed" in table and (moving := table["speed"].abs() > _MOVING).sum() >= _FEWEST:
        ratio = (np.abs(velocity) / table["speed"].abs())[moving].median()
        if abs(ratio - 1) > 0.3:
            advice = "Check for km/h, mph, feet or degrees of latitude."
            _doubt(path, f"x and y move {ratio:.2g} times as fast as the speed says. {advice}")


def doubt_tracks(table: pd.DataFrame, path: Path) -> None:
    """The audit itself compares each drive's velocities with its positions, and finds degrees beyond 2π."""
    _doubt_sizes(table, path)
    velocity = _velocity(table)
    heading = table["heading"].to_numpy(float)
    _doubt_speeds(np.abs(velocity), path)
    if _askew_share(heading, velocity) > 0.1 and not looks_like_degrees(heading, velocity):
        _doubt(path, "Headings do not point along the velocities. Check for degrees, or for swapped axes.")


def _velocity(table: pd.DataFrame) -> np.ndarray:
    vx, vy = table.reindex(columns=["vx", "vy"]).to_numpy(float).T
    return vx + 1j * vy


def _doubt_sizes(table: pd.DataFrame, path: Path) -> None:
    cars = table
    if "kind" in table:
        cars = table[table["kind"].isin([name for name in table["kind"].unique() if kind_of(name).name in ("car", "")])]
    length, width = (cars[name].median() if name in cars else np.nan for name in ("length", "width"))
    if (length > width > _WIDEST_CAR) or (length > _LONGEST_CAR and np.isnan(width)):
        _doubt(path, f"A typical car is {length:.3g} long. That is read as metres, but looks like feet or centimetres.")
    elif width > 1.3 * length:
        _doubt(path, "A typical car is wider than it is long, so length and width look swapped.")


def _doubt_speeds(speed: np.ndarray, path: Path) -> None:
    """What stands is left out, unless hardly anything moves."""
    moving = speed[speed > _MOVING]
    if (high := pd.Series(moving if len(moving) >= _FEWEST else speed).quantile(0.75)) > _FASTEST:
        _doubt(path, f"A quarter of the speeds reach {high:.3g}. That is read as m/s, but looks like km/h or feet.")


def _mostly_in_y(table: pd.DataFrame, x: str, y: str, least: float) -> bool:
    if len(table) < _FEWEST:
        return False
    return bool(table[y].abs().quantile(0.75) > max(2 * table[x].abs().quantile(0.75), least))


def _askew_share(heading: np.ndarray, velocity: np.ndarray) -> float:
    """Of the rows that move. Reversing is not askew."""
    moving = (np.abs(velocity) > _MOVING) & ~np.isnan(heading)
    askew = np.abs(np.sin(np.angle(velocity[moving]) - heading[moving])) > np.sin(_ASKEW)
    return float(askew.mean()) if len(askew) >= _FEWEST else 0.0


def _doubt(path: Path, sentence: str) -> None:
    warn(path, sentence, UnitDoubt)
