"""All that the fit needs to know of one view. It adds up over drives, and its size does not grow with them."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from duecare.core.sums import Additive
from duecare.sensing.error_profile import BAND_EDGES, ERRORS, GHOST_TRAITS, Zone
from duecare.validation.fitting.reports import Reports, predecessors, reports_of
from duecare.validation.judging.judge import Judge, View

CELLS = (len(Zone), len(BAND_EDGES))
# The bins of a histogram are 0.4 mm wide about zero, and 4% of their value from 1 cm to 220 m.
_FINE = 0.01
_STEP = 0.04
_EACH_SIDE = 268
BIN_VALUES = _FINE * np.sinh(_STEP * np.arange(-_EACH_SIDE, _EACH_SIDE + 1))
_CELL_COUNT = CELLS[0] * CELLS[1]
_CRAWL = 1.0  # m/s; a slower ego counts as this fast when a ghost's speed is set against it


@dataclass
class ErrorSums(Additive):
    """Counts are of objects in frames."""

    frames: int  # of the drives, covered or not
    seconds: float  # covered
    expected: np.ndarray  # CELLS
    missed: np.ndarray  # CELLS
    missed_seconds: np.ndarray  # CELLS: from a miss to the object's next frame
    recoveries: np.ndarray  # CELLS: misses that were over by then
    errors: np.ndarray  # (*CELLS, ERRORS, bins)
    links: int  # reports that follow one of the same object
    link_seconds: float
    same_side: np.ndarray  # (ERRORS,): links whose two errors are on one side of the median; a half if one is on it
    ghost_seconds: float
    ghosts: np.ndarray  # (GHOST_TRAITS, bins), as each appeared


def sum_errors(judge: Judge, views: Mapping[str, View]) -> dict[str, ErrorSums]:
    """Of one drive, by sensor and under VOTE."""
    truth = judge.truth
    path = judge.drive.path
    step = truth["step"]
    in_path = np.abs(truth["d"] - path.d[step]) < path.lane_width[step] / 2
    zone = np.where(truth["s"] < 0, Zone.BEHIND, np.where(in_path, Zone.IN_PATH, Zone.ASIDE))
    cell = zone * len(BAND_EDGES) + np.searchsorted(BAND_EDGES, truth["range"], "right") - 1
    earlier = predecessors(truth, path.time)
    return {name: _sum_view(judge, own, cell, earlier) for name, own in reports_of(judge, views).items()}


def _sum_view(judge: Judge, reports: Reports, cell: np.ndarray, earlier: np.ndarray) -> ErrorSums:
    path = judge.drive.path
    frame_seconds = float(np.nan_to_num(judge.duration))
    expected = reports.expected
    reported = expected & ~np.isnan(reports.errors[:, 0])
    missed = expected & ~reported
    linked = expected & (earlier >= 0)
    after_miss = linked & missed[earlier]
    twice = np.flatnonzero(linked & reported & reported[earlier])
    side = np.zeros(reports.errors.shape)
    for zone in Zone:
        rows = np.flatnonzero(reported & (cell // len(BAND_EDGES) == zone))
        if len(rows):
            side[rows] = np.sign(reports.errors[rows] - np.median(reports.errors[rows], axis=0))
    ghosts = reports.ghosts
    new = ghosts[predecessors(ghosts, path.time) < 0]
    pace = new["speed"] / np.maximum(path.speed[new["step"]], _CRAWL)
    traits = np.column_stack([new["s"], new["d"] - path.d[new["step"]], pace])
    return ErrorSums(
        frames=judge.frames,
        seconds=frame_seconds * int(reports.covered.sum()),
        expected=_count(cell[expected]),
        missed=_count(cell[missed]),
        missed_seconds=frame_seconds * _count(cell[earlier[after_miss]]),
        recoveries=_count(cell[earlier[after_miss & reported]]),
        errors=_histograms(reports.errors[reported], cell[reported], _CELL_COUNT).reshape(*CELLS, len(ERRORS), -1),
        links=len(twice),
        link_seconds=frame_seconds * len(twice),
        same_side=(1 + side[twice] * side[earlier[twice]]).sum(axis=0) / 2,
        ghost_seconds=frame_seconds * len(ghosts),
        ghosts=_histograms(traits, np.zeros(len(new), int), 1).reshape(len(GHOST_TRAITS), -1),
    )


def _count(cell: np.ndarray) -> np.ndarray:
    return np.bincount(cell, minlength=_CELL_COUNT).reshape(CELLS)


def _histograms(values: np.ndarray, group: np.ndarray, groups: int) -> np.ndarray:
    """Flat, from (rows, columns) values: for each group and column, the count at each of BIN_VALUES."""
    bins = np.rint(np.arcsinh(np.nan_to_num(values) / _FINE) / _STEP).clip(-_EACH_SIDE, _EACH_SIDE).astype(int)
    columns = values.shape[1]
    places = (group[:, None] * columns + np.arange(columns)) * len(BIN_VALUES) + bins + _EACH_SIDE
    return np.bincount(places.ravel(), minlength=groups * columns * len(BIN_VALUES))
