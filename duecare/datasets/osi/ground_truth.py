"""GroundTruth, bare or inside SensorView. Positions are the centres of boxes, in the world's frame."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from duecare.datasets.io.notes import Notes
from duecare.datasets.kinds import typical_sizes
from duecare.datasets.osi.lanes import Lanes
from duecare.datasets.osi.objects import SCENERY, SCENERY_NOTE, Objects, enum_name, id_of, moving_kind, stationary_kind
from duecare.datasets.osi.traces import Channel, Content, channels_of, seconds, trace_name, truth_among
from duecare.datasets.recordings.recording import Recording, one_drive
from duecare.road.lane_map import LaneMap
from duecare.sensing.smoothing import smooth

if TYPE_CHECKING:
    from osi3.osi_groundtruth_pb2 import GroundTruth


@dataclass(frozen=True)
class Truth:
    """Both tables are indexed by the number of the message."""

    time: pd.Series  # seconds
    objects: pd.DataFrame  # with the columns of a track table
    hosts: tuple[str, ...]  # each host_vehicle_id that is named
    rear_axles: dict[str, complex]  # by id: x + iy in metres from the centre of the box, along its own axes
    lane_map: LaneMap | None


def read_osi_recording(path: Path, own_map: bool) -> Recording:
    """The truth in a trace or an MCAP file, as one drive."""
    notes = Notes()
    channel = truth_among(channels_of(path), path)
    truth = read_truth(channel, own_map, notes)
    if truth.objects.empty and truth.lane_map is None:
        raise channel.error("there are no objects and no lanes")
    tracks = truth.objects.reset_index(drop=True) if len(truth.objects) else None
    return one_drive(path, trace_name(path), tracks, warnings=notes.sentences(), lane_map=truth.lane_map)


def read_truth(channel: Channel, own_map: bool, notes: Notes) -> Truth:
    objects = Objects(channel)
    lanes = Lanes(channel, notes)
    times: dict[int, float] = {}
    hosts: dict[str, None] = {}
    rear_axles = {}
    previous = -np.inf
    for number, truth in _messages(channel):
        if own_map:
            lanes.add(number, truth)
        if not truth.HasField("timestamp"):
            raise channel.error("expected a value", number, "timestamp")
        time = seconds(truth.timestamp)
        if time <= previous:
            raise channel.error(f"expected a time after {previous:.10g} s, got {time:.10g}", number, "timestamp")
        times[number] = previous = time
        hosts[id_of(truth, "host_vehicle_id")] = None
        for one in truth.moving_object:
            if not (name := id_of(one, "id")):
                raise channel.error("expected a value", number, "moving_object.id")
            objects.add(number, "moving_object", name, moving_kind(one), one.base)
            if name not in rear_axles and one.vehicle_attributes.HasField("bbcenter_to_rear"):
                offset = one.vehicle_attributes.bbcenter_to_rear
                rear_axles[name] = complex(offset.x, offset.y)
        for fixed in truth.stationary_object:
            if (osi_type := enum_name(fixed.classification)) in SCENERY:
                notes.add(SCENERY_NOTE, osi_type)
            else:
                name = f"stationary-{fixed.id.value}"
                objects.add(number, "stationary_object", name, stationary_kind(osi_type), fixed.base)
    time_of = pd.Series(times)
    table = _kept_standing(objects.table(), time_of.index)
    table = _completed(table.assign(time=time_of[table.index].to_numpy()), notes)
    return Truth(time_of, table, tuple(filter(None, hosts)), rear_axles, lanes.lane_map())


def _messages(channel: Channel) -> Iterator[tuple[int, "GroundTruth"]]:
    from osi3.osi_groundtruth_pb2 import GroundTruth
    from osi3.osi_sensorview_pb2 import SensorView

    if channel.content is Content.GroundTruth:
        yield from channel.messages(GroundTruth)
        return
    for number, view in channel.messages(SensorView):
        if not view.HasField("global_ground_truth"):
            raise channel.error("expected a value", number, "global_ground_truth")
        truth = view.global_ground_truth
        for field in ("timestamp", "host_vehicle_id"):
            if view.HasField(field) and not truth.HasField(field):
                getattr(truth, field).CopyFrom(getattr(view, field))
        yield number, truth


def _kept_standing(table: pd.DataFrame, numbers: pd.Index) -> pd.DataFrame:
    """Some simulators send what never changes only once."""
    fixed = table[table["stationary"]]
    if fixed.empty or (fixed.index != numbers[0]).any():
        return table
    copies = fixed.iloc[np.tile(np.arange(len(fixed)), len(numbers) - 1)]
    return pd.concat([table, copies.set_axis(numbers[1:].repeat(len(fixed)))]).sort_index(kind="stable")


def _completed(table: pd.DataFrame, notes: Notes) -> pd.DataFrame:
    table.loc[table["stationary"], ["vx", "vy"]] = 0.0
    if (unknown := table["vx"].isna() | table["vy"].isna()).any():
        notes.add("Objects with no velocity get one from their positions", *table["id"][unknown].unique())
        series = pd.factorize(table["id"])[0]
        order = np.argsort(series, kind="stable")
        place = table["x"].to_numpy() + 1j * table["y"].to_numpy()
        velocity = np.empty(len(table), complex)
        velocity[order] = smooth(table["time"].to_numpy()[order], place[order], series[order])[1]
        table["vx"] = np.where(unknown, velocity.real, table["vx"])
        table["vy"] = np.where(unknown, velocity.imag, table["vy"])
    if (unknown := table["heading"].isna()).any():
        notes.add("Objects with no orientation face the way they move, or along x", *table["id"][unknown].unique())
        table["heading"] = np.where(unknown, np.arctan2(table["vy"], table["vx"]), table["heading"])
    sizes = table[["length", "width"]].to_numpy()
    if (unsized := np.isnan(sizes)).any():
        notes.add("Objects with no dimension get the size of their kind", *table["id"][unsized.any(axis=1)].unique())
        table[["length", "width"]] = np.where(unsized, typical_sizes(table["kind"])[:, :2], sizes)
    return table.drop(columns=["z", "vz", "score", "stationary"])
