"""A sensor log of one drive in OSI: a folder of traces, or one MCAP file."""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from duecare.core.errors import InputError
from duecare.core.reading import Doubt, file_settings, warn
from duecare.datasets.io.notes import Notes, some
from duecare.datasets.io.text_files import files_in
from duecare.datasets.logs.assembly import Rows, assemble_drive
from duecare.datasets.logs.clocks import Clock, distinct
from duecare.datasets.logs.log import Drive, Log, choose_sensors, refuse_long_drives
from duecare.datasets.logs.rig import Rig, SensorSetup
from duecare.datasets.osi.ground_truth import Truth, read_truth
from duecare.datasets.osi.sensor_data import Detections, read_detections
from duecare.datasets.osi.traces import Channel, Content, channels_of, is_trace, trace_name, truth_among
from duecare.datasets.osi.velocities import as_relative


def find_traces(given: Path) -> list[Path]:
    """The file itself, or those in the folder and in its sensors/."""
    files = [given] if given.is_file() else [*files_in(given, ("",)), *files_in(given / "sensors", ("",))]
    return list(filter(is_trace, files))


def read_osi_log(given: Path, sensors: Sequence[str] | None, rig: Rig, own_map: bool) -> tuple[Log, dict[str, Path]]:
    """The log, and each sensor's file. `rig` is the user's, and the log's own is what the files state."""
    channels = [channel for path in find_traces(given) for channel in channels_of(path)]
    for path in files_in(given / "sensors", ("",)):
        if not is_trace(path):
            warn(path, "It is not read, since the sensors of an OSI log are .osi or .mcap files.")
    source = truth_among(channels, given)
    found = _sensor_channels(channels, given)
    names = choose_sensors(sorted(found), sensors, given)

    notes = Notes()
    truth = read_truth(source, own_map, notes)
    _say(notes, source)
    host_id = _host_id(truth, source)
    host = truth.objects[truth.objects["id"] == host_id]
    others = truth.objects[truth.objects["id"] != host_id]
    detections = {name: _detections(found[name], truth) for name in names}
    rear_axle = truth.rear_axles.get(host_id)
    setups = {name: _setup(name, found[name], detections[name], rear_axle, rig.of(name)) for name in names}
    own_rig = Rig.model_validate({"truth": {"frame": "world"}, "sensors": setups})
    seen = {}
    for name in names:
        path = found[name].path
        setup = rig.over(own_rig).of(name)
        vouched = rig.of(name).states("velocities")
        seen[name] = Rows(as_relative(detections[name].objects, name, path, setup, vouched, host, others), path)
    clocks = {name: Clock(distinct(detections[name].reports)) for name in names}
    try:
        true_rows = Rows(others.drop(columns="time").assign(frame=others.index), source.path)
        drive = assemble_drive(trace_name(given.resolve()), _ego(host, source.path), true_rows, seen, {})
    except InputError as error:  # the rows are numbered by message, and not by line
        place = f"{error.file}, message {error.line}" if error.line else error.file
        raise InputError(error.problem, file=place, field=error.field) from None
    drives: dict[str, Drive] = {drive.name: replace(drive, clocks=clocks, lane_map=truth.lane_map)}
    log = Log(given, tuple(drives), names, drives.__getitem__, rig=own_rig)
    return log, {name: found[name].path for name in names}


def _sensor_channels(channels: list[Channel], given: Path) -> dict[str, Channel]:
    """A file that holds just one sensor gives it its name."""
    found: dict[str, Channel] = {}
    for channel in (one for one in channels if one.content is Content.SensorData):
        alone = sum(one.path == channel.path for one in channels) == 1
        name = trace_name(channel.path) if alone else channel.name
        if name in found:
            raise channel.error(f"{found[name].path.name} holds a sensor '{name}' too; rename one")
        found[name] = channel
    if not found:
        raise InputError("there is no SensorData to judge here; `duecare audit` takes the truth alone", file=given)
    return found


def _say(notes: Notes, channel: Channel) -> None:
    for sentence in notes.sentences():
        warn(channel.path, f"{channel.topic}: {sentence}" if channel.topic else sentence)


def _host_id(truth: Truth, channel: Channel) -> str:
    """It is among the objects of every message."""
    chosen = file_settings().osi_host
    hosts = truth.hosts if chosen is None else (str(chosen),)
    ids = some((name for name in truth.objects["id"].unique() if name.isdecimal()), 10) or "none"
    advice = f"name it with --set files.osi_host=ID (the moving objects are {ids})"
    if len(hosts) != 1:
        problem = f"the host changes ({some(hosts)})" if hosts else "no host is named"
        raise channel.error(f"{problem}; {advice}", field="host_vehicle_id")
    absent = truth.time.index.difference(truth.objects.index[truth.objects["id"] == hosts[0]])
    if len(absent):
        field = "host_vehicle_id" if chosen is None else "files.osi_host"
        raise channel.error(f"the host, {hosts[0]}, is not among the objects; {advice}", int(absent[0]), field)
    return hosts[0]


def _detections(channel: Channel, truth: Truth) -> Detections:
    notes = Notes()
    detections = read_detections(channel, notes)
    _say(notes, channel)
    start, end = truth.time.iloc[[0, -1]]
    if detections.reports[0] > end or detections.reports[-1] < start:
        problem = (
            f"expected seconds on the truth's clock ({start:.10g} to {end:.10g}), got {detections.reports[0]:.10g}"
        )
        raise channel.error(problem, 1, "timestamp")
    return detections


def _setup(
    name: str, channel: Channel, detections: Detections, rear_axle: complex | None, stated: SensorSetup
) -> dict[str, object]:
    """What the files say of a sensor, in the form of rig.yaml."""
    x, y, yaw, *_ = detections.mounting or (0.0, 0.0, 0.0)
    place = (rear_axle or 0j) + complex(x, y)
    mount = {"x": round(place.real, 6), "y": round(place.imag, 6), "yaw": math.remainder(yaw, math.tau)}
    if not stated.states("mount") and (detections.mounting is None or rear_axle is None):
        lack = "It has no mounting_position" if detections.mounting is None else "The host has no bbcenter_to_rear"
        taken = f"{name} is taken to sit {place.real:.2f} m ahead of the host's centre"
        advice = f"State its mount in rig.yaml: `sensors: {{{name}: {{mount: {{x: {place.real:.2f}}}}}}}`."
        warn(channel.path, f"{lack}, so {taken}. {advice}", Doubt)
    given = {"field_of_view": detections.field_of_view, "latency": detections.latency}
    return {"frame": "sensor", "mount": mount, "velocities": "relative"} | {
        key: one for key, one in given.items() if one
    }


def _ego(host: pd.DataFrame, path: Path) -> pd.DataFrame:
    """A frame has the number of its message."""
    speed = host["vx"] * np.cos(host["heading"]) + host["vy"] * np.sin(host["heading"])
    ego = host[["time", "x", "y", "heading", "length", "width"]].assign(speed=speed, frame=host.index)
    refuse_long_drives(ego, path)
    return ego.reset_index(drop=True)
