"""The charts of an audit: how two road users behaved, and how much is safe under other parameters."""

from typing import Any

import numpy as np
from markupsafe import Markup
from matplotlib.ticker import PercentFormatter

from duecare.auditing.scenes import Scene
from duecare.auditing.summary import AuditSummary, FollowingSummary
from duecare.reports.figures import BLUE, GREY, INK, ORANGE, RED, figure, svg

_COLOURS = (BLUE, ORANGE)
_LINES = ("-", (0, (4, 1.5)))


def conduct_chart(scene: Scene) -> Markup:
    time = scene.time
    with figure(9, 2.4) as drawn:
        speed, side = drawn.subplots(1, 2)
        styles: list[dict[str, Any]] = [
            {"color": c, "linestyle": line} for c, line in zip(_COLOURS, _LINES, strict=True)
        ]
        for name, bodies, style in zip(scene.names, scene.bodies, styles, strict=False):
            speed.plot(time, bodies["speed"], **style)
            side.plot(time, bodies["d"], label=name[:40], **style)
        for conduct, bodies, colour in zip(scene.conduct, scene.bodies, _COLOURS, strict=False):
            if conduct.brake and conduct.due is not None and time[0] <= conduct.due <= time[-1]:
                after = time >= conduct.due
                most = np.maximum(bodies["speed"][after][0] - conduct.brake * (time[after] - conduct.due), 0)
                speed.plot(time[after], most, color=colour, linestyle=":")
            if (when := conduct.breach_time) is not None and time[0] <= when <= time[-1]:
                for axes, name in ((speed, "speed"), (side, "d")):
                    axes.plot(when, np.interp(when, time, bodies[name]), "X", color=RED, markeredgecolor="white", ms=9)
        speed.set(title="Speed (m/s)", xlabel="Time (s)")
        speed.set_ylim(top=max(speed.get_ylim()[1], 1.0))
        lateral = scene.bodies["d"]
        side.set(title="Lateral position (m)", xlabel="Time (s)", ylim=(lateral.min() - 1, lateral.max() + 1))
        side.legend(loc="center left", bbox_to_anchor=(1, 0.5))
        for axes in (speed, side):
            axes.grid(axis="y")
            if scene.danger:
                axes.axvspan(*np.clip(scene.danger, time[0], time[-1]), color=RED, alpha=0.08, linewidth=0)
        return svg(drawn, f"The speeds and lateral positions of {' and '.join(scene.names)} over time")


def following_chart(following: FollowingSummary) -> Markup:
    with figure(9, 2.8) as drawn:
        axes = drawn.subplots()
        for one, style in zip(following["sets"], ("-", "--", ":"), strict=True):
            axes.plot(
                following["response_times"], one["safe_share"], style, label=f"brake_min {one['brake_min']:g} m/s²"
            )
        axes.set(xlabel="response_time (s)", title="Share of following that is at a safe distance", ylim=(0, 1.02))
        axes.yaxis.set_major_formatter(PercentFormatter(1))
        axes.grid(axis="y")
        axes.legend()
        return svg(drawn, "The share of following that is safe, against the follower's response time and braking")


def sensitivity_chart(summary: AuditSummary) -> Markup:
    rows = [row["changes"] | {"share": row["dangerous_share"]} for row in summary["sensitivity"]]
    with figure(9, 3) as drawn:
        response, least, most = drawn.subplots(1, 3, sharey=True, width_ratios=(2, 1, 1))
        for accel, marker in zip(sorted({row["accel_max"] for row in rows if "accel_max" in row}), "os^", strict=True):
            points = [(row["response_time"], row["share"]) for row in rows if row.get("accel_max") == accel]
            response.plot(*zip(*points, strict=True), marker=marker, label=f"accel_max {accel:g} m/s²")
        response.set(xlabel="response_time (s)", title="Share of the time in danger")
        response.legend()
        for axes, name in ((least, "brake_min"), (most, "brake_max")):
            axes.plot(*zip(*[(row[name], row["share"]) for row in rows if name in row], strict=True), "o-", color=INK)
            axes.set_xlabel(f"{name} (m/s²)")
        for axes in drawn.axes:
            if summary["dangerous_share"] is not None:
                axes.axhline(summary["dangerous_share"], color=GREY, linestyle="--", linewidth=1)
            axes.grid(axis="y")
        response.set_ylim(bottom=0)
        response.yaxis.set_major_formatter(PercentFormatter(1))
        return svg(drawn, "The dangerous share against response time, acceleration and braking")
