from pathlib import Path

import pytest

from duecare import models
from duecare.envs.scenarios import SCENARIOS
from duecare.envs.settings import SimSettings
from duecare.evaluation.episodes import run_episodes
from duecare.models.loading import load_policy


def drive(name, scenario, episodes):
    return run_episodes(scenario, load_policy(name, SimSettings()), SimSettings(), range(episodes)).episodes


def test_it_is_small():
    files = list(Path(models.__file__).with_name("pretrained").iterdir())
    assert 0 < sum(file.stat().st_size for file in files) < 2_000_000


@pytest.mark.parametrize("scenario", SCENARIOS)
def test_it_still_drives_this_simulator(scenario):
    episodes = drive("pretrained", scenario, 10)
    assert episodes["success"].sum() >= 9 and not episodes["collided"].any()


def test_it_beats_idm_at_the_exit():
    assert drive("pretrained", "exit", 40)["return"].mean() > drive("idm", "exit", 40)["return"].mean() + 3
