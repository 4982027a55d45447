"""What the data sets filmed from drones share."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from duecare.datasets.io.xml_file import XmlFile
from duecare.datasets.maps.lanelet2.reader import read_lanelet2
from duecare.datasets.recordings.recording import Recording, on_map

TRUCK_LENGTH = 7.0  # metres, above which a vehicle of no stated class is a truck
MAP_FOLDERS = ("maps", "lanelets")
_WALKING = 0.2  # m/s


def maps_in(folder: Path, pattern: str = "[!.]*") -> list[Path]:
    """Its Lanelet2 maps."""
    return sorted(file for file in folder.glob(pattern) if file.suffix.lower() == ".osm")


def map_files(path: Path, map_path: Path | None) -> list[Path]:
    """The map of a track file, and all else in the data set's folder of maps, if that is where the map is."""
    if map_path is None:
        return []
    own = path.absolute().parents
    folders = [folder for folder in map_path.absolute().parents if folder not in own and folder.name in MAP_FOLDERS]
    return [map_path, *(folders[-1].rglob("*") if folders else map_path.parent.glob(f"{map_path.stem}.osm_xy"))]


def with_map(recording: Recording, map_path: Path | None) -> Recording:
    if map_path is None:
        return replace(recording, warnings=(*recording.warnings, "No Lanelet2 map was found for it; --map names one."))
    return replace(on_map(recording, read_lanelet2(XmlFile(map_path))), place=map_path.stem)


def headings_of_motion(rows: pd.DataFrame) -> pd.Series:
    """One who stands still faces the way of the last step, or else of the next. Each track's rows are in order."""
    headings = np.arctan2(rows["vy"], rows["vx"]).where(np.hypot(rows["vx"], rows["vy"]) > _WALKING)
    return headings.groupby(rows["id"]).ffill().groupby(rows["id"]).bfill().fillna(0.0)
