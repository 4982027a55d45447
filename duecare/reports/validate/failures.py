"""The part of the report of `validate` that says where the sensors fail."""

from markupsafe import Markup

from duecare.reports.page import fragment
from duecare.validation.judging.critical_frames import NO_SENSOR, OUR_CAUSES
from duecare.validation.schema import ValidationSummary

CAUSES = {
    "outside_view": "outside every field of view",
    "not_detected": "object not detected",
    "false_positive": "false positive",
    "class": "wrong class",
    "position": "position or size",
    "reported_velocity": "the sensor's own velocity",
    "new_track": "our guess at a new track's velocity",
    "tracked_velocity": "velocity tracked from its positions",
}


def section(summary: ValidationSummary, tradeoff_figure: Markup | None) -> Markup:
    sensors = summary["sensors"]
    failures = summary["failures"]
    causes = [counts for row in sensors.values() for counts in row["causes"].values()]
    return fragment(
        "validate/failures.html",
        sensors=sensors,
        joint=failures["joint"],
        episodes=failures["episodes"],
        causes=CAUSES,
        no_sensor=NO_SENSOR,
        errors=sum(sum(counts.values()) for counts in causes),
        ours=sum(counts[cause] for counts in causes for cause in OUR_CAUSES),
        tracker=failures["tracker"],
        tradeoff_figure=tradeoff_figure,
    )
