import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from duecare.core.errors import InputError
from duecare.datasets.logs.conventions.per_drive import checked
from duecare.datasets.logs.formats import open_log
from duecare.validation.run import validate_log
from duecare.validation.settings import ValidationSettings

FRAMES = np.arange(120)


def traffic(drive, seed, cars=6):
    rng, time = np.random.default_rng(seed), FRAMES / 10
    tracks = [
        {"x": rng.uniform(-40, 60) + rng.uniform(-8, 8) * time, "y": 3.5 * rng.integers(-3, 4)} for _ in range(cars)
    ]
    return pd.concat([pd.DataFrame({"drive": drive, "frame": FRAMES, **track}) for track in tracks], ignore_index=True)


TRUTH = pd.concat([traffic("a", 0), traffic("b", 1)], ignore_index=True)


def noisy(table, seed=0, noise=0.15):
    rng = np.random.default_rng(seed)
    return table.assign(x=table.x + rng.normal(0, noise, len(table))).sample(frac=0.9, random_state=seed)


def from_one(table):
    return table.assign(frame=table.frame + 1).query("frame < 120")


@pytest.fixture
def read(tmp_path):
    def read(radar, truth=TRUTH):
        (tmp_path / "sensors").mkdir(exist_ok=True)
        ego = pd.concat(pd.DataFrame({"drive": d, "frame": FRAMES, "time": FRAMES / 10, "speed": 20}) for d in "ab")
        for name, table in {"ego": ego, "truth": truth, "sensors/radar": radar}.items():
            table.to_csv(tmp_path / f"{name}.csv", index=False)
        return [warning for drive in open_log(tmp_path) for warning in drive.warnings]

    return read


def test_the_truth_as_a_sensor_is_faultless(read, tmp_path):
    assert read(TRUTH) == []
    row = validate_log(open_log(tmp_path), ValidationSettings()).summary["sensors"]["radar"]
    assert row["objects"]["missed"] == row["objects"]["false_positive"] == row["error"]["longitudinal"]["p95"] == 0


def test_frames_numbered_from_one(read, tmp_path):
    with pytest.raises(InputError, match=r"radar\.csv, field 'frame'.*radar seems to number frames from 1"):
        read(from_one(noisy(TRUTH)))
    with pytest.raises(InputError, match="the truth seems to number frames from 1"):
        read(noisy(TRUTH), from_one(TRUTH))
    with pytest.raises(InputError, match="may number frames from 1"):
        read(TRUTH.assign(frame=TRUTH.frame + 1))
    (tmp_path / "log.json").write_text(json.dumps({"format_version": 1, "aligned": ["radar"]}))
    assert read(from_one(TRUTH)) == []


def test_one_steady_car_tells_numbering_from_bias(read):
    truth = traffic("a", 3, cars=1).assign(x=80 - FRAMES / 2)
    assert read(truth.assign(x=truth.x + 0.5), truth) == []
    with pytest.raises(InputError, match="from 1"):
        read(from_one(truth), truth)


def test_a_late_sensor_is_judged_with_a_warning(read):
    assert "Check the timing" in read(pd.concat([TRUTH.query("frame == 0"), from_one(TRUTH)]))[0]


@pytest.mark.parametrize("seed", range(8))
def test_errors_raise_no_alarm(read, seed):
    rng = np.random.default_rng(seed)
    truth = pd.concat([traffic("a", 10 + seed, cars=1 + seed), traffic("b", 30 + seed)], ignore_index=True)
    seen = truth.assign(x=truth.x * rng.uniform(0.8, 1.2) + rng.uniform(-3, 3), y=truth.y + rng.uniform(-1, 1))
    clutter = truth.assign(x=rng.uniform(-50, 80, len(truth)), y=rng.uniform(-12, 12, len(truth)))
    assert read(noisy(seen, seed, rng.uniform(0, 2)).query("frame > 0"), truth) == []
    assert read(clutter, truth) == []


def test_drives_that_do_not_match(read):
    with pytest.raises(InputError, match="in drive a fit the truth of drive b"):
        read(noisy(TRUTH).replace({"drive": {"a": "b", "b": "a"}}))
    with pytest.raises(InputError, match="no better than chance"):
        read(traffic("a", 7))
    with pytest.raises(InputError, match="expected a drive of the ego table"):
        read(traffic("c", 0))
    assert "The truth has no rows for drive b" in read(TRUTH, traffic("a", 0))[0]


@pytest.mark.parametrize(("name", "sensor"), [("kitti", "lidar_pointrcnn"), ("nuscenes_log", "camera_fastbev")])
def test_real_logs_pass_until_they_are_renumbered(data, name, sensor):
    log = open_log(data / name)
    drives = {drive.name: drive for drive in log}
    assert not any("timing" in warning for drive in drives.values() for warning in drive.warnings)
    for drive in drives.values():
        seen = drive.sensors[sensor].eval("step = step + 1").query(f"step < {len(drive.ego)}")
        late = replace(log, sensors=(sensor,), read={drive.name: replace(drive, sensors={sensor: seen})}.get)
        with pytest.raises(InputError, match="from 1"):
            checked(late, lambda *_: data, ()).read(drive.name)
