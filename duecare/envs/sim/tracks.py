"""Simulated episodes as track tables, with the lane coordinates that an audit needs where the road bends."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import pandas as pd

from duecare.core.clock import TICK
from duecare.envs.sim.simulator import Simulator
from duecare.envs.sim.state import EGO, FAR_AWAY, Style
from duecare.road.sweep import REAR_AXLE
from duecare.rss.situation import KINDS


class TrackRecorder:
    """Collects ticks, and returns them as tracks in the world frame, in metres, seconds and radians."""

    def __init__(self, simulator: Simulator) -> None:
        self._simulator = simulator
        self._frames: dict[int, list[tuple[int, bytes, bytes, bytes]]] = defaultdict(list)

    def capture(self, world: int) -> None:
        """Call after the reset and after every tick."""
        state = self._simulator.state
        tick = self._simulator.episodes["ticks"][world]
        ground = self._simulator.ground
        bodies = state.bodies[world, :].tobytes()
        rectangles = state.rectangles[world, :].tobytes()
        curvatures = b"" if ground is None else ground.movers["curvature"][world].tobytes()
        self._frames[world].append((tick, bodies, rectangles, curvatures))

    def table(self, world: int, drive: str) -> pd.DataFrame:
        """The world's captured ticks, which are then forgotten. Call before the world is reset."""
        state = self._simulator.state
        road = self._simulator.roads[world]
        ticks, raw_bodies, raw_rectangles, raw_curvatures = zip(*self._frames.pop(world), strict=True)
        bodies = np.frombuffer(b"".join(raw_bodies), state.bodies.dtype)
        rectangles = np.frombuffer(b"".join(raw_rectangles), state.rectangles.dtype)
        velocity = np.zeros((2, len(bodies)))
        lane_width = np.zeros(len(bodies))
        driven = bodies["id"] == EGO if self._simulator.episodes["scripted"][world] else bodies["s"] > -FAR_AWAY
        for index, route in enumerate(road.routes):
            on = (bodies["route"] == index) & driven
            if not on.any():
                continue
            s = bodies["s"][on]
            d = bodies["d"][on] / route.lane_width
            moment = 0.01  # a central difference over this long gives the velocity in the world
            along = (bodies["speed"] * bodies["direction"])[on] * moment / 2
            across = bodies["lat_speed"][on] / route.lane_width * moment / 2
            later = route.lane.to_world(s + along, d + across)
            earlier = route.lane.to_world(s - along, d - across)
            velocity[:, on] = np.subtract(later, earlier) / moment
            lane_width[on] = route.lane.width(s)
        if self._simulator.episodes["on_open_ground"][world]:
            swing = REAR_AXLE * rectangles["length"] * np.frombuffer(b"".join(raw_curvatures))  # about the rear axle
            of_centre = bodies["speed"] * (1 + 1j * swing) * np.exp(1j * rectangles["heading"])
            velocity = np.array([of_centre.real, of_centre.imag])
        table = pd.DataFrame(
            {
                "drive": drive,
                "time": np.repeat(np.round(np.array(ticks) * TICK, 6), state.bodies.shape[1]),
                "id": bodies["id"].astype(np.int64),
                "kind": np.array(KINDS)[bodies["kind"]],
                "x": rectangles["x"],
                "y": rectangles["y"],
                "heading": np.angle(np.exp(1j * rectangles["heading"])),
                "vx": velocity[0],
                "vy": velocity[1],
                "length": rectangles["length"],
                "width": rectangles["width"],
                "lane_width": lane_width,
                "automated": bodies["id"] == EGO,
                "open_ground": bool(self._simulator.episodes["on_open_ground"][world]),
                "route": bodies["route"].astype(np.int64),
                "s": bodies["s"],
                "d": bodies["d"],
                "vs": bodies["speed"] * bodies["direction"],
                "vd": bodies["lat_speed"],
                "direction": bodies["direction"],
                "wrong_way": bodies["wrong_way"],
                "s_extent": 2 * bodies["half_length"],
                "d_extent": 2 * bodies["half_width"],
            }
        )
        start = self._simulator.starts[world]
        if not start.about:
            return table
        if start.script is None and start.labels:  # a town, whose routes are our own
            table["kind"] = np.array(start.labels)[table["id"], 1]
            return _those_present(table)
        if start.staged is not None and start.lane_map is None:
            return _those_present(table)
        return _on_a_map(table, start.labels)


def tracks_now(simulator: Simulator) -> pd.DataFrame:
    """Everyone who is there on this tick, with each world's number as its drive."""
    recorder = TrackRecorder(simulator)
    tables = []
    for world in range(len(simulator.episodes)):
        recorder.capture(world)
        table = recorder.table(world, str(world))
        if simulator.episodes["scripted"][world]:
            _fill_scripted_velocities(table, simulator, world)
        tables.append(table)
    table = pd.concat(tables, ignore_index=True) if len(tables) > 1 else tables[0]
    if not (present := table["y"].to_numpy() != FAR_AWAY**2).all():
        table = table[present].reset_index(drop=True)
    table.attrs["simulated"] = True
    return table


def _fill_scripted_velocities(table: pd.DataFrame, simulator: Simulator, world: int) -> None:
    """One tick has no positions to difference, so take those on either side of it in the script."""
    drivers = simulator.state.drivers[world, :]
    rows = simulator.episodes["script_rows"][world]
    script = simulator.state.script[world, : rows * len(drivers)].reshape(rows, len(drivers))
    replayed = drivers["style"][table["id"]] == Style.SCRIPTED
    who = table["id"].to_numpy()[replayed]
    now = np.clip(drivers["script_row"][who].astype(int), 0, rows - 1)
    earlier, later = (np.clip(now + step, 0, rows - 1) for step in (-1, 1))
    earlier = np.where(script["present"][earlier, who], earlier, now)
    later = np.where(script["present"][later, who], later, now)
    per_second = drivers["script_rate"][who] / (np.maximum(later - earlier, 1) * TICK)
    for axis in "xy":
        table.loc[replayed, f"v{axis}"] = (script[axis][later, who] - script[axis][earlier, who]) * per_second


def _those_present(table: pd.DataFrame) -> pd.DataFrame:
    """Leaves out those who are not there. One who comes back is somebody else, with an id of its own."""
    present = table["y"] != FAR_AWAY**2
    absences = (~present & present.groupby(table["id"]).shift(fill_value=False)).groupby(table["id"]).cumsum()
    return table.assign(id=table["id"] + (table["id"].max() + 1) * absences)[present].reset_index(drop=True)


def _on_a_map(table: pd.DataFrame, labels: Sequence[tuple[str, str]]) -> pd.DataFrame:
    """Leaves out those who are not there, and lane coordinates, which mean nothing without the ego's routes."""
    table = table.loc[table["y"] != FAR_AWAY**2, :"width"].assign(automated=table["automated"], recorded_id="")
    if labels:
        table[["recorded_id", "kind"]] = np.array(labels)[table["id"]]
        for _, track in table[table["id"] != EGO].groupby("id"):
            if len(track) > 1:
                table.loc[track.index, ["vx", "vy"]] = np.gradient(track[["x", "y"]], track["time"], axis=0)
    return table.reset_index(drop=True)
