import json
import subprocess
import sys

import numpy as np
import pytest

from duecare.core.errors import InputError
from duecare.envs.settings import SimSettings
from duecare.envs.sim.observation import OBSERVATION_SIZE
from duecare.models.loading import load_policy
from duecare.models.qnet.description import DESCRIPTION, WEIGHTS
from duecare.models.qnet.network import QNetwork
from duecare.models.qnet.policy import driving_policy
from duecare.models.qnet.settings import NetworkSettings
from duecare.models.qnet.storage import load_network, save_network


@pytest.fixture
def network(tmp_path):
    network = QNetwork(NetworkSettings(width=8, car_width=4, rank=1))
    save_network(network, tmp_path, {})
    return network


def test_a_saved_policy_gives_the_same_values(network, tmp_path):
    observations = np.random.default_rng(0).normal(size=(5, OBSERVATION_SIZE))
    loaded = load_policy(str(tmp_path), SimSettings())
    np.testing.assert_array_equal(loaded.terms(observations), driving_policy(network).terms(observations))


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda saved: saved.update(format_version=99), "format_version.*upgrade duecare"),
        (lambda saved: saved["observation"]["ego"].reverse(), "observation.ego.*train the policy again"),
        (lambda saved: saved["actions"].update(headways=[1, 2, 3]), "actions.headways"),
        (lambda saved: saved.pop("actions"), "actions.shape"),
        (lambda saved: saved["network"].update(width=9), "does not hold the network"),
        (lambda saved: saved["network"].update(width=-1), "policy.json.*width"),
    ],
)
def test_a_policy_that_means_something_else_is_refused(network, tmp_path, edit, message):
    saved = json.loads((tmp_path / DESCRIPTION).read_text())
    edit(saved)
    (tmp_path / DESCRIPTION).write_text(json.dumps(saved))
    with pytest.raises(InputError, match=message):
        load_network(tmp_path)


@pytest.mark.parametrize("name", [WEIGHTS, DESCRIPTION])
def test_a_cut_or_missing_file_is_named(network, tmp_path, name):
    file = tmp_path / name
    file.write_bytes(file.read_bytes()[:-20])
    with pytest.raises(InputError, match=name):
        load_network(tmp_path)
    file.unlink()
    with pytest.raises(InputError, match=name):
        load_network(tmp_path)


def test_an_unknown_name_lists_the_choices():
    with pytest.raises(InputError, match="planner, idm, random"):
        load_policy("plannner", SimSettings())


def test_the_baselines_do_not_import_torch():
    code = "import sys, duecare.models.loading; sys.exit('torch' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
