"""The conventions that show only once a sensor has been matched with the truth over the whole log."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from duecare.core.reading import Doubt
from duecare.datasets.logs.conventions.blind_sectors import RING, SECTORS, field_of_view_doubt
from duecare.datasets.logs.conventions.doubts import Subject, the_sensor
from duecare.datasets.logs.conventions.frames import relative_doubt
from duecare.datasets.logs.conventions.placement import placement_doubt
from duecare.datasets.logs.log import Log
from duecare.validation.judging.sightings import Sightings
from duecare.validation.judging.tally import OUTCOMES, Tally

_FEWEST = 8  # matches


def log_doubts(
    log: Log, tallies: Mapping[str, Tally], samples: Mapping[str, Sightings], known: Sequence[str]
) -> Iterator[Doubt]:
    """By sensor, but for those whose table, or the truth's, is among the doubts already `known`."""
    # No rig looks only sideways and back. If none of several sensors finds anything ahead, those are plain misses.
    ahead = range(SECTORS // 2 - 1, SECTORS // 2 + 1)
    found, lost = (
        sum(own.counts["sector", at, key] for own in tallies.values() for at in ahead) for key in OUTCOMES[:2]
    )
    all_blind = len(tallies) > 1 and lost > 0 and not found
    for name, tally in tallies.items():
        sensor = the_sensor(log, name)
        if not any(text.startswith((f"{sensor.called}:", "The truth:")) for text in known):
            yield from _sensor_doubts(sensor, tally, samples[name], all_blind)


def _sensor_doubts(sensor: Subject, tally: Tally, sample: Sightings, all_blind: bool) -> Iterator[Doubt]:
    """A sensor that is misplaced also seems blind, so its field of view is looked at only if it is not."""
    misplaced = placement_doubt(sensor, *sample)
    if doubt := misplaced or (None if all_blind else _blind(sensor, tally)):
        yield doubt
    if misplaced and tally.counts["all", "matched"] < min(tally.counts["all", key] for key in OUTCOMES[1:]):
        return  # what it matches is by chance
    lag = tally.errors["all", "speed_of_ego"]
    if lag.count >= _FEWEST and abs(lag.quantile(0.5) + 1) < 0.25 and not sensor.setup.states("velocities"):
        yield relative_doubt(sensor)


def _blind(sensor: Subject, tally: Tally) -> Doubt | None:
    matched, missed = (
        np.array([tally.counts["sector", sector, outcome] for sector in range(SECTORS)])
        for outcome in ("matched", "missed")
    )
    rings = tally.under("ring")
    last = max((ring for ring, outcome in rings if outcome == "matched"), default=0)
    beyond = sum(count for (ring, outcome), count in rings.items() if outcome == "missed danger" and ring > last)
    return field_of_view_doubt(sensor, matched, missed, (last + 1) * RING, beyond)
