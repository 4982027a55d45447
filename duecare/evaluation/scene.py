"""What an evaluation adds in a scene: its sweeps, how its cases started, and who was responsible."""

from collections.abc import Mapping

import pandas as pd

from duecare.evaluation.summaries import SceneSummary


def scene_summary(episodes: pd.DataFrame, cases: int, swept: Mapping[str, tuple[float | str, ...]]) -> SceneSummary:
    in_danger = episodes["starts_in_danger"]
    blameless = episodes[episodes["collided"] & ~episodes["at_fault"]]
    return {
        "cases": cases,
        "swept": {field: list(values) for field, values in swept.items()},
        "starts_in_danger": int(in_danger.sum()),
        "starts_overlapping": int(episodes["starts_overlapping"].sum()),
        "at_fault_from_safe_start": int((episodes["at_fault"] & ~in_danger).sum()),
        "other_at_fault": int(blameless["other_at_fault"].sum()),
        "nobody_at_fault": int((~blameless["other_at_fault"]).sum()),
    }


def scene_warnings(episodes: int, cases: int) -> list[str]:
    if episodes < cases:
        return [f"Only {episodes} of the scene's {cases} cases were driven. Leave out --episodes to drive each once."]
    if episodes > cases:
        return ["Some cases were driven more than once. They start the same, so intervals are too narrow."]
    return []
