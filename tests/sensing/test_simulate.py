import json

import numpy as np
import pandas as pd
import pytest

from duecare import validate
from duecare.sensing.simulate import simulate_log


@pytest.fixture(scope="module")
def tracks():
    """Northward at 20 m/s, behind a car whose distance swings between 15 and 65 m."""
    time = np.arange(3000) / 10
    common = {"drive": "01", "time": time, "kind": "car", "x": 5.0, "heading": np.pi / 2, "vx": 0.0}
    ego = pd.DataFrame(common | {"id": 0, "y": 20 * time, "vy": 20.0})
    ahead = pd.DataFrame(
        common | {"id": 1, "y": 20 * time + 40 + 25 * np.sin(time / 5), "vy": 20 + 5 * np.cos(time / 5)}
    )
    return pd.concat([ego, ahead]).assign(length=4.5, width=1.8)


def test_a_simulated_log_validates_and_says_that_it_is_simulated(tracks, tmp_path):
    simulate_log(tracks, tmp_path / "log")
    summary = validate(tmp_path / "log", out=tmp_path / "out", workers=1)
    assert summary == json.loads((tmp_path / "out" / "summary.json").read_text())
    assert summary["simulated"] and 'class="badge"' in (tmp_path / "out" / "report.html").read_text()
    first = pd.read_csv(tmp_path / "log" / "truth.csv").iloc[0]
    assert [first.x, first.y, first.vx, first.vy] == pytest.approx([40, 0, 25, 0])
    camera = summary["sensors"]["camera"]
    assert camera["error"]["longitudinal"]["median"] == pytest.approx(0.6745 * 0.04, rel=0.1)
    assert summary["fusion"]["either"]["count"] < camera["either"]["count"]


def test_the_seed_settles_the_log(tracks, tmp_path):
    for name, seed in (("a", 1), ("b", 1), ("c", 2)):
        simulate_log(tracks, tmp_path / name, seed)
    a, b, c = ((tmp_path / name / "sensors" / "lidar.csv").read_bytes() for name in "abc")
    assert a == b != c
