"""What an evaluation adds in recordings: collisions by responsibility, progress, and the recorded drivers' figures."""

import pandas as pd

from duecare.core.clock import TICK
from duecare.evaluation.intervals import Estimate, mean, ratio, root_mean_square


def replayed(episodes: pd.DataFrame) -> pd.DataFrame:
    """The rows of the episodes that were in a recording."""
    return episodes[episodes["human_ticks"].notna()] if "human_ticks" in episodes else episodes[:0]


def replay_counts(rows: pd.DataFrame) -> dict[str, object]:
    blameless = rows[rows["collided"] & ~rows["at_fault"]]
    kinds = rows["traffic_kind"]
    return {
        "episodes": len(rows),
        "cases": rows["case"].nunique(),
        "real_traffic": bool((kinds == "real").all()),
        "traffic_kinds": dict(kinds.value_counts().items()),
        "other_at_fault": int(blameless["other_at_fault"].sum()),
        "nobody_at_fault": int((~blameless["other_at_fault"]).sum()),
    }


def replay_estimates(rows: pd.DataFrame) -> dict[str, Estimate]:
    far = rows[rows["to_goal"] > 0]
    ticks = rows["human_ticks"]
    return {
        "progress": mean((far["distance"] / far["to_goal"]).clip(upper=1)) if len(far) else Estimate(None, None),
        "human_speed_mean": ratio(rows["human_distance"], ticks * TICK),
        "human_accel_rms": root_mean_square(rows["human_accel_squares"], ticks),
        "human_jerk_rms": root_mean_square(rows["human_jerk_squares"], ticks),
    }
