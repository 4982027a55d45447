"""Every judged object in one table, which the product never builds."""

import pandas as pd

from duecare.validation.judging.judge import Judge
from duecare.validation.judging.survey import prepared

NUMBERS = ("x", "y", "s", "d", "speed", "range", "dangerous")


def object_table(log, settings, summary=None):
    """With a summary, under its thresholds. The detection's columns begin with `seen.`"""
    parts = []
    for drive in log:
        judge = Judge(prepared(drive, log, settings), settings)
        for name in log.sensors:
            threshold = summary["sensors"][name]["thresholds"].get(drive.name) if summary else None
            pairs = judge.pairs(judge.view(name, threshold))
            part = {"drive": drive.name, "sensor": name, "frame": judge.drive.frame[pairs.step]}
            for prefix, side in (("", pairs.real), ("seen.", pairs.seen)):
                part |= {prefix + field: side[field] for field in NUMBERS}
                part |= {prefix + field: judge.drive.words[side[field]] for field in ("kind", "occluded")}
            parts.append(pd.DataFrame(part))
    return pd.concat(parts, ignore_index=True)
