"""Latency of one decision for one car, from its scene to its action, with onnxruntime beside it, on one core.

A decision is the RSS mask, the observation if the policy reads it, and the choice.
Usage: decision.py [POLICY], where POLICY is pretrained (the default) or the folder of a training run.
"""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import onnxruntime

from duecare.actions.mask import Mask, expand, fill_mask
from duecare.actions.profiles import Profile
from duecare.envs.settings import SimSettings
from duecare.envs.sim.observation import OBSERVATION_SIZE, observe
from duecare.envs.sim.simulator import Simulator
from duecare.models.loading import load_trained
from duecare.models.planner import Planner
from duecare.models.qnet.export import export_onnx
from duecare.models.qnet.policy import driving_policy

SCENARIOS, WORLDS, SECONDS, TARGET_MS = ("highway", "exit"), 50, 20, 1.0


def driven_scenes(policy):
    """A scene for each second of simulated driving in the worst traffic, where the mask has most to do."""
    scenes = []
    for scenario in SCENARIOS:
        sim = Simulator(scenario, WORLDS, SimSettings(traffic="worst"))
        for world in range(WORLDS):
            sim.reset(world, world)
        for _ in range(SECONDS):
            scenes.append(sim.scenes[~(sim.episodes["terminated"] | sim.episodes["truncated"])])
            sim.step(policy.act(sim.scenes, sim.masks, sim.observations), 10)
    return np.concatenate(scenes, dtype=scenes[0].dtype)


def onnx_chooser(network):
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    with tempfile.TemporaryDirectory() as folder:
        export_onnx(network, file := Path(folder) / "policy.onnx")
        session = onnxruntime.InferenceSession(file, options)

    def choose(scenes, masks, observations):
        return session.run(["action"], {"observation": observations, "action_mask": expand(masks)})[0]

    return choose


def measure(choose, scenes, observes):
    """The milliseconds of CPU and the action of each decision. Waiting for a busy core is not counted."""
    masks, profile = Mask.zeros(1), Profile.blank()
    observations = np.zeros((1, OBSERVATION_SIZE), np.float32)

    def decide(row):
        start = time.thread_time()
        fill_mask(masks[0], scenes[row], True, profile)
        if observes:
            observe(observations[0], scenes[row])
        action = choose(scenes[row : row + 1], masks, observations)[0]
        return 1000 * (time.thread_time() - start), action

    decide(0)  # compiles
    return np.transpose([decide(row) for row in range(len(scenes))])


if __name__ == "__main__":
    network = load_trained(sys.argv[1] if len(sys.argv) > 1 else "pretrained")
    policy = driving_policy(network)
    scenes = driven_scenes(policy)
    ours, theirs = measure(policy.act, scenes, True), measure(onnx_chooser(network), scenes, True)
    planner = measure(Planner(SimSettings()).act, scenes, False)
    print(f"{len(scenes):,} simulated scenes, CPU time for each, mask included; the target is under {TARGET_MS:g} ms")
    for name, (ms, _) in (("network, duecare", ours), ("network, onnxruntime", theirs), ("planner", planner)):
        median, p99 = np.quantile(ms, (0.5, 0.99))
        print(
            f"{name:21} median {median:.3f} ms, 99th percentile {p99:.3f} ms, {np.mean(ms < TARGET_MS):.1%} on target"
        )
    print(f"onnxruntime chose the same action in {(ours[1] == theirs[1]).sum():,} of them")
