import sys

import numpy as np
import pytest

import duecare
from duecare.actions import decode, encode, space
from duecare.envs.sim.observation import OBSERVATION_SIZE
from duecare.models.own_policy import import_function

CRUISE = encode(9, space.AT_THE_LIMIT)


@pytest.fixture(autouse=True)
def own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", sys.path.copy())


def test_a_function_sees_one_episode_after_another_and_its_actions_are_driven():
    speeds = []

    def stop(observation, action_mask):
        assert (observation.shape, observation.dtype) == ((OBSERVATION_SIZE,), np.float32)
        assert (action_mask.shape, action_mask.dtype) == ((space.COUNT,), np.int8)
        speeds.append(observation[0] * 30)
        return np.array(encode(9, space.FIRST_SPEED))

    stopped = duecare.evaluate(stop, "highway", episodes=2, vehicles=1)
    cruised = duecare.evaluate(lambda *_: CRUISE, "highway", episodes=2, vehicles=1)
    assert (np.diff(speeds) > 1).sum() == 1  # only where the second episode starts
    assert (stopped["policy"], stopped["episodes"]) == ("stop", 2)
    assert stopped["speed_mean"] < cruised["speed_mean"] / 2


def test_a_masked_action_is_replaced_and_counted():
    summary = duecare.evaluate(lambda _, mask: mask.argmin(), "highway", episodes=1, vehicles=1)
    assert summary["replaced_share"] == 1


@pytest.mark.parametrize("answer", [None, -1, space.COUNT, 3.0, True, "3", (3, None), np.ones((9, 9), int), decode(3)])
def test_a_wrong_return_value_is_refused_in_one_line(answer):
    with pytest.raises(duecare.InputError, match="must return one whole number from 0 to 14399, got") as refused:
        duecare.evaluate(lambda *_: answer, "highway", episodes=1)
    assert "\n" not in str(refused.value)


def test_a_function_is_found_by_file_or_module_and_may_import_its_neighbours(tmp_path):
    (tmp_path / "own_neighbour.py").write_text("ACTION = 7")
    (tmp_path / "own_driver.py").write_text("from own_neighbour import ACTION\ndef act(o, m): return ACTION")
    assert import_function("own_driver.py:act")(None, None) == import_function("own_driver:act")(None, None) == 7


@pytest.mark.parametrize(
    ("source", "name", "message"),
    [
        ("", "mine.py", "expected module:function or file.py:function"),
        ("", "absent.py:act", "absent.py, field 'policy': no such file"),
        ("", "absent:act", "^field 'policy': .*No module named 'absent'"),
        ("", "mine.py:act", "has no 'act'"),
        ("act = 3", "mine.py:act", "is of type int"),
        ("\ndef act(:", "mine.py:act", r"SyntaxError.*mine.py, line 2"),
        ("\n1 / 0", "mine.py:act", "mine.py, line 2, .*ZeroDivisionError"),
        ("def act(o): ...", "mine.py:act", "takes 1 positional argument"),
        ("import json\ndef act(o, m):\n    json.loads('')", "mine.py:act", "mine.py, line 3, .*JSONDecodeError"),
    ],
)
def test_a_function_that_cannot_be_loaded_or_called_says_why(tmp_path, source, name, message):
    (tmp_path / "mine.py").write_text(source)
    with pytest.raises(duecare.InputError, match=message):
        duecare.evaluate(name, "highway", episodes=1)
