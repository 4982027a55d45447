import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np

from duecare.envs.settings import SimSettings
from duecare.envs.sim.simulator import Simulator
from duecare.models.loading import load_policy_or_function


def drive():
    """What the ego sees after a few ticks, among cars and among pedestrians."""
    seen = []
    for scenario, name in (("exit", "planner"), ("crossing", "idm")):
        settings = SimSettings(vehicles=4)
        simulator = Simulator(scenario, 1, settings)
        policy = load_policy_or_function(name, settings)
        simulator.reset(0, 3)
        simulator.step(policy.act(simulator.scenes, simulator.masks, simulator.observations), 5)
        seen.append(simulator.observations[0].tolist())
    return seen


def test_kernels_give_the_same_when_numba_is_switched_off():
    env = os.environ | {"NUMBA_DISABLE_JIT": "1", "PYTHONPATH": str(Path(__file__).parents[2])}
    done = subprocess.run([sys.executable, __file__], env=env, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    np.testing.assert_allclose(json.loads(done.stdout), drive(), atol=1e-5)


if __name__ == "__main__":
    print(json.dumps(drive()))
