import json

import numpy as np
import pandas as pd
import pytest

from duecare.core.errors import InputError
from duecare.datasets.logs.formats import open_log
from duecare.validation.run import validate_log
from duecare.validation.settings import ValidationSettings
from tests.validation.object_table import object_table


@pytest.fixture
def log(tmp_path):
    """At 20 m/s along y = `y(x)`, 30 m behind a car that is parked in the left of two lanes."""

    def bound(y):
        return [{"x": x, "y": y, "z": 0} for x in (-50, 400)]

    lanes = {k: {"left_lane_boundary": bound(4 * k + 2), "right_lane_boundary": bound(4 * k - 2)} for k in (0, 1)}
    lanes[0]["left_neighbor_id"], lanes[1]["right_neighbor_id"] = 1, 0
    (tmp_path / "map.json").write_text(json.dumps({"lane_segments": lanes}))
    (tmp_path / "sensors").mkdir()

    def validate(y, on_map=True):
        frame = np.arange(100)
        x, rows = 2.0 * frame, {"drive": "a", "frame": frame}
        heading = np.arctan(np.gradient(y(x), x))
        pd.DataFrame(rows | {"time": frame / 10, "x": x, "y": y(x), "heading": heading}).to_csv(
            tmp_path / "ego.csv", index=False
        )
        offset = (30 + 1j * (4 - y(x))) * np.exp(-1j * heading)
        objects = pd.DataFrame(rows | {"x": offset.real, "y": offset.imag, "vx": 0, "vy": 0})
        for name in ("truth.csv", "sensors/lidar.csv"):
            objects.to_csv(tmp_path / name, index=False)
        return validate_log(open_log(tmp_path, None, tmp_path / "map.json" if on_map else None), ValidationSettings())

    return validate


def test_the_lane_is_the_maps_through_a_change_of_lane(log, tmp_path):
    def changing(x):
        return 2 + 2 * np.tanh((x - 100) / 15)

    mapped, driven = log(changing), log(changing, on_map=False)
    objects = object_table(open_log(tmp_path, None, tmp_path / "map.json"), ValidationSettings())
    assert objects["d"].drop(50).tolist() == pytest.approx([4] * 50 + [0] * 49, abs=0.1)
    lane_width = open_log(tmp_path, None, tmp_path / "map.json").read("a").path(3.5).lane_width
    assert lane_width.tolist() == pytest.approx([4] * 100)
    dangerous = [result.evidence.totals.worst_drives.items[0].vote.truth > 0 for result in (driven, mapped)]
    first = [frames.argmax() for frames in dangerous]
    assert first[0] + 5 < first[1] < 50 and dangerous[1][first[1] :].all()


def test_leaving_the_map_is_said_and_a_map_of_elsewhere_refused(log):
    assert any(
        "off the map" in text for text in log(lambda x: -(np.maximum(x - 100, 0) ** 2) / 200).summary["warnings"]
    )
    with pytest.raises(InputError, match="never on this map"):
        log(lambda x: 0 * x + 500)
