"""The parking lot and the residential street."""

import numpy as np
import pytest

from duecare.actions import space
from duecare.core.clock import TICK
from duecare.envs.settings import SimSettings
from duecare.envs.sim.open_ground.grip import within_limits
from duecare.envs.sim.reward import RewardTerm
from duecare.envs.sim.simulator import Simulator
from duecare.envs.sim.state import AUTOPILOT, EGO
from duecare.envs.sim.tracks import TrackRecorder
from duecare.models.baselines import Idm, Random
from duecare.models.planner import Planner
from duecare.rss import Params
from duecare.rss.conditions import with_grip
from duecare.rss.response import Rule
from duecare.rss.unstructured.trajectory_sets import advance
from tests.envs.staging import finish
from tests.rss.test_unstructured import mover

BOTH = pytest.mark.parametrize("scenario", ["parking", "crossing"])
CENTRE = space.OWN_LANE * space.LANE_POSITIONS + space.CENTRE


def started(scenario, worlds, **settings):
    """The first seeds that are on open ground."""
    simulator, seeds = Simulator(scenario, worlds, SimSettings(**settings)), iter(range(10_000))
    for world in range(worlds):
        while not simulator.episodes["on_open_ground"][world]:
            simulator.reset(world, next(seeds))
    return simulator


@BOTH
@pytest.mark.parametrize("condition", ["dry", "icy"])
def test_nobody_collides_under_the_shield(scenario, condition):
    episodes = finish(started(scenario, 16, traffic="worst", condition=condition), Random())
    assert not episodes["collided"].any() and not episodes["traffic_collisions"].any()
    assert episodes["distance"].mean() > 40 and episodes["interventions"].all()


@BOTH
def test_without_the_shield_the_ego_collides_and_is_blamed(scenario):
    episodes = finish(started(scenario, 16, traffic="worst", shield=False), Random())
    assert episodes["at_fault"].sum() >= 4
    assert not episodes["other_at_fault"].any()


@BOTH
def test_among_the_reckless_the_ego_is_never_responsible(scenario):
    episodes = finish(started(scenario, 24, traffic="reckless"), Random())
    assert episodes["collided"].any() and not episodes["at_fault"].any()
    assert (episodes["other_at_fault"] == episodes["collided"]).all()


@BOTH
@pytest.mark.parametrize("policy", [Idm(), Planner(SimSettings())], ids=["idm", "planner"])
def test_good_drivers_arrive(scenario, policy):
    episodes = finish(started(scenario, 20), policy)
    assert episodes["success"].mean() >= 0.95
    assert not episodes["collided"].any() and not episodes["traffic_collisions"].any()


def test_harsh_traffic_does_not_jam_the_parking_lot():
    episodes = finish(started("parking", 20, traffic="worst"), Idm())
    assert episodes["success"].mean() >= 0.9


@pytest.mark.parametrize("grip", [9.81, 2.94])
def test_no_steering_and_no_pedal_takes_a_car_past_the_grip_or_keeps_it_from_braking(grip):
    random = np.random.default_rng(0)
    params = with_grip(Params(accel_max=6, lat_jerk_max=20, curvature_rate_max=0.5, yaw_rate_max=2), grip / 9.81)
    car, centres = mover(params=params), []
    for _ in range(150):
        pedal, wheel = random.choice([-20.0, 20.0], p=[0.3, 0.7]), random.choice([-1.0, 0.0, 1.0])
        for _ in range(random.integers(1, 15)):
            accel, turn = within_limits(car, pedal, wheel, grip)
            assert pedal > 0 or accel <= -params.brake_min
            advance(car, accel, turn, TICK)
            centres.append(complex(car["x"], car["y"]))
    assert 0.9 * grip < np.abs(np.diff(centres, 2)).max() / TICK**2 <= grip


@BOTH
def test_tracks_keep_to_the_limits_on_steering_and_agree_with_their_velocities(scenario):
    simulator, policy = started(scenario, 1, traffic="worst"), Random()
    recorder, rules = TrackRecorder(simulator), set()
    for _ in range(500):
        recorder.capture(0)
        simulator.step(policy.act(simulator.scenes, simulator.masks, simulator.observations), 1)
        rules |= set(simulator.state.boxes["accel_rule"][0])
    assert Rule.OPEN_GROUND in rules
    for _, car in recorder.table(0, "a").drop_duplicates(["time", "id"]).query("kind == 'car'").groupby("id"):
        position, velocity = (car[names].to_numpy() for names in (["x", "y"], ["vx", "vy"]))
        moves, turns = np.diff(position, axis=0), np.diff(np.unwrap(car["heading"]))
        np.testing.assert_allclose(moves, (velocity[1:] + velocity[:-1]) / 2 * TICK, atol=0.011)
        assert (abs(turns) <= np.minimum(0.6 * TICK, 0.201 * np.hypot(*moves.T)) + 1e-9).all()


def test_a_lateral_goal_is_reached_by_steering():
    simulator = started("crossing", 1, vehicles=1)
    simulator.ground.movers["y"][0, 1:] += 500  # nobody is in the way
    for _ in range(14):
        simulator.step([space.encode(CENTRE + 1, space.AT_THE_LIMIT)], 10)
    scene = simulator.scenes[0]
    assert scene["ego"]["d"] == pytest.approx(scene["lane_width"] / 4, abs=0.1)


@pytest.mark.parametrize(
    ("action", "gives_way"),
    [(AUTOPILOT, True), (space.encode(CENTRE, space.AT_THE_LIMIT, aggressiveness=space.Aggressiveness.FIRM), False)],
)
def test_the_ego_is_told_to_wait_for_a_pedestrian_and_pays_if_it_does_not(action, gives_way):
    simulator = started("crossing", 1, vehicles=1)
    movers, plan = simulator.ground.movers[0], simulator.ground.plans[0, 1]
    movers["y"][2:] += 500
    simulator.episodes["obstacles"] = simulator.ground.site["obstacle_count"] = 0
    x, y = movers["x"][EGO] + 7, movers["y"][EGO]
    movers["x"][1], movers["y"][1], movers["heading"][1], movers["speed"][1] = x, y - 6, np.pi / 2, 1.2
    plan["to_x"], plan["to_y"], simulator.state.drivers["random_until"][0, 1] = x, y + 6, 1000
    simulator.step([action], 3)
    assert simulator.scenes["must_stop"][0] and x - 4 < simulator.scenes["stop_at"][0] < x - 1
    simulator.step([action], 40)
    assert (simulator.episodes["rewards"][0, RewardTerm.RULES] == 0) == gives_way
    assert movers["x"][EGO] < x - 3 or not gives_way


def test_an_episode_depends_on_its_seed_alone_in_a_batch_that_mixes_lanes_and_open_ground():
    mixed, alone = (Simulator("crossing", worlds, SimSettings(traffic="worst")) for worlds in (9, 1))
    for world in range(9):
        mixed.reset(world, world)
    mixed.step(np.full(9, AUTOPILOT), 100)
    assert 0 < mixed.episodes["on_open_ground"].sum() < 9
    for seed in range(9):
        alone.reset(0, seed)
        alone.step([AUTOPILOT], 100)
        assert alone.state.rectangles[0].tolist() == mixed.state.rectangles[seed].tolist()
        assert (alone.observations[0] == mixed.observations[seed]).all()
