"""Precision, recall and AP against brute force. benchmarks/average_precision.py checks them against nuScenes' kit."""

import numpy as np
import pandas as pd
import pytest

from duecare import Log
from duecare.validation.statistics import ranking
from duecare.validation.statistics.ranking import Ranking
from tests.validation.quick import judged

REACH = {"car": 50, "pedestrian": 40, "traffic_cone": 30}


def ego(drives, frames):
    return pd.DataFrame(
        [{"drive": drive, "frame": n, "time": n / 10, "speed": 0.0} for drive in drives for n in range(frames)]
    )


def random_log(rng):
    """Crowded, with duplicates, wrong kinds and tied scores."""
    frames = ego("ab", 6)
    truth = frames.loc[frames.index.repeat(25), ["drive", "frame"]].reset_index(drop=True)
    truth = truth.assign(x=rng.uniform(5, 55, 300), y=rng.uniform(-6, 6, 300), kind=rng.choice(list(REACH), 300))
    seen = truth.iloc[np.sort(rng.integers(300, size=500))].reset_index(drop=True)
    seen[["x", "y"]] += rng.normal(0, 0.7, (500, 2))
    seen.loc[rng.random(500) < 0.1, "kind"] = "car"
    seen["score"] = rng.random(500).round(2)
    return Log(frames, truth.assign(vx=0.0, vy=0.0), {"lidar": seen.assign(vx=0.0, vy=0.0)})


def nuscenes_ap(log, kind, near=0, far=np.inf):
    def within(table):
        distance = np.hypot(table.x, table.y)
        return list(table[(table.kind == kind) & (distance >= near) & (distance < min(far, REACH[kind]))].itertuples())

    truth = within(log.truth)
    found = sorted(within(log.sensors["lidar"]), key=lambda row: (row.score, row.Index), reverse=True)
    values = []
    for metres in (0.5, 1, 2, 4):
        free = list(truth)
        hits = []
        for row in found:
            same_frame = [one for one in free if (one.drive, one.frame) == (row.drive, row.frame)]
            apart = {one: np.hypot(one.x - row.x, one.y - row.y) for one in same_frame}
            if apart and min(apart.values()) < metres:
                free.remove(min(apart, key=apart.get))
            hits.append(len(truth) - len(free))
        hits = np.array(hits)
        curve = np.interp(np.linspace(0, 1, 101), hits / len(truth), hits / np.arange(1, len(hits) + 1), right=0)
        values.append(np.clip(curve[11:] - 0.1, 0, None).mean() / 0.9)
    return np.mean(values)


@pytest.mark.parametrize("seed", range(2))
def test_nuscenes_rule_against_brute_force(seed):
    log = random_log(np.random.default_rng(seed))
    found = judged(log, ap_rule="nuscenes")["sensors"]["lidar"]
    expected = {kind: nuscenes_ap(log, kind) for kind in REACH}
    assert {row["value"]: row["ap"] for row in found["by_object"]["class"]} == pytest.approx(expected)
    assert found["objects"]["ap"] == pytest.approx(sum(expected.values()) / 10)
    by_range = {row["value"]: row["ap"] for row in found["by_object"]["range"]}
    assert by_range["10–20 m"] == pytest.approx(np.mean([nuscenes_ap(log, kind, 10, 20) for kind in REACH]))
    cars = judged(log, ap_rule="nuscenes", kinds=["car"])["sensors"]["lidar"]
    assert cars["objects"]["ap"] == pytest.approx(expected["car"])


def test_figures_through_the_gate_by_hand():
    still = {"drive": "a", "frame": 0, "y": 0.0, "vx": 0.0, "vy": 0.0}
    truth = pd.DataFrame({**still, "x": [8.0, 25, 45, 90], "kind": ["car", "car", "car", "truck"]})
    seen = pd.DataFrame({**still, "x": [8.0, 15, 25, 45], "kind": "car", "score": [0.9, 0.8, 0.7, 0.2]})
    log = Log(ego("a", 2), truth, {"scored": seen, "plain": seen.drop(columns="score")})
    sensors = judged(log, thresholds={"scored": 0.5})["sensors"]

    def figures(row):
        return row["precision"], row["recall"], row["ap"]

    assert figures(sensors["scored"]["objects"]) == pytest.approx((2 / 3, 2 / 4, (1 + 3 / 4 + 3 / 4) / 4))
    assert figures(sensors["plain"]["objects"]) == (3 / 4, 3 / 4, None)
    rows = {row["value"]: figures(row) for rows in sensors["scored"]["by_object"].values() for row in rows}
    assert rows["car"] == pytest.approx((2 / 3, 2 / 3, (1 + 3 / 4 + 3 / 4) / 3))
    assert (rows["truck"], rows["10–20 m"], rows["30–50 m"]) == ((None, 0, 0), (0, None, None), (None, 0, 1))


@pytest.mark.parametrize("scale", [lambda x: x, lambda x: 1 / (1 + np.exp(-4 * x))], ids=["logits", "saturated"])
def test_the_histogram_is_small_and_within_a_thousandth(scale, monkeypatch):
    rng = np.random.default_rng(0)
    matched = rng.random((40, 5000, 1)) < 0.3
    scores = scale(rng.normal(2 * matched[..., 0], 1))

    def total(drives):
        found = Ranking.of("none", 0, scores[0, :0], matched[0, :0])
        for drive in drives:
            found += Ranking.of(str(drive), 2000, scores[drive], matched[drive])
        return found

    pooled = total(range(40))
    joined = total(range(39, 20, -1))
    joined += total(range(21))
    assert len(pooled.histogram) + pooled.kept_rows < scores.size / 5
    assert (joined.area(), joined.nuscenes_ap()) == (pooled.area(), pooled.nuscenes_ap())
    monkeypatch.setattr(ranking, "_MOST_KEPT", np.inf)
    exact = total(range(40))
    assert (pooled.area(), pooled.nuscenes_ap()) == pytest.approx((exact.area(), exact.nuscenes_ap()), abs=1e-3)
