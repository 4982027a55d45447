"""How far a run has come, kept on disk so that it can go on after an interruption.

Run the same command again, after Ctrl-C, `kill -9` or the loss of a worker. It says how many drives are done, goes on
from there in either pass, and gives the result of an unbroken run. `--resume` is accepted, and not needed. The workers
may differ. If the input, the settings or duecare have changed, or `--out` is a copy, it says so and starts afresh.

Progress is saved between drives, in `.scratch-validate` under `--out`, as often as a twentieth of the time allows.
Delete that folder to give the run up. Sorting the tables by drive, PAC and the report are done again. From Python, a
run can go on only if it is given a path and `out`.
"""

import hashlib
import os
import pickle
import shutil
import sys
import time
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from duecare.core.files import atomic_path
from duecare.core.inputs import note_input, noted_inputs
from duecare.core.jit.cache import source_hash
from duecare.core.reading import file_settings
from duecare.core.spool import Spool
from duecare.datasets.logs.log import Log
from duecare.validation.judging.sightings import Sightings
from duecare.validation.judging.survey import DriveStore, Survey
from duecare.validation.settings import ValidationSettings
from duecare.validation.totals import Totals

_WORK_PER_SAVE = 20  # times what the last save took
_STATE = "state"
_CRITICAL = "critical"
_CODE = ("duecare.validation.run", "duecare.datasets.logs.formats")


@dataclass
class State:
    """Each pass takes the drives in order of their names."""

    survey: Survey | None = None
    judged: int = 0  # drives
    totals: Totals | None = None
    sightings: list[dict[str, Sightings]] = field(default_factory=list)  # of some drives, by sensor

    @property
    def surveyed(self) -> int:
        return len(self.survey.frames) if self.survey else 0


class Checkpoint:
    """The placed drives wait in `folder`. The rest is saved there only after `resume`."""

    def __init__(self, folder: Path) -> None:
        self.state = State()
        self.critical_frames = Spool()
        self.store = DriveStore(folder)
        self._folder = folder
        self._identity: bytes | None = None
        self._due = 0.0

    def resume(self, log: Log, settings: ValidationSettings) -> None:
        """Take up what is in the folder if it is of this very run, and else clear it away."""
        self._identity = _identity(log, settings, self._folder)
        interrupted = (self._folder / _STATE).exists()
        if interrupted and self._load():
            done = f"{self.state.surveyed:,} of {len(log.drives):,} drives are read, and {self.state.judged:,} judged"
            print(f"Resuming the interrupted run: {done}.", file=sys.stderr)
            return
        if interrupted:
            print("Starting afresh: the input, settings or duecare changed since the interruption.", file=sys.stderr)
        shutil.rmtree(self._folder, ignore_errors=True)
        self._folder.mkdir()

    def save_if_due(self) -> None:
        """To be called between drives."""
        began = time.monotonic()
        if self._identity is None or began < self._due:
            return
        extent = (self.critical_frames.back_up(self._folder / _CRITICAL), self.critical_frames.rows)
        with atomic_path(self._folder / _STATE) as scratch, scratch.open("wb") as file:
            file.write(self._identity)
            pickle.dump((dict(noted_inputs() or {}), extent, self.state), file, pickle.HIGHEST_PROTOCOL)
        ended = time.monotonic()
        self._due = ended + _WORK_PER_SAVE * (ended - began)

    def _load(self) -> bool:
        assert self._identity
        try:
            with (self._folder / _STATE).open("rb") as file:
                if file.read(len(self._identity)) != self._identity:
                    return False
                inputs, extent, state = pickle.load(file)
            if not (_unchanged(inputs) and all(map(self.store.has, state.survey.frames))):
                return False
            self.critical_frames = Spool.restored(self._folder / _CRITICAL, *extent)
        except (OSError, EOFError, pickle.UnpicklingError):
            return False
        self.state = state
        return True


def _identity(log: Log, settings: ValidationSettings, folder: Path) -> bytes:
    """All that the passes depend on, but for the content of files that are read a drive at a time.

    With the inode, a folder that was copied from elsewhere is never unpickled.
    """
    run = (log.path, log.drives, log.sensors, log.map_path, log.rig.stated(), sorted((noted_inputs() or {}).items()))
    code = (*map(source_hash, _CODE), np.__version__, pd.__version__)
    digest = hashlib.sha256(ascii((run, settings, file_settings(), code, folder.parent.stat().st_ino)).encode())
    out = folder.parent.parent
    for parent, folders, files in os.walk(log.path):  # a file that was lacking may have come
        folders[:] = sorted(name for name in folders if name[0] != "." and Path(parent, name).resolve() != out)
        digest.update(ascii(sorted(name for name in files if name[0] != ".")).encode())
    return digest.digest()


def _unchanged(hashes: dict[str, str]) -> bool:
    """The files are noted anew, so the report lists them although they are not read again."""
    for name in hashes:
        note_input(Path(name))
    noted = dict(noted_inputs() or {})
    return all(noted.get(name) == digest for name, digest in hashes.items())
