"""A random faultless log, in a random mix of conventions, has no errors once its rig is stated."""

import numpy as np
import pytest

from duecare import Log
from tests.validation.quick import errors, judged, objects
from tests.validation.random_logs import Habit, draw_mount, draw_traffic, ego_table, object_table, with_timestamps

WARM_UP = 3.0  # seconds that the tracker gets, where a sensor gives no velocities


def draw_sensor(rng, timed, tracked):
    setup = {
        "frame": str(rng.choice(["ego", "sensor", "world"])),
        "mount": draw_mount(rng),
        "velocities": str(rng.choice(["ground", "relative"])),
        "anchor": str(rng.choice(["centre", "rear"])),  # a nearest point does not tell where along a face it lies
        "latency": float(rng.choice([0, 0.04, 0.13])),
    }
    if not tracked and rng.random() < 0.5:  # whatever came into view would have a new track, with no velocity yet
        half = rng.uniform(0.5, 2)
        setup["field_of_view"] = {"from": -half, "to": half, "range": rng.uniform(40, 150)}
    without = ("id",) * rng.integers(2) + ("vx", "vy") * tracked
    clock = (rng.choice([5, 12.5, 15, 20, 30]), rng.random(), rng.choice([0, 0.1])) if timed else ()
    return setup, Habit(*clock, without=without, lists_ego=setup["anchor"] == "centre" and rng.random() < 0.2)


def draw_log(seed):
    rng = np.random.default_rng(seed)
    ego, others = draw_traffic(rng)
    time_only = rng.random() < 0.5
    tracked = rng.random() < 0.2
    poses = ego_table(ego, 50).drop(columns="frame") if time_only else ego_table(ego)
    rig = {"truth": {"frame": str(rng.choice(["ego", "world"]))}, "sensors": {}}
    habit = Habit(rng.choice([2, 10]) if time_only else None, lists_ego=rng.random() < 0.3)
    truth = object_table(rng, ego, others, rig["truth"], habit)
    key = "time" if time_only else "frame"
    labelled = truth[[key]].drop_duplicates()[:: 1 if time_only else rng.choice([1, 5])]
    labelled = labelled[labelled[key] >= tracked * WARM_UP * (1 if time_only else 10)]
    truth = truth[truth[key].isin(labelled[key])]
    tables = {"ego": poses, "truth": truth, "labelled": labelled}
    for name in ("camera", "radar", "lidar"):
        setup, habit = draw_sensor(rng, time_only or rng.random() < 0.6, tracked and name == "camera")
        if name == "lidar":  # so that the vote has no blind spot
            setup.pop("field_of_view", None)
        rig["sensors"][name] = setup
        tables[name] = object_table(rng, ego, others, setup, habit)
    if all(one.kind == "car" for one in others):  # a car is taken to have the size that they are drawn with
        tables["radar"] = tables["radar"].drop(columns=["length", "width"])
    if rng.random() < 0.3:
        tables = {name: with_timestamps(table) if "time" in table else table for name, table in tables.items()}
    coverage = {"truth": tables["labelled"]} if tracked or not time_only else None
    sensors = {name: tables[name] for name in rig["sensors"]}
    return Log(tables["ego"], tables["truth"], sensors, coverage=coverage, rig=rig)


@pytest.mark.parametrize("seed", [*range(20), 114, 116])  # in the last two, a first report comes almost a period late
def test_a_faultless_log_has_no_errors_and_raises_no_doubt(seed):
    summary = judged(draw_log(seed))
    assert summary["doubts"] == []
    for name, view in summary["sensors"].items():
        assert errors(view) == (0, 0, 0, 0), name
        assert objects(view)[1:] == (0, 0), name
    assert errors(summary["fusion"]) == (0, 0, 0, 0)
    lidar = summary["sensors"]["lidar"]
    assert objects(lidar)[0] == 7 * lidar["frames"] >= 6 * summary["frames"]
