"""The ego's motion in one episode, over time."""

import numpy as np
from markupsafe import Markup
from matplotlib.ticker import MaxNLocator

from duecare.core.clock import TICK
from duecare.evaluation.shown_episode import ShownEpisode
from duecare.reports.figures import GREEN, ORANGE, RED, figure, svg


def over_time(episode: ShownEpisode) -> Markup:
    ego = episode.scenes["ego"]
    time = episode.totals["ticks"] * TICK
    lanes = ego["d"] / episode.scenes["lane_width"]
    with figure(9, 4.8) as drawn:
        speed, lane, accel = drawn.subplots(3, sharex=True)
        speed.plot(time, ego["speed"])
        speed.set_title("Speed (m/s)")
        lane.plot(time, lanes)
        lane.set(title="Lane (left is up)", ylim=(lanes.min() - 0.6, lanes.max() + 0.6))
        lane.yaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        accel.step(time, ego["accel"], where="pre", label="along")
        accel.step(time, ego["lat_accel"], where="pre", color=GREEN, linewidth=1, linestyle="--", label="to the left")
        accel.set(title="Acceleration (m/s²)", xlabel="Time (s)")
        if (shielded := np.diff(episode.totals["interventions"], prepend=0) > 0).any():
            accel.plot(time[shielded], ego["accel"][shielded], ".", color=ORANGE, label="the shield stepped in")
        accel.legend(ncols=3, loc="lower right", bbox_to_anchor=(1, 1), borderaxespad=0)
        for axes in drawn.axes:
            axes.grid(axis="y")
            if episode.impact is not None:
                axes.axvline(time[episode.impact], color=RED, linestyle="--")
        return svg(drawn, "The ego's speed, lane and acceleration over time")
