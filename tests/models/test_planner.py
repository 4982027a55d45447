import numpy as np
import pytest

from duecare.actions import decode, space
from duecare.actions.mask import expand
from duecare.envs.settings import SimSettings
from duecare.models.baselines import Idm, Random
from duecare.models.planner import Planner
from tests.envs.staging import finish, started


def test_the_planner_scores_exactly_the_allowed_actions_and_takes_the_best():
    simulator = started("exit", 20, traffic="worst")
    simulator.step(np.zeros(20, int), 80)
    planner = Planner(simulator.settings)
    scores = planner.scores(simulator.scenes, simulator.masks)
    np.testing.assert_array_equal(np.isfinite(scores), expand(simulator.masks))
    chosen = planner.act(simulator.scenes, simulator.masks, simulator.observations)
    np.testing.assert_array_equal(scores[np.arange(20), chosen], scores.max(axis=1))


def test_a_score_is_the_mean_reward_that_the_simulator_pays():
    simulator = started("highway", 1, vehicles=1)
    action = space.encode(10, space.FIRST_SPEED, 3, 0)
    score = Planner(simulator.settings).scores(simulator.scenes, simulator.masks)[0, action]
    np.testing.assert_allclose(score, simulator.step([action], 100)[0] / 10, rtol=0.1)


@pytest.mark.parametrize("speed", [0.0, 2.0])
def test_a_car_that_stops_is_not_scored_for_a_lateral_move_that_it_cannot_make(speed):
    simulator = started("highway", 1, vehicles=1, reward={"lane_keeping": 30, "speed": 0, "accel": 0, "jerk": 0})
    ego = simulator.state.bodies[0, 0]
    ego["d"] += 1.2
    ego["speed"] = speed
    simulator.state.drivers[0, 0]["aim"] = ego["d"]
    simulator.restart(0)
    action = space.encode(9, space.FIRST_SPEED, 2, 2)
    score = Planner(simulator.settings).scores(simulator.scenes, simulator.masks)[0, action]
    assert score < -5
    np.testing.assert_allclose(score, simulator.step([action], 100)[0] / 10, rtol=0.25)


def test_on_an_empty_road_the_planner_keeps_its_lane_and_makes_for_the_limit():
    simulator = started("highway", 1, vehicles=1)
    chosen = decode(Planner(simulator.settings).act(simulator.scenes, simulator.masks, simulator.observations)[0])
    assert chosen.lateral == 9 and chosen.longitudinal >= space.AT_THE_LIMIT


def test_planner_and_idm_make_their_exit_and_beat_random():
    random = finish(started("exit", 20), Random())["rewards"].sum()
    for policy in (Planner(SimSettings()), Idm()):
        assert finish(started("exit", 10, vehicles=1), policy)["success"].mean() >= 0.8
        assert finish(started("exit", 20), policy)["rewards"].sum() > random / 2


@pytest.mark.parametrize(
    "scenario", ["exit", "merge", "two-way", "junction", "signal", "roundabout", "crossing", "occlusion"]
)
def test_the_planner_reaches_its_goal_by_the_rules_without_the_shields_help(scenario):
    episodes = finish(started(scenario, 8), Planner(SimSettings()), ticks=1)
    assert episodes["success"].sum() >= 7
    assert not episodes["ran_red"].any()
    assert episodes["interventions"].sum() < 0.005 * episodes["ticks"].sum()


@pytest.mark.parametrize("scenario", ["merge", "two-way", "signal"])
def test_dropping_costly_actions_early_never_drops_the_best(scenario):
    simulator, planner = started(scenario, 6), Planner(SimSettings())
    for _ in range(20):
        chosen = planner.act(simulator.scenes, simulator.masks, simulator.observations)
        scores = planner.scores(simulator.scenes, simulator.masks)
        np.testing.assert_array_equal(scores[np.arange(6), chosen], scores.max(axis=1))
        simulator.step(chosen, 10)


@pytest.mark.parametrize(("oncoming_at", "pulls_out"), [(650.0, True), (250.0, False)])
def test_the_planner_overtakes_only_if_it_can_finish(oncoming_at, pulls_out):
    simulator = started("two-way", 1, vehicles=4)
    bodies = simulator.state.bodies[0]
    bodies["s"] = bodies["s"][0] + np.array([0.0, 22.0, -200.0, oncoming_at])
    bodies["speed"][:2] = 6.0
    simulator.step([space.encode(9, space.FIRST_SPEED + 3)], 1)
    chosen = Planner(simulator.settings).act(simulator.scenes, simulator.masks, simulator.observations)
    assert (decode(chosen[0]).lateral // space.LANE_POSITIONS > space.OWN_LANE) == pulls_out
