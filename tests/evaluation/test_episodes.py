import dataclasses

import numpy as np
import pandas as pd
import pytest

from duecare.envs.settings import SimSettings
from duecare.evaluation.comparison import compare
from duecare.evaluation.episodes import run_episodes, summarise
from duecare.evaluation.settings import EvaluationSettings
from duecare.evaluation.shown_episode import shown_episode
from duecare.models.baselines import Idm, Random
from duecare.models.planner import Planner

SETTINGS = SimSettings()
SEEDS = [7, 3, 11, 5]


@pytest.fixture(scope="module")
def idm():
    return run_episodes("exit", Idm(), SETTINGS, SEEDS)


@pytest.mark.parametrize("policy", [Idm(), Planner(SETTINGS)], ids=["idm", "planner"])
def test_an_episode_depends_neither_on_the_batch_nor_on_its_neighbours(policy):
    together = run_episodes("exit", policy, SETTINGS, SEEDS).episodes
    in_turn = run_episodes("exit", policy, SETTINGS, SEEDS[::-1], worlds=2).episodes
    assert together["seed"].tolist() == SEEDS
    pd.testing.assert_frame_equal(together, in_turn[::-1].reset_index(drop=True), check_exact=True)


def test_the_policy_decides_on_every_tick_unless_told_otherwise(idm):
    assert idm.episodes["decisions"].tolist() == idm.episodes["ticks"].tolist()
    held = run_episodes("exit", Idm(), SETTINGS, SEEDS, ticks=10).episodes
    assert held["decisions"].tolist() == np.ceil(held["ticks"] / 10).tolist()


def test_every_estimate_lies_in_its_interval_and_the_terms_add_up(idm):
    summary = summarise(idm)
    assert sum(summary["reward_terms"].values()) == pytest.approx(summary["return_mean"])
    assert summary["intervals"].pop("reward_terms").keys() == summary["reward_terms"].keys()
    bounded = {name: interval for name, interval in summary["intervals"].items() if interval}
    assert bounded.keys() >= {"collision_rate", "success_rate", "speed_mean", "accel_rms", "jerk_rms", "masked_share"}
    assert all(low <= summary[name] <= high for name, (low, high) in bounded.items())


def test_the_summary_counts_what_was_planted(idm):
    planted = idm.episodes.assign(
        collided=[True, True, False, False],
        at_fault=[True, False, False, False],
        success=[False, False, False, True],
        distance=[100.0, 400.0, 500.0, 1000.0],
        ticks=[100, 200, 300, 400],
        decisions=[100, 200, 300, 400],
        interventions=[0, 0, 20, 30],
        masked_share=[1.0, 0.5, 0.0, 0.0],
        accel_squares=1000.0,
        jerk_squares=2250.0,
    )
    summary = summarise(dataclasses.replace(idm, episodes=planted))
    expected = {"km": 2, "collisions": 2, "at_fault": 1, "success_rate": 0.25, "speed_mean": 20, "masked_share": 0.2}
    expected |= {"accel_rms": 2, "jerk_rms": 3, "intervention_share": 0.05, "collisions_per_1000_km": 1000}
    assert {name: summary[name] for name in expected} == pytest.approx(expected)


def test_the_shown_episode_of_a_random_policy_is_the_one_that_was_driven():
    drives = {}
    unshielded = SimSettings(traffic="worst", shield=False)
    result = run_episodes(
        "highway",
        Random(0),
        unshielded,
        range(8),
        worlds=3,
        on_tracks=lambda rows: drives.update({rows["drive"][0]: rows}),
    )
    episode = shown_episode(result, Random(0))
    assert episode.outcome["collided"]
    for name in ("x", "y"):
        assert episode.rectangles[name].ravel().tolist() == drives[str(episode.seed)][name].tolist()


def test_pairing_finds_a_lead_that_is_small_beside_the_spread_of_episodes(idm):
    worse = idm.episodes.assign(**{"return": idm.episodes["return"] - [0.010, 0.011, 0.012, 0.011]})
    comparison = compare({"better": idm, "worse": dataclasses.replace(idm, episodes=worse)})
    assert comparison["differences"]["worse"]["intervals"]["return_mean"] == pytest.approx([0.0097, 0.0123], abs=1e-4)
    with pytest.raises(ValueError, match="same seeds"):
        compare({"a": idm, "b": dataclasses.replace(idm, episodes=worse.assign(seed=[1, 2, 3, 4]))})


def test_the_largest_seed_stays_below_those_of_training():
    assert EvaluationSettings(seed=2**20 - 1, episodes=2**20).episode_seeds()[-1] < 2**40
