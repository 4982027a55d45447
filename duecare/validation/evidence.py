"""All that a validation found. The summary and the report are made from this alone."""

from dataclasses import dataclass

from duecare.datasets.logs.rig import Rig
from duecare.validation.failures.excerpts import Excerpt
from duecare.validation.judging.survey import Plan
from duecare.validation.judging.warnings import Warnings
from duecare.validation.pac.measure import PacSample
from duecare.validation.settings import ValidationSettings
from duecare.validation.statistics.rates import Pace
from duecare.validation.totals import Totals


@dataclass(frozen=True)
class Evidence:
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

    @property
    def pace(self) -> Pace:
        untimed = self.totals.frames - sum(self.totals.durations.values())
        return Pace.of(self.totals.durations, untimed, self.settings.unseen_burst)
