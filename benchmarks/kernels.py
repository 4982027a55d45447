"""What tuned mode gains over plain Numba: CPU seconds to compile the simulator, and vehicle-ticks per CPU second.

Each mode runs in a process of its own with an empty cache, on 256 motorways of 33 vehicles. Both must end up with the
same observations.
"""

import json
import os
import subprocess
import sys
import tempfile
import time

import gymnasium as gym
import numpy as np

from duecare.actions import encode, space

WORLDS, VEHICLES, STEPS, TICKS_PER_STEP = 256, 33, 75, 10


def measure():
    start = time.process_time()
    envs = gym.make_vec("duecare/Highway-v0", num_envs=WORLDS, vehicles=VEHICLES)
    envs.reset(seed=0)
    cruise = np.full(WORLDS, encode(9, space.AT_THE_LIMIT))
    envs.step(cruise)
    compiled = time.process_time()
    ticks = 0
    for _ in range(STEPS):
        observations, _, terminated, truncated, info = envs.step(cruise)
        ticks += TICKS_PER_STEP * int((info["_action"] & ~terminated & ~truncated).sum())
    rate = VEHICLES * ticks / (time.process_time() - compiled)
    return {"compiling": compiled - start, "rate": rate, "observations": observations.tolist()}


def measure_afresh(mode):
    with tempfile.TemporaryDirectory() as cache:
        environment = os.environ | {"DUECARE_KERNELS": mode, "NUMBA_CACHE_DIR": cache}
        done = subprocess.run([sys.executable, __file__, "--here"], env=environment, stdout=subprocess.PIPE, check=True)
    found = json.loads(done.stdout)
    print(f"{mode}: {found['compiling']:.0f} s to compile, {found['rate']:,.0f} vehicle-ticks/s", flush=True)
    return found


if __name__ == "__main__":
    if "--here" in sys.argv:
        print(json.dumps(measure()))
    else:
        tuned, plain = measure_afresh("tuned"), measure_afresh("plain")
        np.testing.assert_allclose(plain["observations"], tuned["observations"], atol=1e-5)
