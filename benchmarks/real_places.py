"""Drive in every recorded car's place, among reacting traffic, beside the recorded drivers.

    python benchmarks/real_places.py path/to/interaction path/to/argoverse --policy planner,pretrained

A failed task is beyond reach if it also fails at full throttle, which ignores speed limits and manners, and leaves all
braking to the shield. That driver keeps its lane, so the count is an estimate and no proof.
"""

import argparse
import time

import numpy as np
import pandas as pd

import duecare
from duecare.core.parallel.workers import use_workers
from duecare.envs.settings import SimSettings
from duecare.envs.sim.geometric import code_of
from duecare.evaluation.episodes import run_episodes

SETTINGS = {"ego": "each", "others": "idm"}


class FullThrottle:
    def act(self, scenes, masks, observations):
        return np.full(len(scenes), code_of(5, 9))


def measure(path, policy, workers):
    started = time.perf_counter()
    result = duecare.evaluate(policy, path, workers=workers, **SETTINGS)
    episodes = result.tables["episodes"]
    row = {
        "recordings": path,
        "policy": policy,
        "tasks": result["replay"]["tasks"],
        "left out": result["replay"]["left_out"],
        "laid": int((episodes["route"] == "laid").sum()),
        "success": result["success_rate"],
        "score": result["score"],
        "comfort": result["metrics"]["comfort"],
        "drivable": result["metrics"]["drivable"],
        "nuPlan's fault": int((episodes["no_at_fault"] < 1).sum()),
        "RSS's fault": result["at_fault"],
        "seconds": time.perf_counter() - started,
    }
    failed = episodes["seed"][~episodes["success"]].tolist()
    if policy == "planner" and failed:
        with use_workers(workers):
            again = run_episodes(path, FullThrottle(), SimSettings(**SETTINGS), failed).episodes
        row["beyond reach"] = int((~again["success"]).sum())
    return row


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("paths", nargs="*")
    parser.add_argument("--policy", default="planner,pretrained,recorded")
    parser.add_argument("--workers", type=int)
    arguments = parser.parse_args()
    rows = [measure(path, name, arguments.workers) for path in arguments.paths for name in arguments.policy.split(",")]
    print(pd.DataFrame(rows).round(3).to_string(index=False) if rows else "Skipped: name some recordings.")


if __name__ == "__main__":
    main()
