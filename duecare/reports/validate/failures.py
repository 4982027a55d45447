"""The part of the report of `validate` that says where the sensors fail."""

from collections.abc import Sequence

import pandas as pd
from markupsafe import Markup

from duecare.core.parallel.workers import spread
from duecare.reports.page import fragment
from duecare.reports.validate.figures import tradeoff_figure
from duecare.reports.viewer.page import player
from duecare.reports.viewer.sensing import sensing_clip
from duecare.validation.failures.excerpts import Excerpt
from duecare.validation.judging.critical_frames import NO_SENSOR, OUR_CAUSES
from duecare.validation.schema import ValidationSummary

_CAUSES = {
    "outside_view": "outside every field of view",
    "not_detected": "object not detected",
    "false_positive": "false positive",
    "class": "wrong class",
    "position": "position or size",
    "reported_velocity": "the sensor's own velocity",
    "new_track": "our guess at a new track's velocity",
    "tracked_velocity": "velocity tracked from its positions",
}
_CAPTION = (
    "From above, with the ego facing right. Outlines are detections, thick where the sensor finds them dangerous. "
    "A line from a box is half a second of its velocity."
)


def section(summary: ValidationSummary, excerpts: Sequence[Excerpt]) -> Markup:
    sensors = summary["sensors"]
    failures = summary["failures"]
    players = spread(lambda excerpt: player(sensing_clip(excerpt, _CAUSES), _CAPTION), excerpts)
    episodes = []
    for episode, excerpt, played in zip(failures["episodes"], excerpts, players, strict=True):
        worst = pd.DataFrame(excerpt.errors).query(f"frame == {episode['frame']}")
        episodes.append(
            episode | {"player": played, "errors": {row["sensor"]: row for row in worst.to_dict("records")}}
        )
    causes = [counts for row in sensors.values() for counts in row["causes"].values()]
    return fragment(
        "validate/failures.html",
        sensors=sensors,
        joint=failures["joint"],
        episodes=episodes,
        causes=_CAUSES,
        no_sensor=NO_SENSOR,
        errors=sum(sum(counts.values()) for counts in causes),
        ours=sum(counts[cause] for counts in causes for cause in OUR_CAUSES),
        tracker=failures["tracker"],
        tradeoff_figure=tradeoff_figure(sensors),
    )
