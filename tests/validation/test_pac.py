"""Logs whose regret is known by reasoning. The ego drives at 20 m/s, which is then its speed limit."""

import numpy as np
import pandas as pd
import pytest

from duecare import InputError
from duecare.actions import space
from duecare.actions.mask import expand
from duecare.actions.scene import Scene
from duecare.datasets.logs.formats import open_log
from duecare.rss.params import Params, as_record
from duecare.rss.situation import Body
from duecare.validation.pac.regret import regret
from duecare.validation.run import validate_log
from duecare.validation.settings import ValidationSettings

FRAMES = np.arange(200)


def car(x, y=0.0, vx=0.0, frames=FRAMES):
    return pd.DataFrame({"drive": "a", "frame": frames, "x": x, "y": y, "vx": vx, "vy": 0.0})


@pytest.fixture
def measure(tmp_path):
    def measure(truth, sensor, policy="planner", **pac):
        (tmp_path / "sensors").mkdir(exist_ok=True)
        ego = pd.DataFrame({"drive": "a", "frame": FRAMES, "time": FRAMES / 1.0, "speed": 20.0})
        for name, table in {"ego": ego, "truth": truth, "sensors/one": sensor}.items():
            table.to_csv(tmp_path / f"{name}.csv", index=False)
        settings = ValidationSettings(pac={"frames": "all", "pairs": [[0.1, 0.1]]} | pac)
        result = validate_log(open_log(tmp_path), settings, policy).summary["pac"]
        return result and result["sensors"]["one"]

    return measure


def test_the_truth_has_no_regret_in_any_order_of_rows(measure):
    truth = pd.concat([car(60 + FRAMES / 4, vx=15), car(-30, vx=20), car(20, y=3.5, vx=25), car(90, y=3.5, vx=-15)])
    result = measure(truth, truth.iloc[::-1], pairs=[[0.1, 0.8], [0.1, 0.01]])
    assert (result["regret"]["max"], result["masked_in_truth"]) == (0, 0)
    assert [pair["verdict"] for pair in result["pairs"]] == ["met", "not enough data"]


def test_the_papers_stopped_car_placed_5_m_aside_changes_the_decision(measure):
    result = measure(car(150), car(150, y=5), frames=40)
    assert (result["pairs"][0]["rate"], result["verdict"]) == (1, "not met")


@pytest.mark.parametrize("sensor", [car(60), pd.concat([car(60), car(60, y=5)])], ids=["misplaced", "ghost"])
def test_braking_for_a_car_that_is_not_in_the_lane_is_regretted(measure, sensor):
    assert measure(car(60, y=5), sensor, frames=20)["pairs"][0]["rate"] == 1


def test_the_same_error_along_the_lane_costs_little(measure):
    result = measure(car(150, vx=15), car(155, vx=15), frames=40)
    assert result["pairs"][0]["count"] == 0
    slope = result["lipschitz"]["p95"]
    assert slope > 0 and result["pairs"][0]["accuracy_needed"] == pytest.approx(0.1 / (2 * slope))


def test_a_missed_danger_is_masked_in_truth_and_brief_mistakes_do_not_last(measure):
    lost = [10, 20, 21, 50, 51, 52, 53, 54]
    result = measure(car(15, vx=20), car(15, vx=20, frames=np.setdiff1d(FRAMES, lost)), pairs=[[1000, 0.05]])
    pair = result["pairs"][0]
    assert (result["masked_in_truth"], pair["count"], pair["lasting"]["count"]) == (8, 8, 3)
    assert pair["verdict"] == "not enough data"


def test_no_frames_skips_it_and_a_policy_without_q_is_refused(measure):
    assert measure(car(50), car(50), frames=0) is None
    with pytest.raises(InputError, match="Q-function"):
        measure(car(50), car(50), policy="idm")


def bodies(*rows):
    made = Body.zeros(len(rows))
    made["id"], made["s"], made["d"] = np.transpose(rows)
    made["speed"], made["direction"], made["half_length"], made["half_width"] = 20, 1, 2, 1
    made["rss"] = as_record(Params())
    return made


def road():
    scene = Scene.zeros(1)
    scene["ego"], scene["lane_width"], scene["speed_limit"] = bodies((0, 0, 0)), 3.5, 20
    scene["slow_at"], scene["stop_at"] = np.inf, 1e4
    return scene


def likes_following(car_id):
    """A Q that is 1 for falling in behind that car, and 0 for every other allowed action."""

    def q(scenes, masks):
        values = np.zeros(space.SHAPE)
        for slot in np.flatnonzero(scenes["cars"]["id"][0] == car_id):
            values[9, slot * space.GOALS_PER_CAR, 2, 1] = 1
        return np.where(expand(masks), values.ravel(), -np.inf)

    return q


@pytest.mark.parametrize("nearer_cars", [1, 12])
def test_a_named_car_is_the_same_car_in_both_states(nearer_cars):
    truth = bodies((7, 200, 7), *((20 + n, 10 + 6 * n, -7) for n in range(nearer_cars)))
    assert regret(likes_following(7), road(), truth, truth[:1]) == (0, False)


def test_an_action_that_names_a_ghost_is_not_taken_for_the_car_in_its_slot():
    def q(scenes, masks):
        return np.maximum(likes_following(7)(scenes, masks), likes_following(8)(scenes, masks))

    assert regret(q, road(), bodies((7, 200, 7)), bodies((8, 5, 7))) == (1, True)
