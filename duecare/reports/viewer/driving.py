"""The clip of an evaluated episode: what the ego saw, what it chose, and what the shield forbade."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from duecare.actions.paths import sample_path
from duecare.core.clock import TICK
from duecare.core.parallel.workers import spread
from duecare.envs.sim.state import EGO, is_semantic
from duecare.evaluation.shown_episode import ShownEpisode
from duecare.models.ranking import action_values, runners_up
from duecare.reports.figures import BLUE, GREEN, INK, PINK, RED, YELLOW
from duecare.reports.viewer import driving_words as words
from duecare.reports.viewer import shapes
from duecare.reports.viewer.clip import Clip, Frame, Layer, Mark, Row
from duecare.reports.viewer.hidden import hidden_areas
from duecare.road.lines import light_at
from duecare.rss.situation import Kind, lateral_gap

_LIGHTS = {  # in the order of `light_at`
    "stop line": Layer("Stop line", line=INK, width=1.5),
    "green": Layer("Green light", line=GREEN, width=2, dashes=(2, 3)),
    "amber": Layer("Amber light", line=YELLOW, width=4, dashes=(6, 2)),
    "red": Layer("Red light", line=RED, width=5),
}
_LAYERS = {
    **shapes.GROUND,
    **_LIGHTS,
    **shapes.ZONES,
    "runner-up": Layer("Runners-up", line="#4a5462", dashes=(4, 3)),
    "path": Layer("Trajectory, a dot a second", line=BLUE, width=2),
    "path:seconds": Layer(fill=BLUE),
    "walker": Layer("Pedestrian, larger than life", PINK, INK),
    **shapes.OTHERS,
    "hidden": Layer("Hidden from the ego", INK, opacity=0.22),
    "ego": Layer("Ego", BLUE, INK),
}
_AHEAD = np.linspace(0.0, 4.0, 13)  # seconds of a trajectory
_MOST_FRAMES = 1500
_PIECE = 100
_AFTERMATH = 30  # frames
_YARD = (64.0, 32.0)  # metres in view
_QUARTERS = np.array([[1 + 1j], [-1 + 1j], [-1 - 1j], [1 - 1j]])
_ROUNDED = np.exp(0.25j * np.pi * (np.arange(0, 8, 2)[:, None] + np.arange(3)))


def driving_clip(episode: ShownEpisode, last: int | None = None) -> Clip:
    """The whole episode or, of a very long one, the start or the run-up to its collision.

    With `last`, only that many frames: up to just after its collision, or else to its end.
    """
    impact = episode.impact
    most = last or _MOST_FRAMES
    climax = len(episode.totals) if last and impact is None else (impact or 0) + _AFTERMATH
    end = min(max(most, climax), len(episode.totals))
    steps = range(max(end - most, 0), end)
    outline = episode.road.outline()
    work = partial(_frames, episode, {index: shapes.points(line) for index, line in outline.stop_lines.items()})
    first = work(steps[:1])  # the workers inherit its kernels
    pieces = spread(work, [steps[at : at + _PIECE] for at in range(1, len(steps), _PIECE)])
    frames = first + [frame for piece in pieces for frame in piece]
    if steps[-1] == len(episode.asked):  # nothing is decided at the end, so the last decision stays in view
        frames[-1] = replace(frames[-1], panels=frames[-2].panels)
    marks = [
        Mark(step - steps.start, "danger", f"Danger with {episode.road_users[who]} begins")
        for step in steps
        for who in sorted(episode.dangers[step] - (episode.dangers[step - 1] if step else set()))
    ]
    places = shapes.places(episode.rectangles[steps.start : end])
    crowd = np.exp(-np.abs(places - places[:, [EGO]]) / 20).sum(axis=1)
    poster = marks[0].frame if marks else int(crowd.argmax())
    if impact is not None:
        marks.append(Mark(poster := impact - steps.start, "collision", "Collision"))
    return Clip(
        "The ego and the traffic around it, from above",
        _LAYERS,
        frames,
        poster,
        _YARD if episode.outcome["on_open_ground"] else shapes.TOWN if episode.in_town else shapes.STRIP,
        shapes.ground_near(outline, np.array([frame.centre for frame in frames])),
        marks,
        ("Action", "Runners-up", "Masked"),
    )


def _frames(episode: ShownEpisode, stop_lines: dict[int, np.ndarray], steps: Sequence[int]) -> list[Frame]:
    when = [episode.decided_at(step) for step in steps]
    values = action_values(episode.policy, episode.scenes[when], episode.masks[when], episode.observations[when])
    return [_frame(episode, stop_lines, step, None if values is None else values[at]) for at, step in enumerate(steps)]


def _frame(episode: ShownEpisode, stop_lines: dict[int, np.ndarray], step: int, values: np.ndarray | None) -> Frame:
    time = episode.totals["ticks"][step] * TICK
    centre, heading = _camera(episode, step)
    drawn = _road_users(episode, step, centre) | _safe_distances(episode, step)
    for index, line in stop_lines.items():
        light = light_at(episode.road.lines[index]["light"], episode.outcome["start_time"] + time)
        drawn.setdefault(list(_LIGHTS)[light], []).append(line)
    place = shapes.places(episode.rectangles[step])
    above = 2.8j * np.exp(1j * heading)
    place = place + np.where(((place - place[EGO]) / above).real > -0.3, above, -above)  # on the side away from the ego
    labels = [(place[who], episode.road_users[who]) for who in sorted(words.named(episode, step)) if who < len(place)]
    panels: list[list[Row]] = []
    if step < len(episode.asked):
        taken = episode.totals["action"][step + 1]
        decided = episode.decided_at(step)
        others = [] if values is None else runners_up(values, taken)
        path = _planned(episode, decided) if is_semantic(taken) else _driven(episode, step)
        drawn["path"] = [path]
        drawn["path:seconds"] = [shapes.dot(second, 0.4) for second in path[3::3]]
        drawn["runner-up"] = [_path(episode, decided, action) for action in others]
        panels = [words.action(episode, step, values), words.rivals(episode, step, values, others)]
        panels.append(words.masked(episode, decided))
    return Frame(time, centre, heading, drawn, labels, words.caption(episode, step), panels)


def _camera(episode: ShownEpisode, step: int) -> tuple[complex, float]:
    """Along the road or, in town, fixed in its heading, so that a turn looks like one."""
    ego = episode.bodies[step][EGO]
    poses = episode.rectangles[:, EGO]
    if episode.in_town:
        facing = np.exp(1j * poses["heading"][max(step - 10, 0) : step + 11]).mean()
        ahead = facing * (4 if episode.outcome["on_open_ground"] else 12)
        return shapes.places(poses[step]) + ahead, poses["heading"][0]
    across = episode.bodies["d"][:, EGO]
    beside = _to_world(episode, ego["route"], np.array([ego["s"] + 0.5j * (across.min() + across.max())]))[0]
    heading = float(episode.road.routes[ego["route"]].lane.heading(ego["s"]))
    return beside + 15 * np.exp(1j * heading), heading


def _to_world(episode: ShownEpisode, route: int, points: np.ndarray) -> np.ndarray:
    """From s + id on a route."""
    own = episode.road.routes[route]
    x, y = own.lane.to_world(points.real, points.imag / own.lane_width)
    return x + 1j * y


def _path(episode: ShownEpisode, step: int, action: int, elapsed: float = 0.0) -> np.ndarray:
    ego = episode.bodies[step][EGO]
    s, _, _, d, _, _ = sample_path(action, episode.scenes[step], _AHEAD, elapsed)
    return _to_world(episode, ego["route"], ego["s"] + s + 1j * (ego["d"] + d))


def _planned(episode: ShownEpisode, step: int) -> np.ndarray:
    before, after = episode.totals[step : step + 2]
    held = after["intent"]["clock"] - (after["ticks"] - before["ticks"])
    return _path(episode, step, after["action"], held * TICK)


def _driven(episode: ShownEpisode, step: int) -> np.ndarray:
    ticks = episode.totals["ticks"]
    later = np.searchsorted(ticks, ticks[step] + np.rint(_AHEAD / TICK))
    return shapes.places(episode.rectangles[later[later < len(ticks)], EGO])


def _road_users(episode: ShownEpisode, step: int, centre: complex) -> dict[str, list[np.ndarray]]:
    rectangles = episode.rectangles[step]
    totals = episode.totals[step]
    layer = np.where(episode.bodies["kind"][step] == Kind.PEDESTRIAN, "walker", "other")
    layer[[*episode.dangers[step], *([totals["collided_with"]] if step == episode.impact else [])]] = "danger"
    layer[EGO] = "ego"
    near = np.abs(shapes.places(rectangles) - centre) < shapes.REACH
    drawn = defaultdict(list)
    for name, outline in zip(layer[near].tolist(), shapes.outlines(rectangles[near]), strict=True):
        drawn[name].append(outline)
    blockers = np.concatenate([rectangles[1:], episode.road.obstacles]) if totals["occluded"] else rectangles[:0]
    return {**drawn, "hidden": hidden_areas(rectangles[EGO], totals["sensor_range"], blockers)}


def _safe_distances(episode: ShownEpisode, step: int) -> dict[str, list[np.ndarray]]:
    """Toward those that the ego attends to. Between routes, and on open ground, RSS asks where each could stop."""
    drawn = defaultdict(list)
    bodies = episode.bodies[step]
    scene = episode.scenes[step]
    if episode.outcome["on_open_ground"]:
        return {"stopping": [_patch(patch) for patch in episode.braking[step]]}
    ego = bodies[EGO]
    crossing = []
    zones = []
    for who in sorted({*scene["cars"]["id"][: scene["count"]].tolist(), *episode.dangers[step]}):
        if who >= len(bodies):  # a ghost
            continue
        if (other := bodies[who])["route"] != ego["route"]:
            crossing.append(other)
        elif lateral_gap(ego, other) < scene["lane_width"] or who in episode.dangers[step]:
            zones.append(shapes.unsafe_zone(ego, other))
    if zones:
        ends = np.cumsum([len(zone) for zone in zones[:-1]], dtype=int)
        drawn["zone"] = np.split(_to_world(episode, ego["route"], np.concatenate(zones)), ends)
    for body in [ego, *crossing] if len(episode.road.conflicts) else []:
        drawn["stopping"].append(_to_world(episode, body["route"], shapes.stopping_zone(body)))
    return dict(drawn)


def _patch(patch: np.void) -> np.ndarray:
    corners = _QUARTERS.real * patch["half_length"] + 1j * _QUARTERS.imag * patch["half_width"]
    rim = (corners + patch["radius"] * _ROUNDED).ravel()
    return complex(patch["x"], patch["y"]) + rim * complex(patch["cos"], patch["sin"])
