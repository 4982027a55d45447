"""All that a validation found. The summary and the report are made from this alone."""

from dataclasses import dataclass
from pathlib import Path

from duecare.core.archive import read_archive, write_archive
from duecare.core.errors import InputError
from duecare.core.inputs import note_input
from duecare.datasets.logs.rig import Rig
from duecare.validation.failures.excerpts import Excerpt
from duecare.validation.judging.survey import Plan
from duecare.validation.judging.warnings import Warnings
from duecare.validation.pac.measure import PacSample
from duecare.validation.settings import ValidationSettings
from duecare.validation.statistics.rates import Pace
from duecare.validation.totals import Totals

EVIDENCE = "evidence.zip"
CRITICAL_FRAMES = "critical_frames.csv"
EVIDENCE_VERSION = 1


@dataclass(frozen=True)
class Evidence:
    """It is stored by the names of its classes and fields. Give a new field a default, so that older files open."""

    log: str
    map: str | None
    simulated: bool
    notes: list[str]
    rig: Rig
    settings: ValidationSettings
    plan: Plan
    totals: Totals
    excerpts: list[Excerpt]  # one for each of the worst episodes
    pac: PacSample | None
    warnings: Warnings
    critical_rows: int
    version: str  # of duecare

    @property
    def pace(self) -> Pace:
        untimed = self.totals.frames - sum(self.totals.durations.values())
        return Pace.of(self.totals.durations, untimed, self.settings.unseen_burst)

    def write(self, path: Path) -> None:
        write_archive(path, self, EVIDENCE_VERSION)


def read_evidence(result: Path) -> Evidence:
    """From the folder of a result."""
    if not result.is_dir():
        raise InputError("expected the folder of a result of validate or merge", file=result)
    path = result / EVIDENCE
    if not path.is_file():
        problem = "this file is missing. Only validate and merge write it, and not in the first release; validate again"
        raise InputError(problem, file=path)
    note_input(path)
    return read_archive(path, Evidence, EVIDENCE_VERSION)
