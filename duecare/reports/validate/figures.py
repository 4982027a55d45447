"""The pictures in the report of `validate`."""

from collections.abc import Sequence
from itertools import cycle

import numpy as np
import pandas as pd
from markupsafe import Markup
from matplotlib.patches import Patch

from duecare.reports.figures import BLUE, GREY, INK, PALE, PALETTE, RED, figure, svg
from duecare.reports.validate.words import VOTE
from duecare.validation.judging.tally import Tally
from duecare.validation.schema import SensorSummary
from duecare.validation.statistics.errors import TARGET_KINDS, DriveVerdicts

_COLOURS = {"miss": RED, "ghost": BLUE}
_DRIVES_SHOWN = 6
_FEWEST_IN_BAND = 10
_COLUMNS = 3


def timeline_figure(drives: Sequence[DriveVerdicts]) -> Markup:
    """When each sensor erred on these drives."""
    rows = len(drives[0].sensors) + (len(drives[0].sensors) > 1)
    with figure(height=0.7 + len(drives) * (0.7 + 0.16 * rows)) as drawn:
        for axes, drive in zip(drawn.subplots(len(drives), squeeze=False)[:, 0], drives, strict=True):
            voters = [*drive.sensors.items(), (VOTE, drive.vote)][:rows]
            time = drive.time - drive.time[0]
            edges = np.append(time, time[-1] + np.nan_to_num(drive.duration, nan=1))
            axes.broken_barh(_spans(drive.vote.truth > 0, edges), (-0.4, 0.8), facecolor=INK)
            for row, (_, own) in enumerate(voters, 1):
                axes.broken_barh(_spans(own.covered, edges), (row - 0.4, 0.8), facecolor=PALE)
                for kind, colour, height in zip(TARGET_KINDS, _COLOURS.values(), (0.8, 0.35), strict=True):
                    axes.broken_barh(_spans(own.wrong(kind), edges), (row - height / 2, height), facecolor=colour)
            axes.set_yticks(range(len(voters) + 1), ["truth", *(name for name, _ in voters)], fontsize=9)
            axes.set(title=f"Drive {drive.drive}", xlim=(0, edges[-1]), ylim=(len(voters) + 0.6, -0.6))
        axes.set_xlabel("seconds")
        key = {"dangerous": INK, **_COLOURS, "right": PALE}
        drawn.legend(handles=[Patch(color=c, label=n) for n, c in key.items()], loc="outside upper right", ncols=4)
        return svg(drawn, "Dangerous frames, misses and ghosts over time")


def _spans(mask: np.ndarray, edges: np.ndarray) -> list[tuple[float, float]]:
    changes = edges[np.flatnonzero(np.diff(mask, prepend=False, append=False))]
    return list(zip(changes[::2], changes[1::2] - changes[::2], strict=True))


def accuracy_figure(tallies: dict[str, Tally]) -> Markup:
    sensors = list(tallies)
    titles = {
        "lateral": "Lateral, lane widths",
        "longitudinal": "Longitudinal, share of distance",
        "speed": "Speed, m/s",
    }
    with figure(height=3.1) as drawn:
        for axes, (error, title) in zip(drawn.subplots(1, 3), titles.items(), strict=True):
            for name, colour, marker in zip(sensors, cycle(PALETTE), cycle("os^Dv")):
                bands = {key[1]: own for key, own in tallies[name].errors.items() if key[::2] == ("band", error)}
                shown = sorted(middle for middle, own in bands.items() if own.count >= _FEWEST_IN_BAND)
                medians = [bands[middle].quantile(0.5) for middle in shown]
                axes.plot(shown, medians, color=colour, marker=marker, markersize=4)
            axes.set(title=title, xlim=(0, None), ylim=(0, None))
            axes.set_xlabel("range, m", color=GREY)
            axes.grid(axis="y")
        drawn.legend(axes.lines, sensors, loc="outside lower center", ncols=min(len(sensors), 5))
        return svg(drawn, "Median error by range")


def tradeoff_figure(sensors: dict[str, SensorSummary]) -> Markup | None:
    curves = {name: pd.DataFrame(row["tradeoff"]) for name, row in sensors.items() if row["tradeoff"]}
    if not curves:
        return None
    columns = min(len(curves), _COLUMNS)
    rows = -(-len(curves) // columns)
    with figure(height=0.4 + 2.5 * rows) as drawn:
        for place, (name, curve) in enumerate(curves.items(), 1):
            axes = drawn.add_subplot(rows, columns, place)
            used = [value for value in sensors[name]["thresholds"].values() if value is not None]
            if used:
                axes.axvspan(min(used), max(used), facecolor=PALE, edgecolor=GREY, linewidth=0.5)
            for kind, colour, marker in (("any_miss", RED, "o"), ("any_ghost", BLUE, "s")):
                axes.plot(curve["threshold"], curve[kind], color=colour, marker=marker, markersize=4, clip_on=False)
            axes.set(title=name, xlabel="lowest score kept", ylabel="frames", ylim=(0, None))
            axes.grid(axis="y")
        key = [*axes.lines, Patch(color=PALE)]
        drawn.legend(key, ["misses", "ghosts", "thresholds in use"], loc="outside lower center", ncols=3)
        return svg(drawn, "Misses and ghosts by score threshold")
