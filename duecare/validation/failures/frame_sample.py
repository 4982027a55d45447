"""A bounded sample of frames, with what the truth was like in each, for the tree that looks for joint failures."""

import zlib
from dataclasses import dataclass, field
from typing import Self

import numpy as np
import pandas as pd

from duecare.validation.judging.critical_frames import Columns
from duecare.validation.judging.judge import Judge
from duecare.validation.judging.levels import as_texts, to_floats
from duecare.validation.statistics.errors import TARGET_KINDS, DriveVerdicts, Error

MOST = {True: 10_000, False: 20_000}  # frames that are kept, by whether they failed


@dataclass
class FrameSample:
    """Each frame draws a lot that depends on its drive's name, and the lowest lots stay, however the log is cut up."""

    frames: int = 0  # that enough sensors covered
    failures: int = 0
    parts: list[Columns] = field(default_factory=list)

    def __iadd__(self, other: "FrameSample") -> Self:
        self.frames += other.frames
        self.failures += other.failures
        self.parts += other.parts
        if sum(len(part["lot"]) for part in self.parts) > 1.5 * sum(MOST.values()) or len(self.parts) > 200:
            self.parts = [self._kept()]
        return self

    def table(self) -> pd.DataFrame:
        """In order of drive and time. `weight` is how many frames each stands for."""
        table = pd.DataFrame(self._kept()).sort_values(["drive", "time"], ignore_index=True)
        failed = table["failed"]
        weights = self.failures / max(failed.sum(), 1), (self.frames - self.failures) / max((~failed).sum(), 1)
        return table.assign(weight=np.where(failed, *weights))

    def _kept(self) -> Columns:
        def column(part: Columns, name: str) -> np.ndarray:
            return part[name] if name in part else np.full(len(part["lot"]), "", object)  # a condition that it lacks

        names = dict.fromkeys(name for part in self.parts for name in part)
        every = {name: np.concatenate([column(part, name) for part in self.parts]) for name in names}
        order = np.argsort(every["lot"])
        rows = np.concatenate([order[every["failed"][order] == failed][:most] for failed, most in MOST.items()])
        return {name: values[rows] for name, values in every.items()}


def sample_frames(judge: Judge, verdicts: DriveVerdicts) -> FrameSample:
    """A joint failure is a frame in which two or more sensors err; with one sensor, any of its errors."""
    drive = judge.drive
    sensors = verdicts.sensors.values()
    needed = min(2, len(sensors))
    failed = np.sum([own.wrong(Error.ANY_ERROR) for own in sensors], axis=0) >= needed
    usable = np.sum([own.covered for own in sensors], axis=0) >= needed
    columns = {
        "lot": np.random.default_rng(zlib.crc32(drive.name.encode(errors="replace"))).random(judge.frames),
        "drive": np.full(judge.frames, drive.name, object),
        "time": verdicts.time,
        "duration": np.full(judge.frames, verdicts.duration),
        "failed": failed,
        **{f"{kind}.{name}": own.wrong(kind) for name, own in verdicts.sensors.items() for kind in TARGET_KINDS},
        "speed": drive.path.speed,
        **_nearest(judge),
        **{f"condition.{name}": as_texts(values) for name, values in drive.conditions.items()},
    }
    return FrameSample(int(usable.sum()), int(failed.sum()), [{name: own[usable] for name, own in columns.items()}])


def _nearest(judge: Judge) -> Columns:
    """How many `obstacles` are judged, and what the nearest is like."""
    truth = judge.truth
    words = judge.drive.words
    rows = np.flatnonzero(truth["in_scope"] & truth["obstacle"])
    rows = rows[np.argsort(truth["step"][rows] + 1j * truth["range"][rows], kind="stable")]  # by step, then range
    step = truth["step"][rows]
    first = np.diff(step, prepend=-1) > 0
    nearest = rows[first]
    at = step[first]
    codes, which = np.unique(truth["occluded"][nearest], return_inverse=True)
    found = {f"nearest.{name}": np.full(judge.frames, np.nan) for name in ("range", "speed", "occluded")}
    found["nearest.range"][at] = truth["range"][nearest]
    found["nearest.speed"][at] = truth["speed"][nearest]
    found["nearest.occluded"][at] = to_floats(words[codes])[which]
    kind = np.zeros(judge.frames, int)
    kind[at] = truth["kind"][nearest]
    distinct = first | (np.diff(truth["position"][rows], prepend=np.nan) != 0)
    return found | {"nearest.kind": words[kind], "obstacles": np.bincount(step[distinct], minlength=judge.frames)}
