"""The summary and the report of localising drives on a map."""

from pathlib import Path

import numpy as np
import pandas as pd
from markupsafe import Markup
from matplotlib.collections import LineCollection

from duecare.datasets.io.notes import some
from duecare.mapping.geometry import runs
from duecare.mapping.model import CrowdMap
from duecare.mapping.settings import MapSettings
from duecare.mapping.summaries import LocalisationSummary, LocalisedDrive
from duecare.reports.figures import BLUE, RED, figure, svg
from duecare.reports.maps.build import add_legend, draw_map, plan_height
from duecare.reports.page import counted, percent, write_page

FORMAT_VERSION = 1
_SHOWN = 20  # drives


def summarise(poses: pd.DataFrame, simulated: bool, settings: MapSettings) -> LocalisationSummary:
    """From a row per frame, with `drive`, `time` (s), `lost` and `lateral_sigma` (m)."""
    drives = {str(name): _figures(own) for name, own in poses.groupby("drive", sort=False)}
    never = [name for name, figures in drives.items() if figures["first_fix"] is None]
    return {
        "format_version": FORMAT_VERSION,
        "simulated": simulated,
        "frames": len(poses),
        "lost_share": poses["lost"].mean(),
        "lateral_sigma_median": poses["lateral_sigma"][~poses["lost"]].median(),
        "drives": drives,
        "warnings": [f"Drives that were never found on the map are lost throughout: {some(never)}."] if never else [],
        "settings": {"map": settings.model_dump(include={"noise", "lost_sigma", "lost_after"})},
    }


def _figures(own: pd.DataFrame) -> LocalisedDrive:
    lost = own["lost"].to_numpy()
    time = own["time"].to_numpy()
    return {
        "frames": len(own),
        "lost_share": lost.mean(),
        "first_fix": None if lost.all() else time[lost.argmin()] - time[0],
        "losses": int(np.sum(lost[1:] & ~lost[:-1])),
    }


def verdict(summary: LocalisationSummary) -> str:
    """The share of frames in which the car knows its pose, and how often it was lost again."""
    losses = sum(drive["losses"] for drive in summary["drives"].values())
    if summary["lost_share"] == 1:
        return f"The car was never found on the map{' (simulated)' if summary['simulated'] else ''}."
    return (
        f"The car knows its pose in {percent(1 - summary['lost_share'])} of the frames of "
        f"{counted(len(summary['drives']), 'drive')}{' (simulated)' if summary['simulated'] else ''}. "
        + (f"After a first fix it was lost {counted(losses, 'time')}." if losses else "No fix was lost again.")
    )


def write_report(summary: LocalisationSummary, poses: pd.DataFrame, crowd_map: CrowdMap, path: Path) -> None:
    """Write the page to `path`. `poses` has x and y in metres, in the map's frame."""
    worst = sorted(summary["drives"].items(), key=lambda item: -item[1]["lost_share"])[:_SHOWN]
    write_page(
        path,
        "maps/localise.html",
        title="Poses on the map",
        simulated=summary["simulated"],
        settings=summary["settings"],
        verdict=verdict(summary),
        summary=summary,
        worst=worst,
        plan=_plan(poses[poses["drive"].isin([name for name, _ in worst])], crowd_map),
    )


def _plan(poses: pd.DataFrame, crowd_map: CrowdMap) -> Markup:
    with figure(height=plan_height(crowd_map)) as drawn:
        axes = drawn.subplots()
        draw_map(axes, crowd_map)
        for lost, colour, label in ((False, BLUE, "localised"), (True, RED, "lost")):
            lines = [
                own[["x", "y"]].to_numpy()[start : stop + 1]
                for _, own in poses.groupby("drive")
                for start, stop in runs(own["lost"].to_numpy() == lost)
            ]
            axes.add_collection(LineCollection(lines, colors=colour, linewidths=2.5 if lost else 0.8, label=label))
        axes.autoscale_view()
        add_legend(drawn, axes)
        return svg(drawn, "The drives on the map, with the stretches on which the car was lost")
