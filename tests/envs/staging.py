"""Worlds that are started, driven, or arranged by hand."""

import numpy as np

from duecare.envs.settings import SimSettings
from duecare.envs.sim.simulator import Simulator
from duecare.models.baselines import Random


def started(scenario, worlds, **settings):
    simulator = Simulator(scenario, worlds, SimSettings(**settings))
    for world in range(worlds):
        simulator.reset(world, world)
    return simulator


def finish(simulator, policy, ticks=5, watch=lambda: None):
    episodes = simulator.episodes
    while not (episodes["terminated"] | episodes["truncated"]).all():
        simulator.step(policy.act(simulator.scenes, simulator.masks, simulator.observations), ticks)
        watch()
    return episodes


def drive_at_random(simulator, ticks=1, watch=lambda: None):
    return finish(simulator, Random(0), ticks, watch)


def first_layout(scenario, wanted, vehicles, **settings):
    """One world on the first road that `wanted` accepts."""
    simulator = Simulator(scenario, 1, SimSettings(vehicles=vehicles, **settings))
    for seed in range(200):
        simulator.reset(0, seed)
        if wanted(simulator.roads[0]):
            return simulator
    raise AssertionError("no such layout")


def arrange(simulator, places):
    """`places` maps an id to (route, s, speed). Everyone else is sent far away."""
    bodies, drivers = simulator.state.bodies[0], simulator.state.drivers[0]
    bodies["s"], drivers["gives_no_signal"] = 1000 + 100 * np.arange(len(bodies)), False
    for who, place in places.items():
        bodies["route"][who], bodies["s"][who], bodies["speed"][who] = place
    simulator.restart(0)


def cut_short(scenario, seconds):
    return scenario._replace(build=lambda *given: scenario.build(*given)._replace(seconds=float(seconds)))
