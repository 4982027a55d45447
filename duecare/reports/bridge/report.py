"""The report of a drive in another simulator."""

from pathlib import Path

import numpy as np
import pandas as pd
from markupsafe import Markup
from matplotlib.ticker import MaxNLocator

from duecare.evaluation.summaries import BridgeSummary
from duecare.reports.figures import BLUE, GREEN, RED, figure, svg
from duecare.reports.page import counted, number, write_page

_NAMES = {"highway-env": "highway-env", "sumo": "SUMO"}
_LISTED = 20  # collisions
_HATCHES = {GREEN: "///", RED: "xxx"}


def verdict(summary: BridgeSummary) -> str:
    """Collisions, distance and speed in a sentence, and who was responsible if that is known."""
    said = (
        f"{_NAMES[summary['simulator']]} counted {counted(summary['collisions'], 'collision')} in "
        f"{counted(summary['episodes'], 'episode')} and {number(summary['km'])} km, "
        f"at a mean speed of {number(summary['speed_mean'])} m/s."
    )
    if summary["collisions"] and summary["at_fault"] is not None:
        said += f" The ego was responsible for {number(summary['at_fault']) if summary['at_fault'] else 'none'}."
    return said


def write_report(summary: BridgeSummary, episodes: pd.DataFrame, path: Path) -> None:
    """Write the page to `path`. `episodes` is the table that `run_bridge` returns."""
    write_page(
        path,
        "bridge/report.html",
        title=f"{summary['policy']} in {_NAMES[summary['simulator']]}{'' if summary['shield'] else ', unshielded'}",
        simulated=True,
        settings=summary["settings"],
        verdict=verdict(summary),
        summary=summary,
        speeds=_speeds(episodes),
        collisions=episodes[episodes["collided"]].head(_LISTED).to_dict("records"),
    )


def _speeds(episodes: pd.DataFrame) -> Markup:
    speeds = episodes["metres"] / episodes["seconds"]
    crashed = episodes["collided"]
    from_ramp = episodes.get("from_ramp", pd.Series(False, episodes.index))
    groups = [
        ("from the main road" if from_ramp.any() else "no collision", BLUE, ~crashed & ~from_ramp),
        ("from the ramp", GREEN, ~crashed & from_ramp),
        ("ended in a collision", RED, crashed),
    ]
    labels, colours, chosen = zip(*(group for group in groups if group[2].any()), strict=True)
    with figure() as drawn:
        axes = drawn.subplots()
        bins = np.arange(0, speeds.max() + 2, 0.5).tolist()
        axes.hist([speeds[rows] for rows in chosen], bins, stacked=True, color=colours, label=labels)
        for bars, colour in zip(axes.containers, colours, strict=True):
            for bar in bars:
                bar.set_hatch(_HATCHES.get(colour, ""))
        axes.set(xlabel="mean speed of an episode (m/s)", ylabel="episodes")
        axes.yaxis.set_major_locator(MaxNLocator(integer=True))
        axes.legend(loc="upper left")
        return svg(drawn, "Histogram of the episodes' mean speeds")
