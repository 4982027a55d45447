"""Parts can be joined only if they were judged alike, and on different drives."""

import json
from collections.abc import Iterator, Mapping
from pathlib import Path

from duecare.core.errors import InputError
from duecare.validation.evidence import Evidence


class Agreement:
    """Checks each part against those before it."""

    def __init__(self, several: bool) -> None:
        self._several = several
        self._first: tuple[Path, dict[str, object]] | None = None
        self._part_of: dict[str, Path] = {}  # by drive

    def check(self, part: Path, evidence: Evidence) -> None:
        if self._several:
            _check_thresholds(part, evidence)
        method = dict(_method(evidence))
        self._first = self._first or (part, method)
        first, expected = self._first
        for key in expected | method:
            if method.get(key) != expected.get(key) or (key in method) != (key in expected):
                here, there = (json.dumps(one[key]) if key in one else "not set" for one in (method, expected))
                problem = f"this is {here} here and {there} in {first}; all parts must be validated alike"
                raise InputError(problem, file=part, field=key)
        for drive in evidence.plan.frames:
            if other := self._part_of.get(drive):
                problem = f"'{drive}' is also in {other}; a drive counts once, and each needs its own name"
                raise InputError(problem, file=part, field="drive")
            self._part_of[drive] = part


def _check_thresholds(part: Path, evidence: Evidence) -> None:
    for sensor, by_drive in evidence.plan.thresholds.items():
        if by_drive and sensor not in evidence.settings.thresholds:
            key = f"validation.thresholds.{sensor}"
            problem = f"the score threshold was left to this part's drives; give all parts the same --set {key}=SCORE"
            raise InputError(problem, file=part, field=key)


def _method(evidence: Evidence) -> Iterator[tuple[str, object]]:
    """By the user's keys. What is required has no bearing on the sums."""
    yield "--sensors", list(evidence.totals.sensors)
    yield from _flat("validation", evidence.settings.model_dump(mode="json", exclude={"require"}))
    yield from _flat("rig", evidence.rig.model_dump(mode="json", by_alias=True, exclude={"sensors"}))
    for sensor in evidence.totals.sensors:
        yield from _flat(f"rig.sensors.{sensor}", evidence.rig.of(sensor).model_dump(mode="json", by_alias=True))
    if evidence.map:
        yield "--map", "given"  # each town has its own
    if evidence.pac:
        yield "--policy", evidence.pac.policy


def _flat(key: str, value: object) -> Iterator[tuple[str, object]]:
    if isinstance(value, Mapping):
        for name, item in value.items():
            yield from _flat(f"{key}.{name}", item)
    else:
        yield key, value
