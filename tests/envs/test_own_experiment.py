"""Other forms of action, a reward of one's own, and the road users in metres."""

import re

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

import duecare
from duecare import InputError
from duecare.actions import decode, space
from duecare.envs.sim.observation import CAR_FEATURES, EGO_FEATURES
from tests.docs.manual import ROOT
from tests.envs.test_conventions import CRUISE, recording


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("actions", ["factored", "continuous"])
def test_check_env_is_clean(actions):
    check_env(gym.make("duecare/Highway-v0", actions=actions).unwrapped, skip_render_check=True)


def test_factored_actions_are_the_discrete_ones():
    flat, factored = (gym.make("duecare/Exit-v0", actions=form, traffic="worst") for form in ("discrete", "factored"))
    flat.reset(seed=0)
    factored.reset(seed=0)
    for action in np.random.default_rng(0).integers(space.COUNT, size=15):
        *expected, info = flat.step(action)
        *got, factored_info = factored.step(np.array(decode(action)))
        np.testing.assert_equal(got, expected)
        assert tuple(factored_info["action"]) == decode(info["action"])
        in_use = np.array([decode(allowed) for allowed in np.flatnonzero(info["action_mask"])])
        masks = [np.isin(np.arange(size), column) for size, column in zip(space.SHAPE, in_use.T, strict=True)]
        np.testing.assert_array_equal(factored.unwrapped.action_masks(), np.concatenate(masks), strict=True)


@pytest.mark.parametrize("scenario", ["Highway", "Parking"])
def test_continuous_actions_mean_along_and_across(scenario):
    def ego_after(*actions):
        env = gym.make(f"duecare/{scenario}-v0", actions="continuous", vehicles=1, shield=False)
        env.reset(seed=0)
        for action in actions:
            env.step(action)
        return env.unwrapped.scene["ego"]

    go = (0.5, 0.0)
    ahead = ego_after(go)
    assert ahead["speed"] - ego_after()["speed"] == pytest.approx(0.5 * ahead["rss"]["accel_max"])
    assert ego_after(go, (0, 0))["speed"] == pytest.approx(ahead["speed"])
    assert ego_after(go, (-0.2, 0))["speed"] == pytest.approx(ahead["speed"] - 0.2 * ahead["rss"]["brake_min"])
    right, straight, left = (ego_after(go, *[(0, across)] * 3)["d"] for across in (-1, 0, 1))
    assert right + 0.05 < straight < left - 0.05


@pytest.mark.parametrize("scenario", ["Highway", "TwoWay", "Junction", "Crossing", "Parking"])
def test_the_shield_holds_for_wild_continuous_actions(scenario):
    envs = gym.make_vec(f"duecare/{scenario}-v0", 8, actions="continuous", traffic="worst")
    envs.reset(seed=0)
    random = np.random.default_rng(0)
    infos = [envs.step(random.normal((0.7, 0.0), 1.0, (8, 2)))[4] for _ in range(40)]
    assert not any(info["collided"].any() for info in infos)
    assert sum(info["shield_ticks"].sum() for info in infos) > 20


@pytest.mark.parametrize(
    ("actions", "action"),
    [("factored", [16, 0, 0, 0]), ("factored", 7), ("factored", [1.0] * 4), ("continuous", [np.nan, 0]), ("box", 0)],
)
def test_what_is_no_action_is_refused(actions, action):
    with pytest.raises(InputError, match="actions': expected"):
        env = gym.make("duecare/Highway-v0", actions=actions).unwrapped
        env.reset(seed=0)
        env.step(action)


def test_a_reward_function_is_asked_about_each_step_but_no_reset():
    envs = gym.make_vec("duecare/Exit-v0", 2, reward=lambda terms, info: info["speed"] + terms["comfort"])
    envs.reset(seed=0)
    done = np.zeros(2, bool)
    resets = 0
    for _ in range(50):
        _, rewards, terminated, truncated, info = envs.step([CRUISE] * 2)
        assert rewards == pytest.approx((info["speed"] + info["reward_terms"]["comfort"]) * ~done)
        resets += done.sum()
        done = terminated | truncated
    assert resets

    env = gym.make("duecare/Exit-v0", reward=lambda terms, info: None)
    env.reset(seed=0)
    with pytest.raises(InputError, match=r"reward.*finite number, got None"):
        env.step(CRUISE)


@pytest.mark.parametrize("scenario", ["exit", "parking", "recording"])
def test_road_users_are_the_evaluated_tracks_at_that_tick(scenario, tmp_path):
    scenario = recording(tmp_path) if scenario == "recording" else scenario
    tracks = duecare.evaluate(lambda *_: CRUISE, scenario, episodes=1, tracks=True, workers=1).tables["tracks"]
    env = gym.make("duecare/Replay-v0", scenario=scenario, ticks_per_step=1)
    env.reset(seed=0)
    for _ in range(20):
        env.step(CRUISE)
    columns = ["time", "id", "x", "y", "heading", "vx", "vy", "length", "width"]
    now = env.unwrapped.road_users()
    np.testing.assert_allclose(now[columns], tracks.loc[tracks["time"] == 2.0, columns], atol=1e-4)
    assert now["id"][0] == 0 and np.hypot(now["vx"], now["vy"])[1:].max() > 1


@pytest.mark.parametrize("scenario", ["exit", "junction", "parking"])
@pytest.mark.parametrize(("actions", "action"), [("factored", (13, 2, 1, 2)), ("continuous", (0.3, 0.2))])
def test_evaluate_holds_an_action_as_the_environment_does(scenario, actions, action):
    keywords = {"actions": actions, "ticks_per_step": 7, "traffic": "worst"}
    result = duecare.evaluate(lambda *_: action, scenario, episodes=1, tracks=True, workers=1, **keywords)
    env = gym.wrappers.RecordEpisodeStatistics(gym.make("duecare/Replay-v0", scenario=scenario, **keywords))
    _, info = env.reset(seed=0)
    while "episode" not in info:
        info = env.step(action)[4]
    row = result.tables["episodes"].iloc[0]
    assert (row["decisions"], row["return"]) == (info["episode"]["l"], pytest.approx(info["episode"]["r"]))
    assert result.tables["tracks"]["time"].nunique() == row["ticks"] + 1


def test_the_report_plays_a_held_continuous_action(tmp_path):
    keywords = {"actions": "continuous", "ticks_per_step": 10, "episodes": 1, "workers": 1, "vehicles": 2}
    duecare.evaluate(lambda *_: (1.0, 0.0), "merge", out=tmp_path, **keywords)
    assert "decides every 1 s" in (tmp_path / "report.html").read_text()
    with pytest.raises(InputError, match="two finite numbers"):
        duecare.evaluate(lambda *_: CRUISE, "merge", **keywords)
    with pytest.raises(InputError, match="none is given"):
        duecare.evaluate("planner", "merge", **keywords)


@pytest.mark.parametrize("actions", ["discrete", "factored", "continuous"])
@pytest.mark.parametrize("name", ["planner", "idm"])
def test_an_expert_reaches_the_exit_in_each_form(name, actions):
    expert = duecare.load_policy(name)
    envs = gym.make_vec("duecare/Exit-v0", 6, actions=actions, vehicles=8)
    single = gym.make("duecare/Exit-v0", actions=actions, vehicles=8)
    envs.reset(seed=0)
    observation, info = single.reset(seed=0)
    np.testing.assert_equal(expert.act(single), expert.act(envs)[0])
    assert expert.act(single) in single.action_space
    if actions == "discrete":
        assert expert(observation, info["action_mask"]) == expert.act(single)
    assert sum(envs.step(expert.act(envs))[4]["success"].sum() for _ in range(45)) >= 4  # IDM misses some


def test_the_manual_lists_each_feature_in_its_place():
    features = [re.sub(r"_[+-]\d", "", name) for name in (*EGO_FEATURES, *CAR_FEATURES)]
    listed = set()
    for first, names in re.findall(r"^\| (\d+) \| (`.*?`) \|", (ROOT / "docs/environments.md").read_text(), re.M):
        names = re.findall(r"\w+", names)
        assert features[int(first) : int(first) + len(names)] == names
        listed.update(names)
    assert listed == set(features)
