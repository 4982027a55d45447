"""Traces written with ASAM's own bindings, and those of other tools."""

import cmath
import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from mcap.writer import Writer
from osi3.osi_groundtruth_pb2 import GroundTruth
from osi3.osi_sensordata_pb2 import SensorData
from osi3.osi_sensorview_pb2 import SensorView

import duecare
from duecare.core.errors import InputError
from duecare.core.file_settings import FileSettings
from duecare.core.reading import Doubt, using_file_settings
from duecare.datasets.logs.formats import open_log
from duecare.datasets.logs.rig import read_rig
from duecare.datasets.osi import traces
from duecare.datasets.recordings.sources import open_recording

REAL = Path(os.environ.get("DUECARE_TEST_DATA", "../shared/data")) / "osi"
real = pytest.mark.skipif(not REAL.is_dir(), reason="the public OSI traces are not here")
RADIUS, SPEED, REAR, MOUNT, YAW, PITCH = 80.0, 15.0, -1.4, 3.6 + 0.4j, 0.3, 0.2
TIMES = np.arange(60) * 0.05
CARS = {7: 0.0, 8: 15.0, 9: 45.0}  # metres along a circle; the first is the host


def pose(car, time):
    heading = 1 + (CARS[car] + SPEED * time) / RADIUS
    return 500 - 1j * RADIUS * cmath.exp(1j * heading), heading


def velocity(car, time):
    return SPEED * cmath.exp(1j * pose(car, time)[1])


def stamp(time):
    return dict(zip(("seconds", "nanos"), divmod(round(time * 1e9), 10**9), strict=True))


def vector(point, pitch=0.0):
    return {"x": point.real * np.cos(pitch), "y": point.imag, "z": point.real * np.sin(pitch)}


def box(place, heading, speed, pitch=0.0):
    return {
        "position": vector(place, pitch),
        "velocity": vector(speed, pitch),
        "orientation": {"yaw": heading},
        "dimension": {"length": 4.5, "width": 1.8},
    }


def truth(host=7):
    messages = [GroundTruth(timestamp=stamp(time), host_vehicle_id=host and {"value": host}) for time in TIMES]
    for message, time in zip(messages, TIMES, strict=True):
        for car in CARS:
            one = message.moving_object.add(id={"value": car}, type="TYPE_VEHICLE")
            one.MergeFrom(type(one)(base=box(*pose(car, time), velocity(car, time))))
            one.vehicle_attributes.bbcenter_to_rear.x = REAR
            one.vehicle_classification.type = one.vehicle_classification.TYPE_MEDIUM_CAR
    return messages


def in_sensor(car, time):
    centre, heading = pose(7, time)
    return ((pose(car, time)[0] - centre) / cmath.exp(1j * heading) - REAR - MOUNT) / cmath.exp(1j * YAW)


def radar(velocities="standard", blind=(), latency=0.0):
    messages = []
    for step, time in enumerate(TIMES):
        mounting = {"position": vector(MOUNT), "orientation": {"yaw": YAW, "pitch": PITCH}}
        data = SensorData(
            timestamp=stamp(time + latency), last_measurement_time=stamp(time), mounting_position=mounting
        )
        axis = pose(7, time)[1] + YAW
        for car in () if step in blind else (8, 9):
            speed = {
                "standard": (in_sensor(car, time + 1e-4) - in_sensor(car, time - 1e-4)) / 2e-4,
                "plain": (velocity(car, time) - velocity(7, time)) / cmath.exp(1j * axis),
                "ground": velocity(car, time) / cmath.exp(1j * axis),
            }[velocities]
            base = box(in_sensor(car, time), pose(car, time)[1] - axis, speed, PITCH)
            kind = {"type": "TYPE_VEHICLE", "vehicle_classification": {"type": "TYPE_MEDIUM_CAR"}}
            data.moving_object.add(header={"tracking_id": {"value": car}}, base=base, candidate=[kind])
        messages.append(data)
    return messages


def write(path, messages):
    path.parent.mkdir(exist_ok=True)
    records = [message.SerializeToString() for message in messages]
    path.write_bytes(b"".join(len(record).to_bytes(4, "little") + record for record in records))
    return path


def write_mcap(path, channels):
    with path.open("wb") as file:
        writer = Writer(file)
        writer.start()
        for topic, messages in channels.items():
            schema = writer.register_schema(messages[0].DESCRIPTOR.full_name, "protobuf", b"")
            channel = writer.register_channel(topic, "protobuf", schema)
            for number, message in enumerate(messages):
                writer.add_message(channel, number, message.SerializeToString(), number)
        writer.finish()
    return path


def folder(path, true=None, seen=None):
    write(path / "truth.osi", true or truth())
    write(path / "sensors" / "radar.osi", seen or radar())
    return path


def error_of(drive):
    columns = ["x", "y", "vx", "vy"]
    return np.abs(drive.sensors["radar"][columns].to_numpy() - drive.truth[columns].to_numpy()).max()


def test_a_faultless_sensor_on_a_turning_host_has_no_errors_and_a_planted_miss_is_counted(tmp_path):
    views = [SensorView(global_ground_truth=message) for message in truth()]
    path = write_mcap(tmp_path / "drive.mcap", {"/view": views, "/good": radar(), "/bad": radar(blind=range(20, 30))})
    result = duecare.validate(path, pac_frames=0)
    counts = {name: [one[key]["count"] for key in ("miss", "ghost")] for name, one in result["sensors"].items()}
    assert counts == {"good": [0, 0], "bad": [10, 0]}


@pytest.mark.parametrize("velocities", ["standard", "plain"])
def test_detections_land_on_the_truth(tmp_path, velocities):
    (drive,) = open_log(folder(tmp_path, seen=radar(velocities)))
    assert error_of(drive) < 1e-4
    assert set(drive.truth["kind"]) == {"car"}
    assert ["turning" in text for text in drive.warnings] == [True] * (velocities == "plain")


def test_velocities_over_ground_are_doubted_until_the_rig_states_them(tmp_path):
    (drive,) = open_log(folder(tmp_path, seen=radar("ground")))
    assert any(isinstance(text, Doubt) and "velocities: ground" in text for text in drive.warnings)
    (drive,) = open_log(tmp_path, rig=read_rig({"sensors": {"radar": {"velocities": "ground"}}}))
    assert error_of(drive) < 1e-4
    assert not drive.warnings


def test_the_file_states_the_rig_and_the_user_overrides_one_key(tmp_path):
    seen = radar(latency=0.08)
    seen[0].virtual_detection_area.polygon.add(vertex=[vector(point) for point in (0j, 80 - 60j, 80 + 60j)])
    write(tmp_path / "20240101T000000Z_gt_370_300_60_drive.osi", truth())
    write(tmp_path / "20240101T000000Z_sd_370_300_60_radar.osi", seen)
    setup = open_log(tmp_path, rig=read_rig({"sensors": {"radar": {"mount": {"y": 0.1}}}})).rig.of("radar")
    assert (setup.mount.x, setup.mount.y, setup.mount.yaw, setup.latency) == pytest.approx((2.2, 0.1, YAW, 0.08))
    view = setup.field_of_view
    assert (view.start, view.to, view.range) == pytest.approx((-np.arctan(0.75), np.arctan(0.75), 100))


@pytest.mark.parametrize("host", [None, 99])
def test_a_host_is_never_guessed(tmp_path, host):
    with pytest.raises(InputError, match=r"host_vehicle_id.*files.osi_host=ID.*7, 8, 9"):
        open_log(folder(tmp_path, truth(host)))
    with using_file_settings(FileSettings(osi_host=7)):
        (drive,) = open_log(tmp_path)
    assert error_of(drive) < 1e-4


def test_what_stands_in_the_first_message_stays(tmp_path):
    messages = truth()
    for number, kind in enumerate(("TYPE_PYLON", "TYPE_BRIDGE")):
        messages[0].stationary_object.add(id={"value": number}, base={"position": {}}, classification={"type": kind})
    recording = open_recording(write(tmp_path / "drive.osi", messages))
    assert recording.read("drive")["kind"].value_counts().to_dict() == {"car": 180, "traffic_cone": 60}
    assert any("bridge" in text for text in recording.warnings)


def test_bad_files_are_refused_by_message_and_field(tmp_path):
    messages = truth()
    for path in (write(tmp_path / "cut.osi", messages), write_mcap(tmp_path / "cut.mcap", {"truth": messages})):
        path.write_bytes(path.read_bytes()[:-9])
        with pytest.raises(InputError, match="cut short"):
            open_recording(path)
    messages[4].moving_object[1].base.position.x = np.nan
    with pytest.raises(InputError, match=r"a.osi, message 5, field 'moving_object.base.position'"):
        open_recording(write(tmp_path / "a.osi", messages))
    with pytest.raises(InputError, match="message 2, field 'timestamp'"):
        open_recording(write(tmp_path / "b.osi", messages[::-1]))
    with pytest.raises(InputError, match="only SensorData"):
        open_recording(write(tmp_path / "c.osi", radar()))


def test_without_the_extra_the_error_names_it(tmp_path, monkeypatch):
    monkeypatch.setattr(traces, "find_spec", lambda name: None)
    with pytest.raises(InputError, match=r"pip install '.\[osi\]'"):
        open_log(folder(tmp_path))


@real
def test_a_trace_agrees_with_omega_primes_table_of_it():
    ours = open_recording(REAL / "omega_prime" / "pedestrian.osi").read("pedestrian")
    theirs = pd.read_csv(REAL / "omega_prime" / "example.csv").sort_values(["idx", "total_nanos"])
    theirs["time"] = theirs["total_nanos"] / 1e9
    expected = theirs[["time", "x", "y", "yaw", "vel_x", "vel_y", "length", "width"]]
    np.testing.assert_allclose(ours[["time", "x", "y", "heading", "vx", "vy", "length", "width"]], expected, atol=1e-6)
    assert list(ours["kind"].unique()) == ["car", "pedestrian"]


@real
@pytest.mark.parametrize("name", ["pedestrian.osi", "osi_centerline_example.mcap", "MovingHostWithStopLine.mcap"])
def test_real_cars_drive_along_the_lanes(name):
    recording = open_recording(next(REAL.glob(f"*/{name}")))
    rows = recording.read(recording.drives[0])[::10]
    centres = [one.centre @ (1, 1j) for one in recording.lane_map.lanelets.values() if one.use == "road"]
    points = np.concatenate([centre[:-1] for centre in centres])
    ways = np.concatenate([np.angle(np.diff(centre)) for centre in centres])
    along = [
        ((np.abs(points - complex(row.x, row.y)) < 2) & (np.cos(ways - row.heading) > 0.9)).any()
        for row in rows[(rows["kind"] == "car") & (np.hypot(rows["vx"], rows["vy"]) > 1)].itertuples()  # not parked
    ]
    assert along and all(along)
