"""The clip of a scene from an audit: two road users, their safe distances, and what each owed."""

from collections.abc import Collection

import numpy as np

from duecare.auditing.scenes import Scene
from duecare.reports.figures import BLUE, INK, SKY
from duecare.reports.viewer import shapes
from duecare.reports.viewer.clip import Clip, Frame, Layer, Mark, Row
from duecare.rss.situation import lateral_gap, longitudinal_gap, safe_lateral_gap, safe_longitudinal_gap

_LONGEST_NAME = 40
_DRIVEN = Layer("Where they went, for want of a map", line=shapes.TARMAC, width=3.6, to_scale=True)


def recording_clip(scene: Scene, responsible: Collection[bool] | None = None) -> Clip:
    """`responsible` says so of each party, if the scene ends in a collision."""
    names = [name[:_LONGEST_NAME] for name in scene.names]
    tags = [
        f"{name} (responsible)" if to_blame else name
        for name, to_blame in zip(names, responsible or [False] * len(names), strict=True)
    ]
    places = shapes.places(scene.rectangles)
    count = len(scene.time)
    crossing = scene.at_junction or bool((np.abs(np.sin(np.diff(scene.rectangles["heading"], axis=0))) > 0.5).any())
    centres, headings = _camera(scene, crossing)
    frames = []
    for moment, time in enumerate(scene.time):
        here = scene.bystanders.moment == moment
        others = scene.bystanders.rectangles[here]
        in_danger = scene.bystanders.in_danger[here]
        drawn = {"other": shapes.outlines(others[~in_danger]), "danger": shapes.outlines(others[in_danger])}
        drawn |= {f"party {n}": shapes.outlines(scene.rectangles[n, moment : moment + 1]) for n in range(len(names))}
        up = 1j * np.exp(1j * headings[moment])
        upper = np.argmax((places[:, moment] / up).real)
        labels = [(places[n, moment] + 3 * (up if n == upper else -up), tag) for n, tag in enumerate(tags)]
        dangerous = scene.danger is not None and scene.danger[0] <= time <= scene.danger[1]
        caption = "contact" if responsible and moment == count - 1 else "in danger" if dangerous else ""
        panels = [_party(scene, party, moment, dangerous) for party in range(len(names))]
        panels += [_distances(scene, moment)] if scene.danger else []
        frames.append(
            Frame(time, centres[moment], headings[moment], drawn | _zones(scene, moment), labels, caption, panels)
        )
    parties = {f"party {n}": Layer(name, (BLUE, SKY)[n], INK) for n, name in enumerate(names)}
    layers = {**shapes.GROUND, "driven": _DRIVEN, **shapes.ZONES, **shapes.OTHERS, **parties}
    layers["danger"] = layers["danger"]._replace(label="Others in danger", width=1.6)
    marks = _marks(scene, names) + ([Mark(count - 1, "collision", "Contact")] if responsible else [])
    ground = shapes.ground_near(scene.lane_map.outline(), centres) if scene.lane_map else {"driven": _tracks(scene)}
    poster = marks[-1].frame if responsible else marks[0].frame if marks else 0
    size = shapes.TOWN if crossing else shapes.STRIP
    titles = [*names, *(["Distances"] if scene.danger else [])]
    return Clip(f"{' and '.join(names)}, from above", layers, frames, poster, size, ground, marks, titles)


def _camera(scene: Scene, crossing: bool) -> tuple[np.ndarray, np.ndarray]:
    """Between the parties, and turned so that the faster goes to the right."""
    faster = np.argmax(scene.bodies["speed"][:, 0])
    headings = scene.rectangles["heading"][faster]
    bodies = scene.bodies[faster]
    lanes = headings - np.arctan2(bodies["direction"] * bodies["lat_speed"], np.maximum(bodies["speed"], 5.0))
    moments = np.arange(len(headings))
    weights = np.exp(-(((moments[:, None] - moments) / 25) ** 2))
    steady = np.full(len(moments), headings[0]) if crossing else np.angle(weights @ np.exp(1j * lanes))
    return shapes.places(scene.rectangles).mean(axis=0), steady


def _zones(scene: Scene, moment: int) -> dict[str, list[np.ndarray]]:
    """A scene has no lanes, so zones run straight: along the line on which lane and world coordinates agree."""
    bodies = scene.bodies[:, moment]
    places = shapes.places(scene.rectangles[:, moment])
    in_lanes = bodies["s"] + 1j * bodies["d"]
    if scene.danger is None:
        return {}
    if scene.at_junction:
        turns = np.exp(1j * scene.rectangles["heading"][:, moment]) * bodies["direction"]
        own = zip(bodies, in_lanes, turns, places, strict=True)
        return {"stopping": [(shapes.stopping_zone(body) - at) * turn + place for body, at, turn, place in own]}
    rear = int(bodies["direction"][0] * (bodies["s"][1] - bodies["s"][0]) < 0)
    turn = np.exp(1j * (np.angle(places[1] - places[0]) - np.angle(in_lanes[1] - in_lanes[0])))
    return {
        "zone": [(shapes.unsafe_zone(bodies[rear], bodies[1 - rear]) - in_lanes[1 - rear]) * turn + places[1 - rear]]
    }


def _party(scene: Scene, party: int, moment: int, dangerous: bool) -> list[Row]:
    body = scene.bodies[party, moment]
    time = scene.time[moment]
    rows = [("Speed", f"{body['speed']:.1f} m/s"), ("Sideways", f"{abs(body['lat_speed']):.1f} m/s")]
    if dangerous and (conduct := scene.conduct[party]).duty:
        due = conduct.duty.startswith("not") or (conduct.due is not None and time >= conduct.due)
        rows.append((f"Must {conduct.duty}{'' if due else ', once its response time is over'}.", ""))
        if conduct.breach_time is not None and time >= conduct.breach_time:
            rows.append((f"Improper from {conduct.breach_time:.1f} s: {conduct.breach}.", ""))
    return rows


def _distances(scene: Scene, moment: int) -> list[Row]:
    if scene.at_junction:
        return [("Their ways meet, so what counts is whether each could stop short, or stay in front.", "")]
    a, b = scene.bodies[:, moment]
    along = f"{max(longitudinal_gap(a, b), 0):.1f} / {safe_longitudinal_gap(a, b):.1f} m"
    across = f"{max(lateral_gap(a, b), 0):.2f} / {safe_lateral_gap(a, b):.2f} m"
    return [("Along: gap / safe", along), ("Across: gap / safe", across)]


def _marks(scene: Scene, names: list[str]) -> list[Mark]:
    def frame(time: float) -> int:
        return int(np.searchsorted(scene.time, time))

    start, end = scene.time[[0, -1]]
    marks = (
        [Mark(frame(scene.danger[0]), "danger", "Danger begins")] if scene.danger and scene.danger[0] >= start else []
    )
    for name, one in zip(names, scene.conduct, strict=False):
        if one.breach_time is not None and start <= one.breach_time <= end:
            marks.append(Mark(frame(one.breach_time), "breach", f"{name} {one.breach}"))
    return marks


def _tracks(scene: Scene) -> list[np.ndarray]:
    others = scene.bystanders
    each = np.split(others.rectangles, np.flatnonzero(np.diff(others.stretch)) + 1)
    driven = (track for track in (*scene.rectangles, *each) if len(track) and track["length"][0] > 2)
    return [shapes.places(np.append(track[::5], track[-1:])) for track in driven]
