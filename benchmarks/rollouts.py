"""Roll out and score all 14,400 actions over 10 s among 8 cars, beside Frenetix, in CPU time on one core.

Nothing is masked or pruned. Frenetix samples at its usual 0.1 s, and also as coarsely as we do.
"""

from itertools import cycle

import numpy as np
from _timing import ask_peer, rates

from duecare.actions import space
from duecare.envs.settings import SimSettings
from duecare.envs.sim.simulator import Simulator
from duecare.models.planner import Planner
from duecare.models.planner.terminal_cost import STEP

WORLDS = 100

if __name__ == "__main__":
    sim, planner = Simulator("exit", WORLDS, SimSettings()), Planner(SimSettings())
    for world in range(WORLDS):
        sim.reset(world, world)
    full = np.flatnonzero(sim.scenes["count"] == space.CARS)
    scenes, masks = sim.scenes[full], sim.masks[full]
    scenes["lane_min"], scenes["lane_max"] = scenes["lane"] + space.LANE_STEPS[0], scenes["lane"] + space.LANE_STEPS[-1]
    masks["lateral"] = masks["longitudinal"] = 2**space.LEVELS - 1
    rows = cycle(range(len(scenes)))

    def score_one():
        row = next(rows)
        return int(np.isfinite(planner.scores(scenes[row : row + 1], masks[row : row + 1])).sum())

    ours = rates({"duecare": score_one}, seconds=2)["duecare"]
    print(f"duecare: {ours:,.0f} trajectories/s, {1000 * space.COUNT / ours:.2f} ms for all {space.COUNT:,}")
    for step, theirs in ask_peer("frenetix_rollouts.py", ("frenetix==0.4.0", "numpy"), 0.1, STEP).items():
        print(f"Frenetix, sampled every {step} s: {theirs:,.0f}/s; duecare is {ours / theirs:,.0f} times as fast")
