"""The rig from above: each mount and field of view, and how many sensors cover each place."""

import math
from collections.abc import Iterable, Mapping
from itertools import cycle

import numpy as np
from markupsafe import Markup
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Rectangle, Wedge

from duecare.datasets.logs.rig import Rig, Setup
from duecare.reports.figures import GREY, INK, PALETTE, figure, svg
from duecare.reports.page import counted

_EGO_LENGTH = 4.5  # m
_EGO_WIDTH = 1.8  # m
_NEAR = 10.0  # metres each way in the close-up
_USUAL_REACH = 60.0  # metres that are drawn if no range is stated
_CELLS = 241
_BLIND = "#f6cdb8"
_DASHES = ("-", "--", "-.")


def sensors_covering(setups: Iterable[Setup], place: np.ndarray) -> np.ndarray:
    """How many see each point, x + iy in metres in the ego's coordinates."""
    return np.sum([setup.sees(place.ravel()) for setup in setups], axis=0).reshape(place.shape)


def rig_figure(rig: Rig, names: Iterable[str]) -> Markup | None:
    """None if the rig states no mount and no field of view."""
    setups = {name: rig.of(name) for name in names}
    every = [rig.truth, *setups.values()]
    if not any(setup.states("mount", "field_of_view") for setup in every):
        return None
    ranges = [view.range for setup in every if (view := setup.field_of_view) and view.range]
    reach = max(1.1 * max(ranges, default=_USUAL_REACH), 2 * _NEAR)
    shades = [_BLIND, *colormaps["Greys"](np.linspace(0.06, 0.38, len(setups)))]
    with figure(height=4.1) as drawn:
        whole, near = drawn.subplots(1, 2)
        for axes, half, title in ((whole, reach, "As far as it sees"), (near, _NEAR, "Around the ego")):
            edge = np.linspace(-half, half, _CELLS)
            counts = sensors_covering(setups.values(), edge + 1j * edge[:, None])
            axes.contourf(edge, edge, counts, np.arange(len(setups) + 2) - 0.5, colors=shades)
            axes.add_patch(Rectangle((-_EGO_LENGTH / 2, -_EGO_WIDTH / 2), _EGO_LENGTH, _EGO_WIDTH, color=INK))
            lines = _draw_sensors(axes, setups, reach)
            _outline(axes, rig.truth, reach, GREY, ":")
            axes.set(title=title, xlim=(-half, half), ylim=(-half, half), aspect="equal", xlabel="ahead, m")
        whole.set_ylabel("left, m")
        handles = [*lines, *(Patch(facecolor=shade, edgecolor=GREY, linewidth=0.3) for shade in shades)]
        labels = [*setups, *(counted(count, "sensor") for count in range(len(shades)))]
        if rig.truth.field_of_view:
            handles.append(Line2D([], [], color=GREY, linestyle=":"))
            labels.append("the truth's view")
        drawn.legend(handles, labels, loc="outside right center")
        return svg(drawn, "The rig from above, and how many sensors cover each place")


def _draw_sensors(axes: Axes, setups: Mapping[str, Setup], reach: float) -> list[Line2D]:
    lines = []
    for setup, colour, dashes in zip(setups.values(), cycle(PALETTE), cycle(_DASHES)):
        _outline(axes, setup, reach, colour, dashes)
        lines += axes.plot(setup.mount.x, setup.mount.y, color=colour, linestyle=dashes, marker="o", markersize=5)
    return lines


def _outline(axes: Axes, setup: Setup, reach: float, colour: str, dashes: str) -> None:
    view = setup.field_of_view
    if view is None:
        return
    start = math.degrees(setup.mount.yaw + view.start)
    radius = view.range or 2 * reach  # with no range, its edges run off the picture
    sector = Wedge((setup.mount.x, setup.mount.y), radius, start, start + math.degrees(view.width))
    sector.set(fill=False, edgecolor=colour, linestyle=dashes, linewidth=1.4)
    axes.add_patch(sector)
