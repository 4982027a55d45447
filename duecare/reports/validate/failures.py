"""The part of the report of `validate` that says where the sensors fail."""

from typing import Any

from markupsafe import Markup

from duecare.core.parallel.workers import spread
from duecare.reports.page import fragment
from duecare.reports.validate.figures import tradeoff_figure
from duecare.reports.viewer.page import player
from duecare.reports.viewer.sensing import sensing_clip
from duecare.validation.failures.analysis import Failures
from duecare.validation.judging.critical_frames import OUR_CAUSES

_CAUSES = {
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


def section(failures: Failures, summary: dict[str, Any]) -> Markup:
    sensors = {name: summary["sensors"][name] | own for name, own in failures.summary["sensors"].items()}
    table = failures.critical_frames
    players = spread(lambda excerpt: player(sensing_clip(excerpt, _CAUSES), _CAPTION), failures.excerpts)
    episodes = []
    for episode, excerpt, played in zip(failures.summary["episodes"], failures.excerpts, players, strict=True):
        worst = excerpt.errors[excerpt.errors["frame"] == episode["frame"]]
        episodes.append(
            episode | {"player": played, "errors": {row["sensor"]: row for row in worst.to_dict("records")}}
        )
    return fragment(
        "validate/failures.html",
        sensors=sensors,
        joint=failures.summary["joint"],
        episodes=episodes,
        causes=_CAUSES,
        errors=len(table),
        ours=int(table["cause"].isin(OUR_CAUSES).sum()),
        tracker=failures.summary["tracker"],
        tradeoff_figure=tradeoff_figure(sensors),
    )
