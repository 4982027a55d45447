"""The summary and the report of building or updating a map."""

from collections import Counter
from pathlib import Path
from typing import cast

import numpy as np
from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure

from duecare.datasets.io.notes import some
from duecare.mapping.build import Built
from duecare.mapping.lanes import road_length
from duecare.mapping.model import CrowdMap, centre_dots
from duecare.mapping.settings import MapSettings
from duecare.mapping.summaries import MapChange, MapSummary
from duecare.reports.figures import BLUE, GREEN, GREY, INK, ORANGE, PALE, RED, figure, svg
from duecare.reports.page import counted, number, write_page
from duecare.road.lane_map import LaneMap, distances_along

FORMAT_VERSION = 1
_CHANGES = {"added": (GREEN, "P"), "moved": (ORANGE, "o"), "removed": (RED, "X")}
_CLOSE_UP = 45.0  # metres to each side


def summarise(built: Built, size: int, settings: MapSettings) -> MapSummary:
    """The summary of a map whose file takes `size` bytes."""
    made = built.map
    km = road_length(built.map.lanes) / 1000
    warnings = []
    if built.left_out:
        warnings.append(f"Drives that landmarks do not tie to the rest are left out: {some(built.left_out)}.")
    if made.revision > 1 and len(built.shifts) < settings.change_drives:
        warnings.append(f"It takes {settings.change_drives} drives to notice a change or to add marks and landmarks.")
    if not made.marks:
        warnings.append(f"No lane mark was found, so every lane is taken to be {settings.lane_width:g} m wide.")
    if not len(made.landmarks.kind):
        warnings.append("No landmark was found, so no car can localise on this map.")
    return {
        "format_version": FORMAT_VERSION,
        "simulated": made.simulated,
        "revision": made.revision,
        "drives": len(built.shifts),
        "drives_in_all": made.drives,
        "left_out": built.left_out,
        "road_km": km,
        "lane_km": sum(lane.length for lane in made.lanes) / 1000,
        "lanelets": len(made.lanes),
        "marks": len(made.marks),
        "landmarks": len(made.landmarks.kind),
        "bytes": size,
        "kb_per_km": size / 1000 / km,
        "gps_shifts": {name: shift.round(3).tolist() for name, shift in built.shifts.items()},
        "changes": [cast(MapChange, change._asdict()) for change in built.changes] if made.revision > 1 else None,
        "warnings": warnings,
        "settings": {"map": settings.model_dump(exclude={"simulation"})},
    }


def verdict(summary: MapSummary) -> str:
    """The map's extent and size, and what an update changed."""
    said = (
        f"{'A map' if summary['changes'] is None else 'Revision ' + str(summary['revision'])} from "
        f"{counted(summary['drives_in_all'], 'drive')}{' (simulated)' if summary['simulated'] else ''}: "
        f"{number(summary['road_km'])} km of road and {counted(summary['landmarks'], 'landmark')}, "
        f"in {number(summary['kb_per_km'])} kB per km."
    )
    if summary["changes"] is None:
        return said
    counts = Counter(
        ("lane mark" if one["kind"] == "mark" else "landmark", one["change"]) for one in summary["changes"]
    )
    listed = ", ".join(f"{counted(count, what)} {change}" for (what, change), count in sorted(counts.items()))
    return f"{said} The road has changed: {listed}." if counts else f"{said} The new drives show no change."


def write_report(summary: MapSummary, made: CrowdMap, path: Path) -> None:
    """Write the map's page to `path`."""
    write_page(
        path,
        "maps/build.html",
        title="Semantic map",
        simulated=summary["simulated"],
        settings=summary["settings"],
        verdict=verdict(summary),
        summary=summary,
        plan=_plan(made, summary["changes"] or []),
        details=_details(made, summary),
    )


def plan_height(made: CrowdMap) -> float:
    """Inches for a plan of the whole map."""
    wide, high = np.ptp(np.concatenate([lane.centre for lane in made.lanes]), axis=0) + 30
    return float(np.clip(8 * high / wide + 1, 2.4, 7))


def draw_map(axes: Axes, made: CrowdMap) -> None:
    axes.add_collection(PolyCollection([np.vstack([one.left, one.right[::-1]]) for one in made.lanes], color=PALE))
    marks = [mark.xyz[:, :2] for mark in made.marks]
    axes.add_collection(LineCollection(marks, colors=GREY, linewidths=0.5, label="lane mark"))
    axes.plot(*made.landmarks.xyz[:, :2].T, "^", color=INK, markersize=3, label="landmark")
    axes.set(xlabel="x (m)", ylabel="y (m)", aspect="equal")
    axes.ticklabel_format(useOffset=False, style="plain")


def add_legend(drawn: Figure, axes: Axes) -> None:
    drawn.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=6)


def _draw_changes(axes: Axes, changes: list[MapChange]) -> None:
    for name, (colour, marker) in _CHANGES.items():
        if places := [(one["x"], one["y"]) for one in changes if one["change"] == name]:
            axes.plot(*np.transpose(places), marker, color=colour, markersize=7, label=name)


def _plan(made: CrowdMap, changes: list[MapChange]) -> Markup:
    with figure(height=plan_height(made)) as drawn:
        axes = drawn.subplots()
        draw_map(axes, made)
        _draw_changes(axes, changes)
        add_legend(drawn, axes)
        return svg(drawn, "The map from above")


def _details(made: CrowdMap, summary: MapSummary) -> Markup:
    changes = summary["changes"] or []
    busiest = max(made.lanes, key=lambda lane: (len(lane.successors), lane.length))
    x, y = busiest.centre[-1 if busiest.successors else len(busiest.centre) // 2]
    x, y = (changes[0]["x"], changes[0]["y"]) if changes else (x, y)
    with figure(height=3.2) as drawn:
        close, profile, shifts = drawn.subplots(1, 3)
        draw_map(close, made)
        close.add_collection(LineCollection([lane.centre for lane in made.lanes], colors=BLUE, linewidths=0.7))
        _draw_changes(close, changes)
        close.set(
            title="Lane centres, close up", xlim=(x - _CLOSE_UP, x + _CLOSE_UP), ylim=(y - _CLOSE_UP, y + _CLOSE_UP)
        )
        lanes = {lane.id: lane for lane in made.lanes}
        way = LaneMap(made.lanes).onward([max(made.lanes, key=lambda lane: lane.length).id], np.inf)
        dots = np.concatenate([centre_dots(lanes[name]) for name in way])
        profile.plot(distances_along(dots[:, :2]), dots[:, 2])
        profile.set(title="Height along one lane", xlabel="distance (m)", ylabel="z (m)")
        shifts.plot(*np.array(list(summary["gps_shifts"].values()))[:, :2].T, "o", markersize=3)
        shifts.set(title="Each drive's GPS shift", xlabel="x (m)", ylabel="y (m)")
        shifts.set_aspect("equal", "datalim")
        return svg(drawn, "A close-up of the lanes, a lane's height, and the shift of each drive")
