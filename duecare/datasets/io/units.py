"""Warnings for values that look like degrees, km/h, feet, milliseconds or swapped axes. They are used as they are."""

from pathlib import Path

import numpy as np
import pandas as pd

from duecare.core.reading import UnitDoubt, warn

FULL_TURN = 2 * np.pi + 0.1
SLOWEST_CLOCK = 5.0  # seconds between frames
_FASTEST = 62.0  # m/s, or 223 km/h
_LONGEST_CAR, _WIDEST_CAR, _WIDEST_LANE = 9.0, 3.5, 7.5  # metres
_MOVING, _ASKEW = 3.0, 0.5  # m/s and radians
_FEWEST = 10  # rows that a pattern takes
DEGREES = "Some headings are beyond 2π. They are read as radians, but look like degrees."


def doubt_objects(table: pd.DataFrame, path: Path, along_x: bool = True) -> None:
    """Of the truth or a sensor. `along_x` says that its traffic should mostly lie and move along x."""
    _doubt_sizes(table, path)
    if "heading" in table and table["heading"].abs().max() > FULL_TURN:
        _doubt(path, DEGREES)
    across = len(table) >= _FEWEST and _mostly_in_y(table, "x", "y", 10.0)
    if "vx" in table and "vy" in table:
        _doubt_speeds(np.hypot(table["vx"], table["vy"]), path)
        across |= len(table) >= _FEWEST and _mostly_in_y(table, "vx", "vy", _MOVING)
    if across and along_x:
        _doubt(
            path, "Objects lie or move along y rather than x, so the axes look swapped. x is forward, and y is left."
        )


def doubt_ego(table: pd.DataFrame, path: Path) -> None:
    """The rows are in order of drive and time."""
    _doubt_sizes(table, path)
    if "lane_width" in table and table["lane_width"].median() > _WIDEST_LANE:
        _doubt(
            path,
            f"A typical lane is {table['lane_width'].median():.3g} wide. That is read as metres, but looks like feet.",
        )
    steps = table.groupby("drive")[[name for name in ("time", "x", "y") if name in table]].diff()
    if (usual := steps["time"].median()) > SLOWEST_CLOCK:
        _doubt(path, f"Frames are {usual:.3g} apart in time. That is read as seconds, but looks like a smaller unit.")
    if "x" not in table:
        _doubt_speeds(table["speed"], path)
        return
    velocity = (steps["x"] / steps["time"] + 1j * (steps["y"] / steps["time"])).to_numpy()
    _doubt_speeds(pd.Series(np.abs(velocity)), path)
    if _askew_share(table["heading"].to_numpy(), velocity) > 0.5:
        advice = "It should be in radians, counter-clockwise from x; check for degrees or swapped axes."
        _doubt(path, f"The heading does not point the way that x and y move. {advice}")
    if "speed" in table and (moving := table["speed"].abs() > _MOVING).sum() >= _FEWEST:
        ratio = (np.abs(velocity) / table["speed"].abs())[moving].median()
        if abs(ratio - 1) > 0.3:
            advice = "Check for km/h, mph, feet or degrees of latitude."
            _doubt(path, f"x and y move {ratio:.2g} times as fast as the speed says. {advice}")


def doubt_tracks(table: pd.DataFrame, path: Path) -> None:
    """The audit itself compares each drive's velocities with its positions, and finds headings beyond 2π."""
    _doubt_sizes(table, path)
    velocity = (table["vx"] + 1j * table["vy"]).to_numpy()
    heading = table["heading"].to_numpy()
    _doubt_speeds(pd.Series(np.abs(velocity)), path)
    if np.abs(heading).max(initial=0) <= FULL_TURN and _askew_share(heading, velocity) > 0.1:
        _doubt(path, "Headings do not point along the velocities. Check for degrees, or for swapped axes.")


def _doubt_sizes(table: pd.DataFrame, path: Path) -> None:
    cars = table[table["kind"].isin(["car", "vehicle", ""])] if "kind" in table else table
    length, width = (cars[name].median() if name in cars else np.nan for name in ("length", "width"))
    if (length > width > _WIDEST_CAR) or (length > _LONGEST_CAR and np.isnan(width)):
        _doubt(path, f"A typical car is {length:.3g} long. That is read as metres, but looks like feet or centimetres.")
    elif width > 1.3 * length:
        _doubt(path, "A typical car is wider than it is long, so length and width look swapped.")


def _doubt_speeds(speed: pd.Series, path: Path) -> None:
    if (high := speed.abs().quantile(0.75)) > _FASTEST:
        _doubt(path, f"A quarter of the speeds reach {high:.3g}. That is read as m/s, but looks like km/h or feet.")


def _mostly_in_y(table: pd.DataFrame, x: str, y: str, least: float) -> bool:
    return bool(table[y].abs().quantile(0.75) > max(2 * table[x].abs().quantile(0.75), least))


def _askew_share(heading: np.ndarray, velocity: np.ndarray) -> float:
    """Of the rows that move. Reversing is not askew."""
    moving = np.abs(velocity) > _MOVING
    askew = np.abs(np.sin(np.angle(velocity[moving]) - heading[moving])) > np.sin(_ASKEW)
    return float(askew.mean()) if len(askew) >= _FEWEST else 0.0


def _doubt(path: Path, sentence: str) -> None:
    warn(path, sentence, UnitDoubt)
