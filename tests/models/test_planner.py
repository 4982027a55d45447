import numpy as np

from duecare.actions import decode, space
from duecare.actions.mask import expand
from duecare.envs.settings import SimSettings
from duecare.envs.simulator import Simulator
from duecare.models.baselines import Idm, Random
from duecare.models.planner import Planner


def started(scenario, worlds, **settings):
    simulator = Simulator(scenario, worlds, SimSettings(**settings))
    for world in range(worlds):
        simulator.reset(world, world)
    return simulator


def finish(simulator, policy):
    episodes = simulator.episodes
    while not (episodes["terminated"] | episodes["truncated"]).all():
        simulator.step(policy.act(simulator.scenes, simulator.masks, simulator.observations), 5)
    return episodes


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


def test_on_an_empty_road_the_planner_keeps_its_lane_and_makes_for_the_limit():
    simulator = started("highway", 1, vehicles=1)
    chosen = decode(Planner(simulator.settings).act(simulator.scenes, simulator.masks, simulator.observations)[0])
    assert chosen.lateral == 9 and chosen.longitudinal >= space.AT_THE_LIMIT


def test_planner_and_idm_make_their_exit_and_beat_random():
    random = finish(started("exit", 20), Random())["rewards"].sum()
    for policy in (Planner(SimSettings()), Idm()):
        assert finish(started("exit", 10, vehicles=1), policy)["success"].mean() >= 0.8
        assert finish(started("exit", 20), policy)["rewards"].sum() > random / 2
